//! `races`, on small programs with planted faults.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::Value;

use super::{CHAIN, compile, toy};
use crate::support::{Case, Ran, program};

fn planted(fault: &str) -> Case {
    let scenario =
        format!("program = {{ node = 1, command = ['planted', '{fault}'] }}\nexpect.program.exit_code = 0");
    let case = Case::new(&CHAIN, &scenario);
    case.write("planted.c", include_str!("../support/programs/planted.c"));
    compile(&case, "planted", &["-g", "-pthread"]);
    case
}

fn races(case: &Case) -> Ran {
    case.call(&["races", "scenario.toml", "--router", &toy(), "--out", "out"])
}

fn repeat(case: &Case, outcome: &Value, more: &[&str]) -> Command {
    let words = shlex::split(outcome["command"].as_str().unwrap()).unwrap();
    case.command(&Vec::from_iter(words[1..].iter().map(String::as_str).chain(more.iter().copied())))
}

#[test]
fn each_planted_fault_is_found_within_200_seeds_and_repeats_every_time() {
    for (fault, code, words) in [
        ("race", 1, "expected 0 from \"planted\" on node 1, got 1"),
        ("deadlock", 3, "waits for a mutex of thread"),
        ("crash", 1, "SIGSEGV"),
    ] {
        let case = planted(fault);
        let found = races(&case).exits(1).json("races.json");
        let (outcomes, seeds) =
            (found["outcomes"].as_array().unwrap(), |it: &Value| it["seeds"].as_array().unwrap().len());
        assert_eq!(outcomes.iter().map(seeds).sum::<usize>(), 200);
        for _ in 0..5 {
            case.finish(&mut repeat(&case, &outcomes[0], &[])).exits(code).says(&[words]);
            case.finish(&mut repeat(&case, outcomes.last().unwrap(), &[])).exits(0);
        }
    }
}

#[test]
fn a_sound_program_has_one_outcome() {
    races(&planted("sound")).exits(0).says(&["1 outcome under 200 seeds"]);
}

#[test]
fn a_debugger_finds_the_program_in_its_deadlock() {
    let (Some(gdb), case) = (program(&["gdb"]), planted("deadlock")) else { return };
    let outcome = &races(&case).exits(1).says(&["--debug planted"]).json("races.json")["outcomes"][0];
    let mut run = repeat(&case, outcome, &["--debug", "planted"]).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(run.stderr.take().unwrap()).lines().map(Result::unwrap);
    let process =
        lines.find_map(|line| Some(line.split_once("gdb -p ")?.1.split(' ').next()?.to_owned())).unwrap();
    let seen = case.finish(Command::new(gdb).args(["-batch", "-nx", "-p", &process, "-ex", "backtrace 60"]));
    run.kill().and_then(|()| run.wait()).unwrap();
    assert!(seen.stdout.contains("planted.c:"), "{}{}", seen.stdout, seen.stderr);
}

#[test]
fn routers_alone_have_no_threads_to_order() {
    Case::new(&CHAIN, "")
        .call(&["races", "scenario.toml", "--router", "cgr"])
        .exits(2)
        .says(&["no whole nodes"]);
}
