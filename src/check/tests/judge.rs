use super::fixtures::Said::{GatesLinks, Route, Withdraw};
use super::fixtures::*;
use crate::check::cause::Cause;
use crate::check::judge::{Judge, JudgedScope, Rules};
use crate::plan::Network;
use crate::scenario::finding_kind::FindingKind::{LateArrival, LinkLeftUp, NoRoute};
use crate::units::{NodeId, Time};

const DIRECT: [Line; 2] = [(s(0), 1, by(3)), (s(0), 2, by(3))];

#[test]
fn a_later_arrival_is_a_fault_and_an_equally_early_one_is_not() {
    let found = faults(&scenario_of(&fork(5), ""), &DIRECT);
    assert_eq!(briefly(&found), [(LateArrival, Cause::WorseChoice, s(0)..s(50))]);
    assert_eq!(found[0].cost, s(5 - 2));
    assert_eq!(found[0].example.path, [1, 3].map(NodeId));
    assert_eq!(found[0].example.best_path, [1, 2, 3].map(NodeId));
    assert_eq!(briefly(&faults(&scenario_of(&fork(2), ""), &DIRECT)), []);
}

#[test]
fn a_cost_counts_only_above_the_tolerance() {
    let scenario = scenario_of(&fork(5), "");
    let tables = tables(&scenario, &DIRECT);
    let count = |tolerance| {
        let judge = Judge::new(&scenario, &tables, Rules { tolerance, ..Rules::default() });
        judge.oracles(node(3)).judge(0..3, &JudgedScope::whole(&scenario)).faults.len()
    };
    assert_eq!([s(3) - Time::TICK, s(3)].map(count), [1, 0]);
}

#[test]
fn nothing_is_judged_after_the_end_of_the_scope() {
    let scenario = scenario_of(&fork(5), "");
    let tables = tables(&scenario, &[(s(0), 1, by(2)), (s(20), 1, by(3))]);
    let judge = Judge::new(&scenario, &tables, Rules::default());
    let until = |time| {
        let scope = JudgedScope::of(&scenario, [node(1)], time);
        briefly(&judge.oracles(node(3)).judge([node(1)].into_iter(), &scope).faults)
    };
    assert_eq!(until(s(21)), [(LateArrival, Cause::WorseChoice, s(20)..s(21))]);
    assert_eq!(until(s(20)), []);
}

#[test]
fn a_part_of_a_contact_that_was_rounded_off_is_not_held_against_the_router() {
    let scenario = scenario_of(&[[1, 2, 0, 20, 0]], "");
    let tables = tables(&scenario, &[(s(0), 1, Route { to: 2, by: 2 }), (s(19), 1, Withdraw { to: 2 })]);
    let found = |rounded| briefly(&Judge::as_told(&scenario, &tables, rounded).all_faults());
    assert_eq!(found(None), [(NoRoute, Cause::MissedNeighbour, s(19)..s(20))]);
    assert_eq!(found(Some(Network::new(&contacts(&[[1, 2, 0, 19, 0]])))), []);
}

#[test]
fn all_faults_has_those_of_links_except_in_version_1() {
    let scenario = scenario_of(&[[1, 2, 0, 20, 0]], "");
    let begins = Said::ContactBegins { to: 2, bps: 8_000 };
    let tables = tables(&scenario, &[GatesLinks, begins, Route { to: 2, by: 2 }].map(|said| (s(0), 1, said)));
    let found = |is_version_1| {
        briefly(&Judge::new(&scenario, &tables, Rules { is_version_1, ..Rules::default() }).all_faults())
    };
    assert_eq!(found(false), [(LinkLeftUp, Cause::UpWithoutContact, s(20)..Time::NEVER)]);
    assert_eq!(found(true), []);
}
