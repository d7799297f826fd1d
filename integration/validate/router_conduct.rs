//! All that a router can be told, and all that it says: each check, against a router with that fault.

use crate::support::validation::{check_witnesses, each, findings, validate};
use crate::support::{Case, gating_router, real_router};

/// 1 reaches 4 through 2 in 2 s, or through 3 in 4 s.
const DIAMOND: [(u64, u64, u64, u64, u64, u64); 4] =
    [(1, 2, 0, 60, 8_000, 1), (2, 4, 0, 70, 8_000, 1), (1, 3, 0, 60, 8_000, 2), (3, 4, 0, 70, 8_000, 2)];

const OUTAGE: &str = "outage = [{ from = 1, to = 2, start = 10, end = 30 }]";
const FULL: &str = "custody.avoid_full_for = 20\nrouter_event = [{ node = 1, time = 10, event = 'neighbour_full', neighbour = 2 }]";

#[test]
fn a_sound_router_that_opens_and_closes_links_has_no_finding() {
    validate(&Case::empty(), &gating_router("none"), &[]).exits(0).says(&["0 findings"]);
}

#[test]
fn each_fault_is_caught_with_a_witness() {
    let starts_down = "outage = [{ from = 1, to = 2, end = 30, told_by = 'initially_down' }]";
    let upload = "upload = [{ time = 20, plan = 'new.csv' }]";
    for (fault, scenario, kind, words) in [
        ("tells-bytes", "", "wrong_rate", "at 1,000 bit/s, where the plan has 8,000 bit/s"),
        (
            "never-closes",
            "",
            "link_left_up",
            "From 60 s on, node 1 has its link to node 2 up though the plan has no contact",
        ),
        ("hides-contact-starts", "", "egress_misinformed", "has not told egress of the contact"),
        ("hides-contact-ends", "", "egress_misinformed", "has not told egress that the contact"),
        (
            "ignores-outages",
            OUTAGE,
            "link_left_up",
            "From 10 s to 30 s, node 1 has its link to node 2 up though it was told",
        ),
        ("ignores-outage-ends", OUTAGE, "link_held_down", "At 30 s, node 1 needs its link to node 2"),
        ("starts-every-link-up", starts_down, "link_left_up", "From 0 s to 30 s"),
        (
            "ignores-full",
            FULL,
            "link_left_up",
            "From 10 s to 30 s, node 1 has its link to node 2 up though that node has reported full",
        ),
        ("avoids-full-too-long", FULL, "link_held_down", "At 30 s, node 1 needs its link to node 2"),
        ("ignores-uploads", upload, "late_arrival", "by 1 → 2 → 4, 6 s late"),
    ] {
        let (case, router) = (Case::new(&DIAMOND, scenario), gating_router(fault));
        case.write("new.csv", "from,to,start_s,end_s,rate_bps,owlt_s\n1,2,0,60,8000,9\n2,4,0,70,8000,1\n1,3,0,60,8000,2\n3,4,0,70,8000,2\n");
        validate(&case, &gating_router("none"), &["scenario.toml"]).exits(0);
        let mut found = findings(&validate(&case, &router, &["scenario.toml"]).exits(1));
        found.retain(|finding| finding["kind"] == kind);
        assert!(each(&found, "message").iter().any(|message| message.contains(words)), "{fault}: {found:#?}");
        assert!(check_witnesses(&case, &router, &found) <= 4, "{fault}");
    }
}

#[test]
fn a_route_must_be_withdrawn_before_its_link_opens_again() {
    let case = Case::new(&[(1, 2, 0, 10, 0, 0), (2, 3, 0, 10, 0, 0), (1, 2, 20, 30, 0, 0)], "");
    let router = gating_router("never-withdraws");
    let found = findings(&validate(&case, &router, &["plan.json"]).exits(1));
    assert_eq!(
        (each(&found, "kind"), &found[0]["time_s"]),
        (["route_not_withdrawn".to_owned()].into(), &20.0.into())
    );
    assert_eq!(check_witnesses(&case, &router, &found), 3);
}

