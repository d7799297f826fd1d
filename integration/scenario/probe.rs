//! From a plan to a verdict, with no file written by hand.

use std::fs;

use crate::support::Case;

const RELAY: &str = "from,to,start,end\nlander,relay,0,100\nrelay,earth,0,200\n";

#[test]
fn a_plan_runs_with_probe_traffic_and_init_writes_that_out() {
    let case = Case::empty();
    case.write("my plan.csv", RELAY);
    let ran = case
        .call(&["run", "my plan.csv", "--rate", "8000", "--out", "out"])
        .exits(0)
        .says(&["60 bundles in 3 flows"]);
    // Each flow has one every 10 s from 5 s on, and the lander's last ten come after its contact.
    let results = ran.results();
    assert_eq!(
        [&ran.json("summary.json")["bundles"]["delivered"], &ran.json("summary.json")["undeliverable"]],
        [40, 20]
    );
    case.call(&["report", "out"]).exits(0);
    for folder in ["mine", "."] {
        case.call(&["init", folder, "--plan", "my plan.csv", "--rate", "8000"]).exits(0);
        assert_eq!(
            case.call(&["run", &format!("{folder}/scenario.toml"), "--out", "out"]).exits(0).results(),
            results
        );
    }
    assert!(case.path("mine/plan.csv").exists() && !case.path("plan.csv").exists());
    assert_eq!(fs::read_to_string(case.path("my plan.csv")).unwrap(), RELAY);
}

#[test]
fn probe_traffic_is_bounded() {
    let ring: Vec<_> = (0..300).map(|node| (node + 1, (node + 1) % 300 + 1, 0, 1_000_000, 0, 0)).collect();
    let ran = Case::new(&ring, "").call(&["run", "plan.json", "--router", "builtin"]);
    ran.exits(0).says(&["4800 of 4800 delivered"]);
}

#[test]
fn a_comparison_takes_a_plan_and_refuses_to_compare_nothing() {
    let case = Case::new(&[(1, 2, 0, 10, 8_000, 0), (2, 3, 5, 10, 8_000, 0), (1, 3, 10, 15, 8_000, 0)], "");
    let compare = |words: &[&str]| {
        case.call(&[&["compare", "--router", "builtin", "--router", "builtin:frozen"], words].concat())
    };
    compare(&["plan.json"]).exits(0).says(&["7 bundles changed"]);
    compare(&["scenario.toml"]).exits(2).says(&["nothing to compare", "--all-routers"]);
    compare(&["scenario.toml", "--all-routers"]).exits(0).says(&["The tables first differ"]);
    compare(&["scenario.toml", "--set", "traffic.0={from=3,to=1}"])
        .exits(0)
        .says(&["warning", "no bundle left its source"]);
}

#[test]
fn a_broken_file_gets_the_error_of_its_own_kind() {
    let case = Case::empty();
    for (text, words) in [
        ("plan = 'p.json'\nseed = = 1", "not valid TOML"),
        ("{\"contacts\": [{\"source\": 1}]}", "no `dest`"),
        ("{\"contacts\": []}", "no link is ever up"),
    ] {
        case.write("input", text);
        case.call(&["run", "input"]).exits(2).says(&[words]);
    }
}
