use super::fixtures::Said::{Hold, Release};
use super::fixtures::*;
use crate::check::judge::{Judge, JudgedScope, Rules};
use crate::check::walk::{Walk, WalkEnd};
use crate::scenario::Scenario;
use crate::units::Time;

const SOUND: [Line; 2] = [(s(0), 1, by(2)), (s(0), 2, by(3))];

fn walk_within(scope: &JudgedScope, scenario: &Scenario, script: &[Line], ready: Time) -> Walk {
    let tables = tables(scenario, script);
    Judge::new(scenario, &tables, Rules::default()).oracles(node(3)).walker(scope).walk(node(1), ready)
}

fn walk(scenario: &Scenario, script: &[Line], ready: Time) -> Walk {
    walk_within(&JudgedScope::whole(scenario), scenario, script, ready)
}

#[test]
fn a_bundle_waits_for_each_contact_and_takes_each_light_time() {
    let walk = walk(&scenario_of(&TWO_STEPS, ""), &SOUND, s(4));
    let legs: Vec<_> = walk.legs.iter().map(|leg| (leg.node, leg.arrival, leg.departure)).collect();
    assert_eq!(legs, [(node(1), s(4), s(4)), (node(2), s(5), s(20))]);
    assert_eq!((walk.end, walk.holds_for), (WalkEnd::Delivered(s(22)), s(10 - 4)));
}

#[test]
fn a_bundle_is_stranded_from_the_end_of_its_last_contact() {
    let end = |ready| walk(&scenario_of(&TWO_STEPS, ""), &SOUND, ready).end;
    assert_eq!([s(10) - Time::TICK, s(10)].map(end), [WalkEnd::Delivered(s(22)), WalkEnd::Stranded]);
}

#[test]
fn a_bundle_waits_out_an_outage_and_a_hold() {
    let scenario = scenario_of(&fork(5), OUTAGE_10_TO_30);
    let ends = [9, 10].map(|ready| walk(&scenario, &SOUND, s(ready)).end);
    assert_eq!(ends, [9 + 2, 30 + 2].map(s).map(WalkEnd::Delivered));

    let script = [SOUND[0], SOUND[1], (s(35), 2, Hold(3)), (s(40), 2, Release(3))];
    let ends = [33, 34].map(|ready| walk(&scenario, &script, s(ready)).end);
    assert_eq!(ends, [33 + 2, 40 + 1].map(s).map(WalkEnd::Delivered));
}

#[test]
fn a_bundle_circles_when_it_meets_a_link_again_and_not_a_node() {
    let scenario = scenario_of(&triangle(1), "");
    let script = [(s(0), 1, by(2)), (s(0), 2, by(1)), (s(2), 1, by(3))];
    let [circling, mended] = [&script[..2], &script].map(|script| walk(&scenario, script, s(0)));
    assert_eq!((circling.end, circling.path().collect()), (WalkEnd::Circling, [1, 2, 1].map(node).to_vec()));
    assert_eq!(
        (mended.end, mended.path().collect()),
        (WalkEnd::Delivered(s(3)), [1, 2, 1, 3].map(node).to_vec())
    );
}

#[test]
fn a_node_whose_router_has_not_run_is_taken_to_do_its_best() {
    let scenario = scenario_of(&TWO_STEPS, "");
    let only_first = JudgedScope::of(&scenario, [node(1)], scenario.duration);
    assert_eq!(walk_within(&only_first, &scenario, &SOUND[..1], s(0)).end, WalkEnd::Unfollowed(s(22)));
    assert_eq!(walk(&scenario, &SOUND[..1], s(0)).end, WalkEnd::Stranded);
}