#[test]
fn a_router_that_leaves_links_to_the_plan_must_still_avoid_a_full_neighbour() {
    let found =
        findings(&validate(&Case::new(&DIAMOND, FULL), "builtin:frozen", &["scenario.toml"]).exits(1));
    assert!(each(&found, "cause").contains("up_to_full_neighbour"));
}

#[test]
fn the_suite_has_plans_that_are_long_and_plans_with_many_contacts() {
    for (fault, plan) in [("reads-10000-contacts", "many-contacts"), ("keeps-16-bit-times", "two-days")] {
        let ran =
            validate(&Case::empty(), &gating_router(fault), &["--node", "1", "--witnesses", "0"]).exits(1);
        assert!(each(&findings(&ran), "plan").contains(plan), "{fault}");
    }
}

#[test]
fn what_cannot_be_told_is_bad_input() {
    for (scenario, words) in [
        ("outage = [{ from = 1, to = 2, start = 1, told_by = 'initially_down' }]", "begins at time 0"),
        ("outage = [{ from = 1, to = 2, end = 9, told_by = 'no_outduct' }]", "never gains an outduct"),
        ("router_event = [{ node = 1, event = 'neighbour_full' }]", "neighbour"),
        ("router_event = [{ node = 1, event = 'late_egress', time = 3 }]", "before time 0"),
        ("expect.no_finding = []", "could never fail"),
        ("expect.no_finding = ['lop']", "loop"),
    ] {
        Case::new(&DIAMOND, scenario).try_run(&[]).exits(2).says(&["scenario.toml:2", words]);
    }
}

mod real_hdtn {
    use super::*;

    #[test]
    fn real_hdtn_follows_all_that_it_is_told() {
        let Some(router) = real_router("v1.3.1") else { return };
        let told = |how| format!("outage = [{{ from = 1, to = 2, {how} }}]");
        for (scenario, changes) in [
            (FULL.to_owned(), "0,1,4,2 10,1,4,3 30,1,4,2 60,1,4,"),
            (told("start = 10, end = 30, told_by = 'command'"), "0,1,4,2 10,1,4,3 30,1,4,2 60,1,4,"),
            (told("end = 30, told_by = 'initially_down'"), "0,1,4,3 30,1,4,2 60,1,4,"),
            (told("told_by = 'no_outduct'"), "0,1,4,3 60,1,4,"),
        ] {
            let case = Case::new(&DIAMOND, &scenario);
            let routes = case.run(&["--router", &router, "--all-routers"]).text("routes.csv");
            assert_eq!(
                routes.lines().filter(|row| row.contains(",1,4,")).collect::<Vec<_>>().join(" "),
                changes,
                "{scenario}"
            );
            validate(&case, &router, &["scenario.toml"]).exits(0);
        }
        // Its timer is not put off by the second report: the link comes up at 30 s, where 40 s is due.
        let twice =
            FULL.replace("}]", "}, { node = 1, time = 20, event = 'neighbour_full', neighbour = 2 }]");
        validate(&Case::new(&DIAMOND, &twice), &router, &["scenario.toml"])
            .exits(1)
            .says(&["From 30 s to 40 s"]);
    }

    #[test]
    fn an_old_release_is_not_asked_what_it_cannot_be_told() {
        let Some(router) = real_router("v1.0.0") else { return };
        let case = Case::new(&DIAMOND, FULL);
        validate(&case, &router, &["scenario.toml"]).exits(3).says(&["HDTN 1.0 hears only"]);
        let few = ["--node", "1", "--until", "1", "--witnesses", "0"];
        validate(&case, &router, &[&few[..], &["--write-baseline", "own.json"]].concat())
            .exits(0)
            .says(&["cases were left out"]);
        validate(&case, "builtin", &[&few[..], &["--write-baseline", "newer.json"]].concat()).exits(0);
        validate(&case, &router, &["--baseline", "newer.json", "--witnesses", "0"])
            .exits(1)
            .says(&["cases that this one cannot"]);
    }
}
