use super::fixtures::*;
use crate::check::cause::Cause;
use crate::check::fault::RoutingFault;
use crate::check::judge::{Judge, Rules};
use crate::check::probes::{Probes, moments};
use crate::scenario::finding_kind::FindingKind::{DeadEnd, LateArrival, Loop, NoRoute, NotANeighbour};
use crate::sim::router::{Action, Order, ProbeAnswer};
use crate::units::{NodeId, Time};

fn forward(to: u64) -> Order {
    Action::Forward(NodeId(to)).into()
}

fn answer(time: Time, order: Order) -> ProbeAnswer {
    ProbeAnswer { time, destination: NodeId(3), order, order_on_return: None }
}

/// The faults of node 1, given one answer each from nodes 1, 2 and so on.
fn probed(plan: &[Window], answers: &[ProbeAnswer]) -> Vec<RoutingFault> {
    let (scenario, mut probes) = (scenario_of(plan, ""), Probes::default());
    answers.iter().enumerate().for_each(|(node, &answer)| probes.add(node, &[answer]));
    let tables = tables(&scenario, &[]);
    Judge::new(&scenario, &tables, Rules::default()).oracles(node(3)).judge_probes(&[node(1)], &probes, s(50))
}

#[test]
fn a_node_is_probed_at_each_bend_and_at_the_whole_seconds_beside_it() {
    let scenario = scenario_of(&[[1, 2, 10, 20, 0]], "");
    let expected = [0, 1, 9, 10, 19, 20, 29].map(|time| (s(time), NodeId(2)));
    assert_eq!(moments(&scenario, node(1), &[node(2)], s(30)), expected.into_iter().collect());
    assert_eq!(moments(&scenario, node(1), &[node(1)], s(30)), [].into());
}

#[test]
fn each_wrong_order_has_its_kind_and_cost_and_the_right_one_has_none() {
    for (order, kind, cause, cost) in [
        (forward(3), LateArrival, Cause::WorseChoice, s(5 - 2)),
        (forward(9), NotANeighbour, Cause::UnknownNextHop, Time::NEVER),
        (Action::Drop.into(), NoRoute, Cause::MissedRoute, Time::NEVER),
    ] {
        let found = probed(&fork(5), &[answer(s(0), order)]);
        assert_eq!((briefly(&found), found[0].cost), (vec![(kind, cause, s(0)..s(50))], cost));
    }
    assert_eq!(briefly(&probed(&fork(5), &[answer(s(0), forward(2))])), []);
}

#[test]
fn an_order_leads_to_a_dead_end_from_the_moment_that_its_route_lapses() {
    let forwarding_at = |time| briefly(&probed(&LAPSING, &[answer(time, forward(2))]));
    assert_eq!(forwarding_at(s(6)), [(DeadEnd, Cause::WorseChoice, s(6)..s(50))]);
    assert_eq!(forwarding_at(s(6) - Time::TICK), []);
}

#[test]
fn a_bundle_may_be_held_until_its_last_chance_and_dropped_when_it_has_none() {
    let holding_until = |time| {
        briefly(&probed(&TWO_STEPS, &[answer(s(0), Order { action: Action::Hold, review: Some(time) })]))
    };
    assert_eq!(holding_until(s(10)), [(NoRoute, Cause::MissedRoute, s(0)..s(50))]);
    assert_eq!(holding_until(s(10) - Time::TICK), []);
    assert_eq!(briefly(&probed(&TWO_STEPS, &[answer(s(10), Action::Drop.into())])), []);
}

#[test]
fn orders_that_lead_to_each_other_are_a_loop_unless_a_bundle_is_never_sent_back() {
    let [there, back] = [2, 1].map(|to| answer(s(0), forward(to)));
    assert_eq!(briefly(&probed(&triangle(0), &[there, back])), [(Loop, Cause::TiedRoutes, s(0)..s(50))]);
    let onward = ProbeAnswer { order_on_return: Some(forward(3)), ..back };
    assert_eq!(briefly(&probed(&triangle(0), &[there, onward])), []);
}
