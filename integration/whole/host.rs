//! What any program sees on a simulated host, and what is refused.

use std::fs;
use std::net::TcpListener;
use std::process::Command;

use super::{CHAIN, compile, run_toys, specimen, toy};
use crate::support::{Case, example};

#[test]
fn every_wait_takes_its_simulated_time_and_every_clock_shows_it() {
    let log = run_toys(&format!("duration = '9h'\n{}start = 7", specimen(1, "waits")))
        .exits(0)
        .text("logs/program-1.log");
    let lines = Vec::from_iter(log.lines());
    // The year 2035 begins at 2,051,222,400 s, and a program starts half a millisecond late.
    assert_eq!(lines[0], "began at 2051222407.0005s");
    assert_eq!(lines[1..9].iter().filter(|line| line.ends_with("took 3600s and 3600s")).count(), 8, "{log}");
    assert_eq!(lines[9], format!("ended at {}", 2_051_222_407 + 8 * 3_600));
}

#[test]
fn all_that_is_left_to_chance_is_the_same_on_every_run_and_follows_the_seed() {
    let case = Case::new(&CHAIN, &(specimen(1, "chance") + &specimen(1, "chance")));
    let logs = |seed| {
        let ran = case.run(&["--router", &toy(), "--seed", seed]);
        ["logs/program-1.log", "logs/program-2.log"].map(|name| ran.text(name))
    };
    let ([first, twin], [other, _]) = (logs("1"), logs("2"));
    (0..5).for_each(|_| assert_eq!(logs("1")[0], first));
    for source in ["device", "rdrand 1", "getrandom", "hashes"] {
        let line = |log: &str| log.lines().find(|line| line.starts_with(source)).unwrap().to_owned();
        assert!(line(&first) != line(&other) && line(&first) != line(&twin), "{source}");
    }
}

#[test]
fn programs_reach_one_another_on_their_own_host_and_nothing_else() {
    let outside = TcpListener::bind("127.0.0.1:0").unwrap();
    outside.set_nonblocking(true).unwrap();
    let clients = [
        (2, "127.0.0.1:7000".to_owned()),
        (1, outside.local_addr().unwrap().to_string()),
        (1, "127.0.0.1:7000".to_owned()),
    ];
    let clients = clients.map(|(node, address)| specimen(node, &format!("client {address}")) + "start = 1\n");
    let ran = run_toys(&(specimen(1, "server") + &clients.concat())).exits(0);
    let logs = [2, 3, 4].map(|number| ran.text(&format!("logs/program-{number}.log")));
    let refused = "Err(ConnectionRefused)\n";
    assert_eq!(logs, [refused, refused, "Ok(\"5000000 bytes add up to 15000000\")\n"]);
    assert!(outside.accept().is_err());
    run_toys(&specimen(1, "server").repeat(2)).exits(3).says(&["port 7000, which is in use"]);
}

#[test]
fn what_cannot_be_simulated_is_named() {
    for (arguments, words) in [
        ("spin-on-a-flag", "it spins: a thread goes round a loop"),
        ("spin-on-the-clock", "The last was clock_gettime"),
        ("count-for-ever", "it spins, or computes for long"),
        ("fork", "it starts another process"),
        ("read /proc/uptime", "a clock that is not simulated: /proc/uptime"),
        ("read /proc/self/../uptime", "a clock that is not simulated"),
        ("read /proc/sys/kernel/random/uuid", "a random source that is not simulated"),
        ("read PIPE", "it could block where that cannot be seen"),
    ] {
        let case = Case::empty();
        nix::unistd::mkfifo(&case.path("pipe"), nix::sys::stat::Mode::S_IRWXU).unwrap();
        let arguments = arguments.replace("PIPE", case.path("pipe").to_str().unwrap());
        Case::new(&CHAIN, &(specimen(2, &arguments) + "start = 5"))
            .try_run(&["--router", &toy()])
            .exits(3)
            .says(&["the program \"specimen\" on node 2 failed at simulated time 5.0005 s", words]);
    }
}

#[test]
fn a_program_that_is_linked_statically_never_runs() {
    let case = Case::new(&CHAIN, "program = { node = 1, command = ['static'] }");
    let source =
        format!("#include <stdio.h>\nint main() {{ return !fopen({:?}, \"w\"); }}", case.path("ran"));
    case.write("static.c", source);
    compile(&case, "static", &["-static"]);
    case.try_run(&["--router", &toy()]).exits(2).says(&["scenario.toml:2", "linked statically"]);
    let wrapper = case.script("wrapper", &format!("exec {}", case.path("static").display()));
    for node in ["whole:static".to_owned(), format!("whole:{wrapper}")] {
        case.try_run(&["--router", &node, "--set", "program=[]"]).exits(3).says(&["linked statically"]);
    }
    assert!(!case.path("ran").exists());
}

#[test]
fn a_c_program_sees_one_core_and_cannot_cancel_a_thread() {
    let case = Case::new(&CHAIN, "program = { node = 1, command = ['own'] }");
    let run = |body: &str| {
        case.write(
            "own.c",
            format!("#include <pthread.h>\n#include <unistd.h>\nint main() {{ return {body}; }}"),
        );
        compile(&case, "own", &["-pthread"]);
        case.try_run(&["--router", &toy()])
    };
    run("sysconf(_SC_NPROCESSORS_ONLN)").exits(0).says(&["exited with 1"]);
    run("pthread_cancel(pthread_self())").exits(3).says(&["it cancels a thread"]);
}

#[test]
fn pythons_event_loop_wakes_on_time() {
    let Some(python) = crate::support::program(&["python3"]) else { return };
    // The one on the path may be a script that starts it.
    let python = Case::empty()
        .finish(Command::new(python).args(["-c", "import sys; print(end=sys.executable)"]))
        .stdout;
    let script = "import asyncio, time\nfor _ in range(50): asyncio.run(asyncio.sleep(0.1))\nprint(round(time.time()) % 100)";
    let ran = run_toys(&format!("program = {{ node = 1, command = [{python:?}, '-c', {script:?}] }}"));
    assert_eq!(ran.exits(0).text("logs/program-1.log"), "5\n");
}

#[test]
fn a_script_that_becomes_a_program_stays_on_the_host() {
    let case = Case::new(&CHAIN, "duration = '9h'\nprogram = { node = 1, command = ['./wrapper'] }");
    case.script("wrapper", &format!("echo first\nexec env -i {} waits", example("specimen").display()));
    let log = case.run(&["--router", &toy()]).text("logs/program-1.log");
    assert!(log.starts_with("first\nbegan at 2051222400.0005s\nsleep took 3600s"), "{log}");
}

#[test]
fn nothing_is_left_behind() {
    let case = Case::new(&CHAIN, &specimen(1, "sleep"));
    case.run(&["--router", &toy()]);
    let mut names = Vec::from_iter(fs::read_dir(case.path("")).unwrap().map(|it| it.unwrap().file_name()));
    names.sort();
    assert_eq!(names, ["out", "plan.json", "scenario.toml"]);
    let is_ours = |process: &fs::DirEntry| {
        fs::read_link(process.path().join("cwd")).is_ok_and(|it| it.starts_with(case.path("")))
    };
    assert_eq!(fs::read_dir("/proc").unwrap().flatten().filter(is_ours).count(), 0);
}
