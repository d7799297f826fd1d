use std::ops::Range;

use super::fixtures::*;
use crate::check::cause::Cause;
use crate::check::fault::{Cost, RoutingFault, lateness};
use crate::units::Time;

fn costing(cost: Time, span: Range<Time>) -> RoutingFault {
    let late = faults(&scenario_of(&fork(5), ""), &[(s(0), 1, by(3))]).remove(0);
    RoutingFault { cost, costs: vec![Cost::flat(span.clone(), cost)], span, ..late }
}

/// A fault that costs 3 s from 0 to 10 s, with `next` joined to it.
fn followed_by(next: RoutingFault) -> Vec<RoutingFault> {
    let mut faults = vec![costing(s(3), s(0)..s(10))];
    next.join(&mut faults);
    faults
}

#[test]
fn faults_join_only_if_they_touch_and_are_alike() {
    assert_eq!(followed_by(costing(s(3), s(10)..s(20)))[0].span, s(0)..s(20));
    for next in [
        costing(s(3), s(10) + Time::TICK..s(20)),
        costing(Time::NEVER, s(10)..s(20)),
        RoutingFault { cause: Cause::StaleRoute, ..costing(s(3), s(10)..s(20)) },
    ] {
        assert_eq!(followed_by(next).len(), 2);
    }
}

#[test]
fn a_joined_fault_has_the_highest_cost_and_keeps_each_step() {
    assert_eq!(followed_by(costing(s(3), s(10)..s(20)))[0].costs, [Cost::flat(s(0)..s(20), s(3))]);
    let joined = followed_by(costing(s(4), s(10)..s(20))).remove(0);
    assert_eq!(joined.costs, [Cost::flat(s(0)..s(10), s(3)), Cost::flat(s(10)..s(20), s(4))]);
    assert_eq!(joined.cost, s(4));
}

#[test]
fn a_cost_rises_or_falls_with_the_clock() {
    let at_12_s = |[first, last]: [u64; 2]| {
        Cost { span: s(10)..s(15) + Time::TICK, first: s(first), last: s(last) }.at(s(12))
    };
    assert_eq!([[1, 6], [6, 1], [6, 6]].map(at_12_s), [3, 4, 6].map(s));
}

#[test]
fn a_bundle_is_lost_only_if_it_could_have_arrived() {
    assert_eq!(lateness(s(5), s(2)), s(3));
    assert_eq!(lateness(Time::NEVER, s(2)), Time::NEVER);
    assert_eq!(lateness(Time::NEVER, Time::NEVER), Time::ZERO);
}
