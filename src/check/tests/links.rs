use super::fixtures::Said::{ContactBegins, ContactEnds, GatesLinks, Hold, Release, Route, Withdraw};
use super::fixtures::*;
use crate::check::cause::Cause;
use crate::check::fault::{RoutingFault, WrongRate};
use crate::check::judge::{Judge, Rules};
use crate::scenario::finding_kind::FindingKind::{self, EgressMisinformed, LinkLeftUp};
use crate::units::Time;

/// The faults of a link from node 1 to node 2 that has a contact from 10 to 20 s.
fn link_faults(toml: &str, script: &[&[(Time, Said)]]) -> Vec<RoutingFault> {
    let scenario = scenario_of(&[[1, 2, 10, 20, 0]], toml);
    let lines: Vec<_> = script.concat().into_iter().map(|(time, said)| (time, 1, said)).collect();
    Judge::new(&scenario, &tables(&scenario, &lines), Rules::default()).links(node(1), scenario.duration)
}

const START: [(Time, Said); 2] = [(s(0), GatesLinks), (s(0), Hold(2))];

fn opens(time: Time, bps: u64) -> [(Time, Said); 2] {
    [(time, Release(2)), (time, ContactBegins { to: 2, bps })]
}

fn closes(time: Time) -> [(Time, Said); 2] {
    [(time, Hold(2)), (time, ContactEnds { to: 2 })]
}

#[test]
fn a_link_may_close_a_millisecond_late_and_no_more() {
    let closing_at = |time| briefly(&link_faults("", &[&START, &opens(s(10), 8_000), &closes(time)]));
    let too_late = ms(20_001) + Time::TICK;
    assert_eq!(closing_at(too_late), [(LinkLeftUp, Cause::UpWithoutContact, s(20)..too_late)]);
    assert_eq!(closing_at(ms(20_001)), []);
}

#[test]
fn egress_must_be_told_the_plans_rate() {
    let telling = |bps| link_faults("", &[&START, &opens(s(10), bps), &closes(s(20))]);
    let found = telling(8_001);
    assert_eq!(briefly(&found), [(FindingKind::WrongRate, Cause::RateNotThePlans, s(10)..s(20))]);
    assert_eq!(found[0].rates, Some(WrongRate { told_bps: 8_001, planned_bps: 8_000 }));
    assert_eq!(briefly(&telling(8_000)), []);
}

#[test]
fn egress_must_be_told_of_both_edges_of_a_contact() {
    let (open, close) = (opens(s(10), 8_000), closes(s(20)));
    assert_eq!(
        briefly(&link_faults("", &[&START, &open[..1], &close])),
        [(EgressMisinformed, Cause::ContactStartNotTold, s(10)..s(20))]
    );
    assert_eq!(
        briefly(&link_faults("", &[&START, &open, &close[..1]])),
        [(EgressMisinformed, Cause::ContactEndNotTold, s(20)..Time::NEVER)]
    );
}

#[test]
fn a_link_must_close_for_an_outage_unless_the_router_leaves_links_to_the_plan() {
    let outage = "outage = { from = 1, to = 2, start = 15, end = 20 }";
    let closing_at = |time| briefly(&link_faults(outage, &[&START, &opens(s(10), 8_000), &closes(time)]));
    assert_eq!(closing_at(s(20)), [(LinkLeftUp, Cause::UpDuringOutage, s(15)..s(20))]);
    assert_eq!(closing_at(s(15)), []);
    assert_eq!(briefly(&link_faults(outage, &[&[(s(0), Route { to: 2, by: 2 })]])), []);
}

#[test]
fn a_router_that_leaves_links_to_the_plan_must_not_route_to_a_full_neighbour() {
    let full = "custody.avoid_full_for = 5
                router_event = { node = 1, time = 12, event = 'neighbour_full', neighbour = 2 }";
    let route = Route { to: 2, by: 2 };
    let script = [(s(0), route), (s(12), Withdraw { to: 2 }), (s(17), route)];
    assert_eq!(
        briefly(&link_faults(full, &[&script[..1]])),
        [(LinkLeftUp, Cause::UpToFullNeighbour, s(12)..s(17))]
    );
    assert_eq!(briefly(&link_faults(full, &[&script])), []);
}
