use super::fixtures::*;
use crate::check::difference::{Contrast, Trace, contrast};
use crate::sim::Coverage;
use crate::sim::history::{Event, Fate, History};
use crate::sim::router::Action;
use crate::units::{NodeId, Time};

fn route(seconds: u64, next_hop: u64) -> Event {
    Event::Route {
        time: s(seconds),
        node: NodeId(1),
        destination: NodeId(3),
        next_hop: Some(NodeId(next_hop)),
    }
}

fn hold(seconds: u64, held: bool) -> Event {
    Event::Hold { time: s(seconds), node: NodeId(1), neighbour: NodeId(2), held }
}

/// Compares a run in which node 1 always routes by node 2 with one that also has `changes`. One bundle
/// is sent at `sent`, and takes `path` in the second run.
fn compared(coverage: Coverage, changes: &[Event], sent: Time, path: &[u64]) -> Contrast {
    let plan = [[1, 2, 0, 40, 1], [2, 3, 0, 100, 1], [1, 3, 0, 100, 5]];
    let scenario = scenario_of(&plan, "traffic = { from = 1, to = 3 }");
    let trace = |changes: &[Event], path: &[u64]| {
        let mut trace = Trace::new(&scenario.network, None);
        let common = [route(0, 2), created(1, sent, 1_000), Event::Sent(hop(1, path[1], sent))];
        common.iter().chain(changes).for_each(|event| trace.record(event).unwrap());
        trace.conclude(&journey(path, sent..sent + s(6), Fate::Delivered)).unwrap();
        trace
    };
    contrast(&scenario, coverage, [&trace(&[], &[1, 2, 3]), &trace(changes, path)])
}

#[test]
fn the_first_difference_has_its_span_its_decisions_and_its_bundles() {
    let found = compared(Coverage::AllRouters, &[route(10, 3), route(20, 2)], s(15), &[1, 3]);
    let first = found.first.unwrap();
    assert_eq!((first.node, first.destination), (NodeId(1), NodeId(3)));
    assert_eq!((first.time, first.until_s), (s(10), Some(20.0)));
    assert_eq!(first.next_hops, [2, 3].map(NodeId).map(Some));
    assert_eq!((first.bundles.len(), found.bundles_changed, first.journeys.len()), (1, 1, 1));
    assert!(found.first_affecting_bundles == Some(first));

    let same = compared(Coverage::AllRouters, &[route(10, 2)], s(15), &[1, 2, 3]);
    assert!(same.first.is_none() && same.bundles_changed == 0);
}

#[test]
fn a_difference_that_no_bundle_meets_is_looked_past() {
    let changes = [route(10, 3), route(20, 2), route(30, 3), route(38, 2)];
    let found = compared(Coverage::AllRouters, &changes, s(35), &[1, 3]);
    assert!(found.first.unwrap().bundles.is_empty());
    let felt = found.first_affecting_bundles.unwrap();
    assert_eq!((felt.time, felt.until_s), (s(30), Some(38.0)));
}

#[test]
fn a_difference_that_outlasts_the_run_has_no_end() {
    let until =
        |changes: &[Event]| compared(Coverage::AllRouters, changes, s(0), &[1, 2, 3]).first.unwrap().until_s;
    assert_eq!(until(&[route(30, 3)]), None, "the next edge of a contact is at 100 s");
    assert_eq!(until(&[route(30, 3), route(50, 2)]), Some(50.0));
}

#[test]
fn a_held_link_is_a_difference_only_during_a_contact() {
    let held_from = |time| compared(Coverage::AllRouters, &[hold(time, true)], s(0), &[1, 2, 3]).first;
    let first = held_from(39).unwrap();
    assert_eq!((first.time, first.until_s, first.held_down), (s(39), Some(40.0), [false, true]));
    assert!(held_from(40).is_none());
}

#[test]
fn routers_that_run_as_needed_are_compared_until_the_last_bundle_ends() {
    let differs_from =
        |time| compared(Coverage::AsNeeded, &[route(time, 3)], s(0), &[1, 2, 3]).first.is_some();
    assert_eq!([6, 7].map(differs_from), [true, false]);
}

#[test]
fn a_router_that_decides_for_each_bundle_is_compared_by_its_bundles_alone() {
    let order =
        Event::Directed { time: s(15), bundle: 1, node: NodeId(1), action: Action::Forward(NodeId(3)) };
    let found = compared(Coverage::AllRouters, &[route(10, 3), order], s(15), &[1, 3]);
    assert_eq!((found.has_tables, found.first.is_some(), found.bundles_changed), (false, false, 1));
}
