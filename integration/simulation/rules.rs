//! The rules of `docs/simulation.md`. At 8,000 bit/s, 1,000 bytes take a second.

use super::fates;
use crate::support::Case;

#[test]
fn finishing_exactly_at_the_end_counts() {
    let fates = fates(&[(1, 2, 0, 2, 8_000, 3)], "traffic = [{ from = 1, to = 2, count = 3 }]");
    assert_eq!(fates, ["delivered 4", "delivered 5", "pending no_room"]);
}

#[test]
fn rounding_does_not_cost_a_contact_its_last_bundle() {
    let fates = fates(&[(1, 2, 0, 1, 24_000, 0)], "traffic = [{ from = 1, to = 2, count = 3 }]");
    assert_eq!(fates, ["delivered 0.333333334", "delivered 0.666666667", "delivered 1"]);
}

#[test]
fn a_bundle_spans_touching_contacts_at_their_rates() {
    let contacts = [(1, 2, 2, 9, 16_000, 0), (1, 2, 0, 2, 8_000, 0)];
    assert_eq!(fates(&contacts, "traffic = [{ from = 1, to = 2, size = 5000 }]"), ["delivered 3.5"]);
}

#[test]
fn overlaps_have_the_highest_rate_and_the_least_light_time() {
    let contacts = [(1, 2, 0, 20, 8_000, 1), (1, 2, 0, 10, 16_000, 5)];
    let traffic = "traffic = [{ from = 1, to = 2, interval = 15, count = 2 }]";
    assert_eq!(fates(&contacts, traffic), ["delivered 1.5", "delivered 17"]);
}

#[test]
fn an_empty_contact_carries_nothing_and_is_warned_of() {
    let case = Case::new(&[(1, 2, 9, 3, 8_000, 0), (1, 2, 5, 5, 0, 0)], "traffic = [{ from = 1, to = 2 }]");
    let ran = case.run(&["--set", "duration=20"]).says(&["plan.json:3", "carries nothing (2 times"]);
    assert_eq!(ran.fates(), ["pending no_route"]);
}

#[test]
fn a_bundle_cut_off_by_an_outage_starts_again() {
    let scenario = |start| {
        format!(
            "traffic = [{{ from = 1, to = 2, size = 4000 }}]\noutage = [{{ from = 1, to = 2, start = {start}, end = 10 }}]"
        )
    };
    let contacts = [(1, 2, 0, 99, 8_000, 0)];
    assert_eq!(fates(&contacts, &scenario(3)), ["delivered 14"]);
    // Transmissions finish before links go down.
    assert_eq!(fates(&contacts, &scenario(4)), ["delivered 4"]);
}

#[test]
fn overlapping_outages_are_one() {
    let scenario = "traffic = [{ from = 1, to = 2, start = 1, interval = 50, count = 2 }]
        outage = [{ from = 1, to = 2, end = 9 }, { from = 1, to = 2, start = 2, end = 5 }, { from = 1, to = 2, start = 40 }]";
    assert_eq!(fates(&[(1, 2, 0, 99, 8_000, 0)], scenario), ["delivered 10", "pending outage"]);
}

#[test]
fn the_router_goes_round_an_outage() {
    let contacts = [(1, 2), (2, 4), (1, 3), (3, 4)].map(|(from, to)| (from, to, 0, 99, 8_000, 0));
    let scenario = "traffic = [{ from = 1, to = 4, interval = 5, count = 3 }]
                    outage = [{ from = 1, to = 2, start = 5, end = 10 }]";
    let paths: Vec<_> =
        Case::new(&contacts, scenario).run(&[]).bundles().iter().map(|row| row["path"].clone()).collect();
    assert_eq!(paths, ["1 2 4", "1 3 4", "1 2 4"]);
}

#[test]
fn higher_priority_goes_first_and_then_the_oldest_of_any_destination() {
    let contacts = [(1, 2, 10, 99, 8_000, 0), (2, 3, 0, 99, 0, 0)];
    let traffic =
        "traffic = [{ from = 1, to = 3 }, { from = 1, to = 2, start = 1 }, { from = 1, to = 3, start = 2 },
                              { from = 1, to = 2, start = 3, priority = 1 }]";
    assert_eq!(fates(&contacts, traffic), ["delivered 12", "delivered 13", "delivered 14", "delivered 11"]);
}

