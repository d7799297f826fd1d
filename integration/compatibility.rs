//! What released versions wrote still opens, and still means the same.

use std::process::Command;

use crate::support::validation::validate;
use crate::support::{Case, real_router, repository};

fn released() -> Case {
    let case = Case::empty();
    case.finish(Command::new("cp").arg("-r").arg(repository("integration/released/.")).arg(case.path("")))
        .exits(0);
    case
}

#[test]
fn every_kind_of_folder_opens() {
    let case = released();
    for folder in ["run", "comparison", "validation", "study", "second/validation", "second/emulation"] {
        case.call(&["report", folder]).exits(0);
    }
    case.call(&["explain", "run"]).exits(0).says(&["pending at node 1", "could have arrived at 51 s"]);
    case.call(&["history", "run"]).exits(0).says(&["created"]);
    let (rows, events) = (std::fs::read_to_string(case.path("run/bundles.csv")).unwrap(), |folder| {
        case.call(&["history", folder]).exits(0).stdout
    });
    assert_eq!(
        case.call(&["run", "run/inputs/scenario.toml", "--out", "out"]).exits(0).text("bundles.csv"),
        rows
    );
    // The one history is of version 1, and the other of version 2.
    assert_eq!(events("run"), events("out"));
}

#[test]
fn a_baseline_passes_its_router_and_can_take_up_the_newer_cases() {
    let case = released();
    let gate = |flags: &[&str]| {
        validate(&case, "builtin:frozen", &[&["--witnesses", "0", "--baseline"], flags].concat())
    };
    gate(&["frozen.baseline.json"]).exits(0).says(&[
        "on 34 plans: 0 new",
        "0 fixed",
        "newer cases",
        "--write-baseline",
    ]);
    // That version did not see this loss behind the outage.
    gate(&["scenario.baseline.json", "scenario.toml"]).exits(0);
    gate(&["scenario.baseline.json", "scenario.toml", "--suite", "2"]).exits(1);
    gate(&["frozen.baseline.json", "--write-baseline", "frozen.baseline.json"]).exits(0);
    let ran = gate(&["frozen.baseline.json"]).exits(0);
    assert!(!ran.stderr.contains("newer cases"));
    let plans = ran.json("findings.json")["plans"].to_string();
    assert!(plans.contains("full-neighbour") && plans.contains("random-7-5"));
}

#[test]
fn a_baseline_of_the_second_version_passes_its_router_and_no_other() {
    let case = released();
    let gate =
        |router: &str, flags: &[&str]| validate(&case, router, &[&["--witnesses", "0"], flags].concat());
    let (suite, scenario) = ("second/cmr.baseline.json", "second/scenario.baseline.json");
    gate("builtin:cmr", &["--baseline", suite]).exits(0).says(&["on 127 plans: 0 new", "0 fixed"]);
    gate("builtin:frozen", &["--baseline", suite]).exits(1);
    gate("builtin:frozen", &["scenario.toml", "--baseline", scenario]).exits(0).says(&["0 new", "0 fixed"]);
    gate("builtin", &["scenario.toml", "--baseline", scenario]).says(&["1 fixed"]);
}

mod real_hdtn {
    use super::*;

    #[test]
    fn the_baselines_of_real_routers_pass_them_and_no_other() {
        let case = released();
        for (tag, own, other) in [("v1.3.1", "cgr", "cmr"), ("v1.0.0", "cmr", "cgr")] {
            let Some(router) = real_router(tag) else { continue };
            let baseline = format!("{tag}-{own}.baseline.json");
            let gate = |algorithm| {
                validate(
                    &case,
                    &format!("{router}:{algorithm}"),
                    &["--baseline", &baseline, "--witnesses", "0"],
                )
            };
            gate(own).exits(0).says(&["0 new", "0 fixed"]);
            gate(other).exits(1);
        }
    }
}
