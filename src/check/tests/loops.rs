use super::fixtures::*;
use crate::check::cause::Cause;
use crate::check::judge::{Judge, JudgedScope, Rules};
use crate::check::loops::Loop;
use crate::scenario::Scenario;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{NodeId, Time};

const TO_EACH_OTHER: [Line; 2] = [(s(0), 1, by(2)), (s(0), 2, by(1))];

/// Asks about the loop of a bundle that sets out from node 1 at 20 s, if it comes back there.
fn ask<T>(scenario: &Scenario, script: &[Line], question: impl FnOnce(Loop) -> T) -> Option<T> {
    let (tables, scope) = (tables(scenario, script), JudgedScope::whole(scenario));
    let judge = Judge::new(scenario, &tables, Rules::default());
    let oracles = judge.oracles(node(3));
    let walk = oracles.walker(&scope).walk(node(1), s(20));
    Loop::through(node(1), &walk, &oracles).map(question)
}

#[test]
fn a_loop_counts_for_each_of_its_nodes_though_no_hop_costs_anything() {
    let scenario = scenario_of(&triangle(0), "");
    let found = judged(&scenario, &TO_EACH_OTHER, &[1, 2]).faults;
    assert_eq!(briefly(&found), vec![(FindingKind::Loop, Cause::TiedRoutes, s(0)..s(50)); 2]);
    let costs: Vec<_> = found.iter().map(|fault| (fault.node, fault.cost)).collect();
    assert_eq!(costs, [(NodeId(1), Time::ZERO), (NodeId(2), Time::ZERO)]);
    assert_eq!(briefly(&judged(&scenario, &[(s(0), 1, by(2)), (s(0), 2, by(3))], &[1, 2]).faults), []);
}

#[test]
fn a_node_that_only_leads_into_a_loop_is_not_blamed() {
    let scenario = scenario_of(&[&triangle(0)[..], &[[4, 1, 0, 100, 0]]].concat(), "");
    let script = [TO_EACH_OTHER[0], TO_EACH_OTHER[1], (s(0), 4, by(1))];
    assert_eq!([1, 4].map(|node| judged(&scenario, &script, &[node]).faults.len()), [1, 0]);
}

#[test]
fn a_bundle_that_comes_back_once_does_not_keep_circling() {
    // It is back at node 1 at 22 s.
    let scenario = scenario_of(&triangle(1), "");
    let mended_at = |time| {
        ask(&scenario, &[TO_EACH_OTHER[0], TO_EACH_OTHER[1], (time, 1, by(3))], |it| it.keeps_circling())
    };
    assert_eq!([s(22) + Time::TICK, s(22)].map(mended_at), [Some(true), Some(false)]);
}

#[test]
fn a_loop_is_a_tie_only_if_each_hop_is_a_best_one() {
    let apart =
        |seconds| ask(&scenario_of(&triangle(seconds), ""), &TO_EACH_OTHER, |it| (it.is_tie(), it.cause()));
    assert_eq!(apart(0), Some((true, Cause::Unknown)));
    assert_eq!(apart(1), Some((false, Cause::MissedNeighbour)));
}

#[test]
fn an_outage_excuses_a_loop_only_if_it_changes_a_best_route() {
    let plan =
        [[1, 2, 0, 100, 1], [2, 1, 0, 100, 1], [1, 3, 0, 100, 9], [2, 3, 0, 100, 1], [2, 4, 0, 100, 1]];
    let losing_link_to = |to: u64| {
        let scenario = scenario_of(&plan, &format!("outage = {{ from = 2, to = {to}, start = 10 }}"));
        ask(&scenario, &TO_EACH_OTHER, |it| it.is_excused())
    };
    assert_eq!([3, 4].map(losing_link_to), [Some(true), Some(false)]);
}

#[test]
fn an_upload_excuses_a_loop_only_if_it_comes_during_the_lap() {
    let uploading_at =
        |time| ask(&with_upload(&triangle(1), time, &triangle(1)), &TO_EACH_OTHER, |it| it.is_excused());
    assert_eq!([20, 21, 22, 23].map(s).map(uploading_at), [false, true, true, false].map(Some));
}
