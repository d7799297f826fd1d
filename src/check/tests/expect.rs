use super::fixtures::*;
use crate::check::expect::{Verdict, judge};
use crate::check::totals::Totals;
use crate::sim::history::{Fate, History, Journey};

/// The verdict on a run in which node 1 takes 3 s too long to node 3, and whose bundles fare as given.
fn verdict(expectation: &str, journeys: &[Journey]) -> Verdict {
    let toml = format!("traffic = [{{ from = 1, to = 3 }}, {{ from = 2, to = 3 }}]\n[expect]\n{expectation}");
    let (scenario, mut totals) = (scenario_of(&fork(5), &toml), Totals::new(2));
    journeys.iter().for_each(|journey| totals.conclude(journey).unwrap());
    judge(&scenario.expectations[0], &totals, &faults(&scenario, &[(s(0), 1, by(3))])).unwrap()
}

fn delivered(path: &[u64], seconds: u64) -> Journey {
    journey(path, s(0)..s(seconds), Fate::Delivered)
}

#[test]
fn a_count_is_of_all_flows_or_of_those_that_are_named() {
    let other_flow = Journey { flow: 1, ..delivered(&[2, 3], 1) };
    let journeys = [delivered(&[1, 3], 5), other_flow, journey(&[1, 2, 1], s(0)..s(9), Fate::Expired)];
    for (expectation, held) in [
        ("delivered = 2", true),
        ("delivered = { min = 3 }", false),
        ("created = { max = 3 }", true),
        ("created = { max = 2 }", false),
        ("dropped = 1", true),
        ("pending = 1", false),
        ("loops = 0", false),
        ("flow = { from = 2, loops = 0 }", true),
        ("flow = { from = 2, delivered = 2 }", false),
    ] {
        assert_eq!(verdict(expectation, &journeys).held, held, "{expectation}");
    }
    assert_eq!(verdict("delivered = 3", &journeys).to_string(), "expect.delivered: expected 3, got 2");
}

#[test]
fn bounds_on_latency_hold_for_every_bundle_and_include_their_ends() {
    let journeys = [delivered(&[1, 3], 2), delivered(&[1, 3], 5)];
    let held = |bounds: &str| verdict(&format!("latency = {{ {bounds} }}"), &journeys).held;
    assert_eq!(
        ["min = 2, max = 5", "min = 2.000000001", "max = 4.999999999"].map(held),
        [true, false, false]
    );
}

#[test]
fn a_path_fails_on_one_bundle_that_takes_another_and_shows_it() {
    let journeys = [delivered(&[1, 2, 3], 2), delivered(&[1, 2, 3], 2), delivered(&[1, 3], 5)];
    assert!(verdict("path = [1, 2, 3]", &journeys[..2]).held);
    let failed = verdict("path = [1, 2, 3]", &journeys);
    assert_eq!((failed.held, &*failed.actual), (false, "1 3"));
}

#[test]
fn what_is_expected_of_delivered_bundles_fails_if_there_are_none() {
    for expectation in ["latency = { max = 99 }", "path = [1, 3]"] {
        let failed = verdict(expectation, &[journey(&[1, 3], s(0)..s(5), Fate::Lost)]);
        assert_eq!((failed.held, &*failed.actual), (false, "nothing delivered"));
    }
}

#[test]
fn only_a_finding_of_a_named_kind_fails() {
    let failed = verdict("no_finding = ['loop', 'late_arrival']", &[]);
    assert_eq!((failed.held, &*failed.actual), (false, "late_arrival at node 1 from 0 s"));
    assert!(verdict("no_finding = 'loop'", &[]).held);
}
