//! `validate`: what it finds, and its witnesses.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::measured;
use crate::support::{Case, Contact, Ran, faulty_router, real_router};

pub fn validate(case: &Case, router: &str, more: &[&str]) -> Ran {
    case.call(&[&["validate", "--router", router, "--out", "out"], more].concat())
}

pub fn findings(ran: &Ran) -> Vec<Value> {
    ran.json("findings.json")["findings"].as_array().unwrap().clone()
}

pub fn each(findings: &[Value], field: &str) -> BTreeSet<String> {
    findings.iter().map(|finding| finding[field].as_str().unwrap().to_owned()).collect()
}

/// Runs each witness both ways, and gives the most contacts that any has.
pub fn check_witnesses(case: &Case, router: &str, findings: &[Value]) -> usize {
    let contacts = each(findings, "witness").into_iter().map(|witness| {
        let scenario = format!("out/{witness}");
        case.call(&["run", &scenario, "--router", router]).exits(1);
        case.call(&["run", &scenario, "--router", "builtin"]).exits(0);
        fs::read_to_string(case.path(&scenario).with_file_name("plan.json"))
            .unwrap()
            .matches("\"source\"")
            .count()
    });
    contacts.max().unwrap()
}

#[test]
fn our_routers_have_no_finding() {
    for (router, plans) in [("builtin:cgr", "2000"), ("builtin:cmr", "2000"), ("bundled:cmr", "10")] {
        let ran = validate(&Case::empty(), router, &["--random", plans]).exits(0).says(&["0 findings"]);
        assert!(ran.json("findings.json")["plans"].as_array().unwrap().len() > plans.parse().unwrap());
    }
}

/// 1 reaches 3 through 2 in 2 s, or through 4 in 10 s. 5 leads nowhere, and 2 can send back to 1.
pub const CROSSROADS: [Contact; 6] = [
    (1, 2, 0, 50, 0, 1),
    (2, 3, 0, 99, 0, 1),
    (1, 4, 0, 50, 0, 5),
    (4, 3, 0, 99, 0, 5),
    (1, 5, 0, 50, 0, 1),
    (2, 1, 0, 9, 0, 1),
];
pub const SOUND: &str = "1:2:2 1:3:2 1:4:4 1:5:5 2:1:1 2:3:3 2:4:1 2:5:1 4:3:3";

#[test]
fn each_kind_of_fault_is_caught() {
    let case = Case::new(&CROSSROADS, "");
    validate(&case, &faulty_router(SOUND), &["plan.json"]).exits(0);
    for (kind, routes, words) in [
        ("no_route", "", "At 0 s, node 1 has no route for bundles for node 3. Such a bundle never leaves."),
        (
            "late_arrival",
            "1:3:4",
            "arrives at 10 s by 1 → 4 → 3, 8 s late. It could have arrived at 2 s by 1 → 2 → 3.",
        ),
        ("dead_end", "1:3:5", "goes 1 → 5 and is stranded at node 5"),
        ("loop", "1:3:2 2:3:1", "into a loop: "),
        ("link_held_down", "1:3:2 1-2", "needs its link to node 2"),
        ("not_a_neighbour", "1:3:3", "to node 3, to which it has no link"),
    ] {
        let router = faulty_router(&SOUND.replace("1:3:2 ", "").replace("4:3:3", &format!("4:3:3 {routes}")));
        let found = findings(&validate(&case, &router, &["plan.json"]).exits(1));
        let ours = found
            .iter()
            .find(|finding| finding["kind"] == kind)
            .unwrap_or_else(|| panic!("{kind}: {found:?}"));
        assert!(ours["message"].as_str().unwrap().contains(words), "{ours}");
        assert_eq!(ours["plan"], "plan.json");
        assert!(check_witnesses(&case, &router, &found) <= 4, "{kind}");
    }
}

#[test]
fn an_equally_good_choice_is_no_finding() {
    let diamond = [(1, 2), (1, 3), (2, 4), (3, 4)].map(|(from, to)| (from, to, 0, 60, 0, 0));
    validate(&Case::new(&diamond, ""), &faulty_router("1:2:2 1:3:3 1:4:3 2:4:4 3:4:4"), &["plan.json"])
        .exits(0);
}

#[test]
fn harm_between_contact_edges_is_found_to_the_nanosecond() {
    // From 25 s on, a bundle that leaves for 2 lands after 2's contact has ended.
    let case = Case::new(&[(1, 2, 0, 60, 0, 5), (2, 3, 0, 30, 0, 0), (1, 3, 0, 27, 0, 40)], "");
    let found = findings(&validate(&case, "builtin:frozen", &["plan.json"]).exits(1));
    let span = &found[0]["occurrences"][0];
    assert_eq!((found.len(), span["from_s"].as_f64(), span["until_s"].as_f64()), (1, Some(25.0), Some(27.0)));
}

#[test]
fn every_witness_of_a_frozen_router_tells_it_from_builtin() {
    let case = Case::empty();
    let found = findings(&validate(&case, "builtin:frozen", &["--random", "200"]).exits(1));
    assert!(each(&found, "cause").contains("ignored_outage"));
    check_witnesses(&case, "builtin:frozen", &found);
}

#[test]
fn a_report_never_replaces_a_file_of_another_kind() {
    let case = Case::new(&CROSSROADS, "");
    for flag in ["--junit", "--write-baseline"] {
        validate(&case, "builtin", &["plan.json", flag, "plan.json"]).exits(2).says(&["another kind"]);
    }
}

#[test]
fn real_hdtn_on_the_measured_plans() {
    let Some(router) = real_router("v1.3.1") else { return };
    for (plan, cause) in [
        ("overlap", "overlapping_contacts"),
        ("back-to-back", "touching_contacts"),
        ("missed-relay", "stale_route"),
    ] {
        let case = measured::plan_case(plan, "");
        let found = findings(&validate(&case, &router, &["plan.json"]).exits(1));
        assert_eq!(each(&found, "cause"), [cause.to_owned()].into());
        assert!(check_witnesses(&case, &router, &found) <= 6);
    }
    for plan in ["relay-then-direct", "late-first-contact", "diamond"] {
        validate(&measured::plan_case(plan, ""), &router, &["plan.json"]).exits(0);
    }
}

#[test]
fn the_suite_shows_the_known_faults_of_real_hdtn() {
    let Some(router) = real_router("v1.3.1") else { return };
    for (algorithm, causes) in [
        (
            "cgr",
            &[
                "overlapping_contacts",
                "touching_contacts",
                "stale_route",
                "decimal_time",
                "up_to_full_neighbour",
                "contact_end_not_told",
            ][..],
        ),
        ("cmr", &["ended_contact", "missed_neighbour"]),
    ] {
        let (case, router) = (Case::empty(), format!("{router}:{algorithm}"));
        let mut found = findings(&validate(&case, &router, &["--witnesses", "16"]).exits(1));
        assert!(causes.iter().all(|&cause| each(&found, "cause").contains(cause)), "{algorithm}");
        found.retain(|finding| finding["witness"].is_string());
        assert_eq!(found.len(), 16);
        check_witnesses(&case, &router, &found);
    }
}
