//! Table II of Kortas and Recker, against pydtnsim and against Python's reading of the plan.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::measure::{Goal, QUICK_REPEATS, Sample, judge, seconds, slow_repeats};
use crate::support::{Case, csv_rows, published_plans, repository};

const PEER: &str = "pydtnsim==0.1.1";

/// Each plan's number of nodes, with a case that has it. The largest is generated.
pub fn cases() -> Vec<(usize, Case)> {
    let scenario = fs::read_to_string(repository("harness-configs/table-2.toml")).unwrap();
    let traffic = &scenario[scenario.find("[[traffic]]").unwrap()..];
    let mut cases = Vec::new();
    if let Some(folder) = published_plans() {
        for satellites in [10, 50, 100] {
            let plan = fs::read_to_string(folder.join(format!("{satellites}nodes.json"))).unwrap();
            cases.push((satellites + 4, Case::with_plan(&plan, traffic)));
        }
    }
    let constellation = repository("contact-plans/constellation-203.toml");
    let generated =
        Case::empty().call(&["plan", "generate", constellation.to_str().unwrap(), "--to", "hdtn"]);
    cases.push((203, Case::with_plan(&generated.exits(0).stdout, traffic)));
    cases
}

pub fn run(case: &Case, router: &str) -> Command {
    case.command(&["run", "scenario.toml", "--out", "out", "--no-cache", "--router", router])
}

/// A Python that has the peer: the one that is named, or one set up for it from PyPI.
fn python() -> String {
    let has_peer = |python: &String| {
        Command::new(python).args(["-c", "import pydtnsim"]).output().is_ok_and(|it| it.status.success())
    };
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peer");
    let own = home.join("bin/python").display().to_string();
    std::env::var("DTN_COSIM_PYTHON").into_iter().chain([own.clone()]).find(has_peer).unwrap_or_else(|| {
        seconds(Command::new("python3").args(["-m", "venv"]).arg(&home));
        seconds(Command::new(&own).args(["-m", "pip", "install", PEER]));
        own
    })
}

pub fn against_the_peer() {
    let python = python();
    for (nodes, case) in cases() {
        let (mut load, mut peer) = (Command::new(&python), Command::new(&python));
        load.args(["-c", "import json, sys; json.load(open(sys.argv[1]))"]).arg(case.path("plan.json"));
        peer.arg(repository("benches/speed/peer.py"))
            .arg(case.path("plan.json"))
            .args(["20", "40"])
            .arg(case.path("peer"));
        let [builtin, bundled, load] =
            Sample::in_turn(QUICK_REPEATS, [run(&case, "builtin"), run(&case, "bundled"), load]);
        println!("  {nodes} nodes, seconds: builtin {builtin}; bundled {bundled}; json.load {load}");
        let rows = csv_rows(&fs::read_to_string(case.path("out/bundles.csv")).unwrap());
        let mut ours: Vec<u64> = rows
            .iter()
            .filter(|row| row["fate"] == "delivered")
            .map(|row| row["id"].parse().unwrap())
            .collect();
        ours.sort_unstable();
        if nodes == 104 {
            judge("builtin over json.load", &builtin.over(&load), Goal::AtMost(1.5));
            judge("bundled over builtin", &bundled.over(&builtin), Goal::AtMost(3.0));
        }
        if slow_repeats() == 0 {
            continue;
        }
        let [peer] = Sample::in_turn(slow_repeats(), [peer]);
        let theirs = fs::read_to_string(case.path("peer")).unwrap();
        assert!(
            theirs.lines().map(|line| line.parse::<u64>().unwrap()).eq(ours.iter().copied()),
            "pydtnsim delivers other bundles"
        );
        println!("  {nodes} nodes, seconds: pydtnsim {peer}; both deliver the same {} bundles", ours.len());
        match nodes {
            104 => judge("pydtnsim over builtin", &peer.over(&builtin), Goal::AtLeast(300.0)),
            _ => println!("  pydtnsim over builtin: {}", peer.over(&builtin)),
        }
    }
}
