//! Stretched cases, the search that draws them, and running one case alone.

use serde_json::json;

use crate::support::validation::{against, check_witnesses, each, findings, proven_changes, validate};
use crate::support::{Case, gating_router};

#[test]
fn a_fault_past_eight_destinations_is_found_and_shrunk_to_nine() {
    // Node 1's routes to nodes 2 and 4 change at the outage, and so do those to the added nodes.
    let (case, routers) = (Case::empty(), [&*gating_router("changes-8-routes"), &gating_router("none")]);
    against(&case, routers, &["--case", "one-outage+destinations=5"]).exits(0);
    let ran = against(&case, routers, &["--case", "one-outage+destinations=130"]).exits(1);
    proven_changes(&case, routers, &ran);
    let witness = &ran.json("verdict.json")["witnesses"][0];
    assert!((9..=12).contains(&witness["contacts"].as_u64().unwrap()), "{witness:#}");
}

#[test]
fn a_fault_after_some_time_is_found_by_stretching_a_plan_that_does_not_show_it() {
    let (case, router) = (Case::new(&[(1, 2, 5, 20, 8_000, 1)], ""), gating_router("keeps-16-bit-times"));
    validate(&case, &router, &["plan.json"]).exits(0);
    let found = findings(&validate(&case, &router, &["plan.json", "--budget", "30"]).exits(1));
    check_witnesses(&case, &router, &found);
    let name = each(&found, "plan").pop_first().unwrap();
    assert!(name.starts_with("plan.json+"), "{name}");
    validate(&case, &router, &["plan.json", "--case", &name]).exits(1).says(&["on 1 plan"]);
}

#[test]
fn the_same_seed_draws_the_same_cases_and_steers_alike_whichever_router_is_new() {
    let case = Case::empty();
    let plans = |routers, seed| {
        let flags = ["--case", "tour-of-links", "--budget", "12", "--witnesses", "0", "--seed", seed];
        against(&case, routers, &flags).json("verdict.json")["plans"].clone()
    };
    let drawn = plans(["builtin:frozen", "builtin"], "1");
    assert_eq!(drawn, plans(["builtin", "builtin:frozen"], "1"));
    assert_ne!(drawn, plans(["builtin:frozen", "builtin"], "2"));
    // The blind half comes first, and only the rest is steered.
    let unsteered = plans(["builtin", "builtin"], "1");
    assert_eq!((drawn[3] == unsteered[3], drawn == unsteered), (true, false));
}

#[test]
fn a_case_is_written_as_a_scenario_with_the_same_findings() {
    let case = Case::empty();
    let substance = |flags: &[&str]| {
        let flags = [&["validate", "--router", "builtin:frozen"], flags].concat();
        let stdout = case.call(&flags).exits(1).stdout;
        stdout.lines().find(|line| line.starts_with("result")).unwrap().to_owned()
    };
    let of_case = substance(&["--case", "tour-of-messages+reverse=1", "--out", "out"]);
    assert_eq!(substance(&["out/cases/tour-of-messages+reverse=1/scenario.toml"]), of_case);
}

#[test]
fn the_listed_cases_are_those_that_run_with_no_budget() {
    let case = Case::empty();
    let listed = case.call(&["validate", "--list-cases"]).exits(0).stdout;
    let ran = validate(&case, "builtin", &["--budget", "0"]).exits(0);
    assert_eq!(ran.json("findings.json")["plans"], json!(Vec::from_iter(listed.lines())));
}

#[test]
fn a_name_that_means_no_case_is_bad_input() {
    for (name, words) in [
        ("one-outge", "did you mean `one-outage`?"),
        ("one-outage+hop=3", "destinations, hops"),
        ("one-outage+hops=0", "a size from 1"),
        ("one-outage+hops=18446744073709551615", "stretch it less"),
        ("one-outage+scale=18446744073709551615", "stretch it less"),
    ] {
        validate(&Case::empty(), "builtin", &["--case", name]).exits(2).says(&["--case", words]);
    }
}
