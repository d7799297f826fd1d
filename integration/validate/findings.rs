//! `validate`: what it finds, and its witnesses.

use std::fs;

use crate::support::validation::{CROSSROADS, SOUND, check_witnesses, each, findings, validate};
use crate::support::{Case, faulty_router, measured, real_router};

#[test]
fn our_routers_have_no_finding() {
    for (router, plans) in [("builtin:cgr", "2000"), ("builtin:cmr", "2000"), ("bundled:cmr", "10")] {
        let ran = validate(&Case::empty(), router, &["--random", plans]).exits(0).says(&["0 findings"]);
        assert!(ran.json("findings.json")["plans"].as_array().unwrap().len() > plans.parse().unwrap());
    }
}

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
fn an_outage_hides_no_loss() {
    let case = Case::copy_of("outage-hides-loss");
    let found = findings(&validate(&case, "builtin:frozen", &["scenario.toml"]).exits(1));
    assert_eq!((found.len(), &found[0]["best_arrival_s"]), (1, &51.0.into()));
    check_witnesses(&case, "builtin:frozen", &found);
    validate(&case, "builtin", &["scenario.toml"]).exits(0);
}

#[test]
fn an_outage_hides_no_loop_that_it_has_no_bearing_on() {
    let (case, router) = (Case::copy_of("outage-hides-loop"), faulty_router("1:2:2 2:1:1 1:3:2 2:3:1 8:9:9"));
    assert!(each(&findings(&validate(&case, &router, &["scenario.toml"]).exits(1)), "kind").contains("loop"));
    // Now it is a link of one of the loop's own nodes.
    for (name, old, new) in [("plan.csv", "8,9", "1,9"), ("scenario.toml", "from = 8", "from = 1")] {
        case.write(name, fs::read_to_string(case.path(name)).unwrap().replace(old, new));
    }
    let ran = validate(&case, &router.replace("8:9:9", ""), &["scenario.toml", "--destination", "3"]);
    assert_eq!(findings(&ran.exits(1))[0]["occurrences"].as_array().unwrap().len(), 2);
}

#[test]
fn extra_hops_get_a_note_and_no_finding() {
    let case = Case::copy_of("extra-hops");
    let chain = (1..=5).flat_map(|node| (node + 1..=6).map(move |to| format!("{node}:{to}:{}", node + 1)));
    let ours = faulty_router(&chain.collect::<Vec<_>>().join(" ").replace("1:5:2", "1:5:5"));
    for router in [ours].into_iter().chain(real_router("v1.3.1")) {
        validate(&case, &router, &["plan.json"])
            .exits(0)
            .says(&["5 hops (1 → 2 → 3 → 4 → 5 → 6) where 2 (1 → 5 → 6)"]);
    }
    assert_eq!(
        validate(&case, "builtin", &["plan.json"]).exits(0).json("findings.json")["notes"].to_string(),
        "[]"
    );
}

mod real_hdtn {
    use super::*;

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
            let mut found =
                findings(&validate(&case, &router, &["--suite", "2", "--witnesses", "16"]).exits(1));
            assert!(causes.iter().all(|&cause| each(&found, "cause").contains(cause)), "{algorithm}");
            found.retain(|finding| finding["witness"].is_string());
            assert_eq!(found.len(), 16);
            check_witnesses(&case, &router, &found);
        }
    }
}
