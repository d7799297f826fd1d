//! `[[slip]]` and `[[clock]]`.

use crate::support::{Case, real_node, real_router};

/// One contact from 10 to 20 s, on which a bundle takes 0.1 s. One is created each second from 0.5 s.
fn link(more: &str) -> Case {
    Case::new(
        &[(1, 2, 10, 20, 80_000, 0), (2, 1, 10, 20, 80_000, 0)],
        &format!(
            "duration = 30\ntraffic = {{ from = 1, to = 2, start = 0.5, interval = 1, count = 25 }}\n{more}"
        ),
    )
}

/// How many bundles arrive, when the first does, and how many are dropped.
fn outcome(case: &Case, flags: &[&str]) -> (usize, f64, u64) {
    let ran = case.run(flags);
    let times = Vec::from_iter(ran.deliveries().into_iter().flatten());
    (
        times.len(),
        times.iter().copied().fold(f64::INFINITY, f64::min),
        ran.json("summary.json")["bundles"]["dropped"].as_u64().unwrap(),
    )
}

#[test]
fn a_pass_is_late_short_or_slow() {
    let slipped = |keys: &str| {
        outcome(&link(&format!("slip = {{ from = 1, to = 2, {keys} }}")), &["--router", "builtin"])
    };
    assert_eq!(slipped("late = 2"), (20, 12.1, 0));
    assert_eq!(slipped("short = 4"), (16, 10.1, 0));
    assert_eq!(slipped("rate_share = 0.1"), (10, 11.0, 0));
    assert_eq!([slipped("late = 2, chance = 0"), slipped("late = 2, start = 11")], [(20, 10.1, 0); 2]);
}

#[test]
fn both_directions_of_a_pass_slip_alike() {
    let case = link("slip = { from = 'all', to = 'all', late = { min = 1, max = 5 } }");
    let firsts = [1, 2, 3].map(|seed| {
        let traffic = "traffic=[{from=1,to=2},{from=2,to=1}]";
        let times =
            case.run(&["--router", "builtin", "--set", traffic, "--seed", &seed.to_string()]).deliveries();
        assert!(times[0] == times[1] && (11.1..=15.1).contains(&times[0].unwrap()), "{times:?}");
        times[0]
    });
    assert!(firsts[0] != firsts[1] && firsts[1] != firsts[2]);
}

/// What is sent from 20 to 23 s is lost, or what is sent from 7 to 10 s.
const CLOCKS: [(&str, usize, u64); 4] = [
    ("late_start = 3", 20, 3),
    ("behind = 3", 20, 3),
    ("ahead = 3", 7, 10),
    ("behind = 5, ahead = 2", 20, 3),
];

#[test]
fn a_node_whose_clock_is_off_sends_outside_its_contact() {
    let real = real_router("v1.3.1");
    for (keys, delivered, dropped) in CLOCKS {
        let case = link(&format!("clock = {{ node = 1, {keys} }}"));
        for router in ["builtin", "bundled", "builtin:cgr-volume"].into_iter().chain(real.as_deref()) {
            let first = if dropped == 3 { 13.1 } else { 10.6 };
            assert_eq!(outcome(&case, &["--router", router]), (delivered, first, dropped), "{keys} {router}");
        }
        // What a late node loses was created after the contact, and had no route in any case.
        assert_eq!(
            case.run(&[]).json("summary.json")["undelivered"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|it| it["key"] == "clock")
                .count(),
            if dropped == 3 { 0 } else { 2 }
        );
    }
}

#[test]
fn nothing_reaches_a_node_before_it_starts() {
    assert_eq!(
        outcome(&link("clock = { node = 2, late_start = 15 }"), &["--router", "builtin"]),
        (20, 15.1, 0)
    );
}

#[test]
fn what_does_not_go_with_them_is_refused_by_name() {
    for (keys, words) in [
        ("clock = { node = 1, ahead = 1 }\nupload = { time = 5, plan = 'plan.json' }", ["clock", "upload"]),
        ("clock = { node = 1, ahead = 1 }\nexpect.no_finding = ['loop']", ["clock", "no_finding"]),
        ("slip = { from = 1, to = 2, rate_share = 0.5 }\nnode_model = 'hdtn'", ["rate_share", "UDP"]),
        ("slip = { from = 1, to = 2 }", ["nothing slips", "`late`"]),
        ("slip = { from = 1, to = 2, late = { min = 2, max = 1 } }", ["slip", "`min` is above"]),
        ("clock = { node = 1 }", ["no clock is off", "late_start"]),
    ] {
        link(keys).try_run(&[]).exits(2).says(&words);
    }
}

mod real_hdtn {
    use super::*;

    #[test]
    fn whole_nodes_and_the_model_lose_the_same_bundles_to_a_clock() {
        let Some((node, router)) = real_node("v1.3.1").zip(real_router("v1.3.1")) else { return };
        for (keys, delivered, dropped) in CLOCKS {
            let case = link(&format!("node_model = 'hdtn'\nclock = {{ node = 1, {keys} }}"));
            for router in [&format!("whole:{node}"), &router, "builtin"] {
                let (count, _, lost) = outcome(&case, &["--router", router]);
                assert_eq!((count, lost), (delivered, dropped), "{keys} {router}");
            }
        }
        link("clock = { node = 1, behind = 0.5 }")
            .try_run(&["--router", &format!("whole:{node}")])
            .exits(2)
            .says(&["whole seconds"]);
    }

    #[test]
    fn whole_nodes_can_be_stressed() {
        let Some(node) = real_node("v1.3.1") else { return };
        let ran = super::super::stress(&link(""), &["--router", &format!("whole:{node}")]).exits(0);
        let rows = super::super::table(&ran, "stress.csv");
        let delivered = |failure| {
            &*rows.iter().find(|row| super::super::cells(row, "what from") == failure).unwrap()["delivered"]
        };
        assert_eq!(
            ["contact 1", "contact 2", "late_start 1", "nothing "].map(delivered),
            ["0", "20", "20", "20"]
        );
    }
}

#[test]
fn a_wrong_clock_leaves_the_light_time_as_it_is() {
    let case = Case::new(
        &[(1, 2, 0, 10, 8_000, 1), (1, 2, 10, 200, 8_000, 50)],
        "traffic = { from = 1, to = 2, start = 12 }\nclock = { node = 1, behind = 5 }",
    );
    assert_eq!(case.run(&["--router", "builtin"]).fates(), ["delivered 63"]);
}

#[test]
fn a_contact_that_a_clock_hides_and_a_slip_of_no_pass_are_told_of() {
    let summary =
        link("clock = { node = 1, ahead = 12 }").run(&["--set", "traffic.start=12.5"]).json("summary.json");
    assert!(
        summary["undelivered"].as_array().unwrap().iter().any(|it| it["count"] == 8 && it["key"] == "clock"),
        "{summary}"
    );
    link("slip = { from = 1, to = 2, start = 11, late = 1 }").run(&[]).says(&["no pass begins in its span"]);
}
