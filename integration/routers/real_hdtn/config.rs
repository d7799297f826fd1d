//! The config that a real HDTN router is given.

use std::fs;

use serde_json::json;

use crate::support::validation::validate;
use crate::support::{Case, real_router};

#[test]
fn the_config_that_it_accepts_outranks_the_version_that_it_claims() {
    for (tag, keys) in [("v1.0.0", "1.0"), ("v1.1.0", "1.1")] {
        let Some(router) = real_router(tag) else { continue };
        let case = Case::new(&[(1, 2, 0, 9, 8_000, 0)], "traffic = [{ from = 1, to = 2 }]");
        let stale = case.script("stale", &format!("echo This is HDTN version 1.3.9\n'{router}' \"$@\""));
        let ran =
            case.run(&["--router", &stale]).says(&[&format!("HDTN 1.3.9, with the config keys of {keys}")]);
        assert_eq!(ran.fates(), ["delivered 1"]);
    }
}

#[test]
fn the_users_config_says_how_long_a_full_neighbour_is_avoided() {
    let Some(router) = real_router("v1.3.1") else { return };
    let scenario =
        "node = { id = 2, storage = 10 }\ntraffic = { from = 1, to = 3, custody = true, lifetime = 50 }";
    let case =
        Case::new(&[(1, 2, 0, 99, 8_000, 0), (2, 1, 0, 99, 8_000, 0), (2, 3, 0, 99, 8_000, 0)], scenario);
    let holds = |seconds: u64, flags: &[&str]| {
        case.write("node.json", json!({ "neighborDepletedStorageDelaySeconds": seconds }).to_string());
        let ran = case.run(&[&["--router", &router, "--hdtn-config", "node.json"], flags].concat());
        let events = case.call(&["history", "out"]).exits(0).says(&["1.064,neighbour_full,,1,2"]).stdout;
        let changes = events
            .lines()
            .filter(|line| line.contains(",link_") && line.contains(",,1,2") && !line.starts_with("0,"));
        (
            changes.map(|line| line.split(',').next().unwrap().to_owned()).collect::<Vec<_>>().join(" "),
            ran.stderr,
        )
    };
    assert_eq!(holds(0, &[]).0, "");
    assert_eq!(holds(7, &[]).0, "1.064 8.064");
    let (changes, said) = holds(7, &["--set", "custody.avoid_full_for=9"]);
    assert!(changes == "1.064 10.064" && said.contains("gives way to the scenario's"), "{changes} {said}");
}

#[test]
fn a_config_that_disagrees_with_the_plan_gets_a_warning() {
    let Some(router) = real_router("v1.3.1") else { return };
    let case = Case::copy_of("config-against-plan");
    for command in ["validate", "run"] {
        let ran = case.call(&[command, "plan.json", "--router", &router, "--hdtn-config", "node.json"]);
        ran.exits(0).says(&["warning", "no outduct to 6", "no link to 8"]);
    }
    case.write("node.json", fs::read_to_string(case.path("node.json")).unwrap().replace(": 8,", ": 6,"));
    assert!(
        !validate(&case, &router, &["plan.json", "--hdtn-config", "node.json"])
            .exits(0)
            .stderr
            .contains("warning")
    );
}
