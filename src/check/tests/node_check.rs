use super::fixtures::*;
use crate::check::cause::Cause;
use crate::scenario::finding_kind::FindingKind::{DeadEnd, NoRoute, RouteNotWithdrawn};
use crate::units::Time;

#[test]
fn harm_between_the_edges_of_contacts_is_found_to_the_nanosecond() {
    let scenario = scenario_of(&LAPSING, "");
    let changing_at = |time| faults(&scenario, &[(s(0), 1, by(2)), (time, 1, by(3)), (s(0), 2, by(3))]);
    let found = changing_at(s(6) + Time::TICK);
    assert_eq!(briefly(&found), [(DeadEnd, Cause::StaleRoute, s(6)..s(6) + Time::TICK)]);
    assert_eq!((found[0].cost, found[0].example.best_arrival), (Time::NEVER, s(50)));
    assert_eq!(briefly(&changing_at(s(6))), []);
}

#[test]
fn a_wait_costs_what_is_left_of_it_unless_the_link_is_down_anyway() {
    let opening_at =
        |start| faults(&scenario_of(&[[1, 3, start, 100, 0], [2, 3, 0, 100, 0]], ""), &[(s(10), 1, by(3))]);
    let found = opening_at(0);
    assert_eq!(briefly(&found), [(NoRoute, Cause::MissedNeighbour, s(0)..s(10))]);
    assert_eq!([found[0].cost, found[0].costs[0].at(s(4))], [s(10), s(6)]);
    assert_eq!(briefly(&opening_at(10)), []);
}

#[test]
fn a_dead_route_is_a_fault_only_once_its_link_opens_again() {
    let (onward, kept) = ([2, 3, 0, 15, 0], [(s(0), 1, by(2)), (s(0), 2, by(3))]);
    let reopening = scenario_of(&[[1, 2, 0, 10, 0], [1, 2, 20, 30, 0], onward], "");
    assert_eq!(briefly(&faults(&reopening, &kept)), [(RouteNotWithdrawn, Cause::NoWayLeft, s(20)..s(30))]);

    let withdrawn = [kept[0], kept[1], (s(20), 1, Said::Withdraw { to: 3 })];
    assert_eq!(briefly(&faults(&reopening, &withdrawn)), []);
    assert_eq!(briefly(&faults(&scenario_of(&[[1, 2, 0, 30, 0], onward], ""), &kept)), []);
}

#[test]
fn hops_are_extra_only_if_fewer_arrive_as_early() {
    let extra_hops = |direct| {
        let judgement = judged(&scenario_of(&fork(direct), ""), &[(s(0), 1, by(2)), (s(0), 2, by(3))], &[1]);
        assert_eq!(briefly(&judgement.faults), []);
        judgement.extra_hops.iter().map(|it| it.count()).collect::<Vec<_>>()
    };
    assert_eq!(extra_hops(2), [1]);
    assert!(extra_hops(3).is_empty());
}