#[test]
fn a_lifetime_ends_wherever_the_bundle_is() {
    let fate = |lifetime| {
        fates(
            &[(1, 2, 2, 99, 8_000, 2)],
            &format!("traffic = [{{ from = 1, to = 2, lifetime = {lifetime} }}]"),
        )
        .remove(0)
    };
    assert_eq!(["1", "2.5", "4", "5"].map(fate), ["expired 1", "expired 2.5", "expired 4", "delivered 5"]);
}

#[test]
fn storage_holds_for_created_bundles_and_arrivals_come_first() {
    let contacts = [(1, 2, 0, 9, 8_000, 0), (2, 3, 20, 30, 8_000, 0)];
    let scenario = "node = [{ id = 1, storage = '2 kB' }, { id = 2, storage = 1999 }]
                    traffic = [{ from = 1, to = 3, count = 3 }, { from = 2, to = 3, start = 1 }]";
    assert_eq!(
        fates(&contacts, scenario),
        ["delivered 21", "storage_full 2", "storage_full 0", "storage_full 1"]
    );
}

#[test]
fn a_rate_never_drifts() {
    let case = Case::new(&[(1, 2, 0, 2, 0, 0)], "traffic = [{ from = 1, to = 2, rate = 1907 }]");
    let bundles = case.run(&["--router", "builtin"]).bundles();
    assert_eq!((bundles.len(), &*bundles[1_907]["created_s"]), (3_814, "1"));
}

#[test]
fn the_end_of_the_run_finds_bundles_where_they_are() {
    let scenario =
        "duration = 1.5\ntraffic = [{ from = 1, to = 2, count = 3 }, { from = 1, to = 2, start = 9 }]";
    let ran = Case::new(&[(1, 2, 0, 99, 8_000, 5)], scenario)
        .run(&[])
        .says(&["before 1 of its 1 bundles are created"]);
    assert_eq!(ran.fates(), ["pending in_transit", "pending in_transit", "pending queued"]);
}

#[test]
fn routers_that_know_only_their_own_outages_can_loop() {
    // Cut off from 3, node 1 turns to 2, whose quickest way is back through 1. A lap takes 2 s.
    let contacts =
        [(1, 3, 0, 99, 8_000, 0), (1, 2, 0, 99, 8_000, 0), (2, 1, 0, 99, 8_000, 0), (2, 3, 0, 99, 8_000, 9)];
    let scenario =
        "traffic = [{ from = 1, to = 3 }]\noutage = [{ from = 1, to = 3, end = 50 }]\nexpect = { loops = 1 }";
    let ran =
        Case::new(&contacts, scenario).run(&[]).says(&["1 bundle came back to a node", "51 transmissions"]);
    assert_eq!((&*ran.bundles()[0]["path"], ran.fates()), ("(1 2)x25 1 3", vec!["delivered 51".to_owned()]));
}

#[test]
fn loss_is_binomial_and_each_link_has_its_own_stream() {
    let contacts = [(1, 2, 0, 9, 0, 0), (3, 4, 0, 9, 0, 0)];
    let scenario =
        "traffic = [{ from = 1, to = 2, count = 10000 }]\nlink = [{ from = 1, to = 2, loss = 0.1 }]";
    let case = Case::new(&contacts, scenario);
    let first_flow = |flags: &[&str]| case.run(flags).fates()[..10_000].to_vec();
    let alone = first_flow(&[]);
    // The mean is 1,000 and the standard deviation 30.
    assert!((880..1_120).contains(&alone.iter().filter(|fate| *fate == "lost 0").count()));
    let more = ["--set", "traffic.1={from=3,to=4,count=99}", "--set", "link.1={from=3,to=4,loss=0.5}"];
    assert_eq!(first_flow(&more), alone);
    assert_ne!(first_flow(&["--seed", "2"]), alone);
}
