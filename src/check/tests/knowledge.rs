use std::ops::Range;

use super::fixtures::*;
use crate::check::knowledge::Knowledge;
use crate::plan::Network;
use crate::units::Time;

/// Each interval of a node's knowledge, with whether the node then knows more than its plan.
fn intervals(knowledge: &Knowledge, number: u64) -> Vec<(Range<Time>, bool)> {
    knowledge.intervals[node(number)].iter().map(|it| (it.span.clone(), it.network.is_some())).collect()
}

#[test]
fn only_the_sender_knows_of_an_outage() {
    let knowledge = Knowledge::new(&scenario_of(&fork(5), OUTAGE_10_TO_30), None);
    assert_eq!(
        intervals(&knowledge, 1),
        [(s(0)..s(10), false), (s(10)..s(30), true), (s(30)..Time::NEVER, false)]
    );
    assert_eq!(intervals(&knowledge, 2), [(s(0)..Time::NEVER, false)]);
    assert!(knowledge.reality.is_some());
    assert!(Knowledge::new(&scenario_of(&fork(5), ""), None).reality.is_none());
}

#[test]
fn a_node_gives_up_the_rest_of_the_contact_but_not_the_next() {
    let scenario = scenario_of(&[[1, 2, 0, 40, 0], [1, 2, 45, 50, 0]], OUTAGE_10_TO_30);
    let knowledge = Knowledge::new(&scenario, None);
    let is_up = |network: &Option<Network>| {
        let timeline = &network.as_ref().unwrap().links[link(&scenario, 1, 2)].timeline;
        [20, 35, 45].map(|time| timeline.at(s(time)).is_some())
    };
    assert_eq!(is_up(&knowledge.during(node(1), s(20), s(20))[0].network), [false, false, true]);
    assert_eq!(is_up(&knowledge.reality), [false, true, true]);
}

#[test]
fn an_outage_has_its_start_and_not_its_end() {
    let scenario = scenario_of(&fork(5), OUTAGE_10_TO_30);
    let (knowledge, link) = (Knowledge::new(&scenario, None), link(&scenario, 1, 2));
    assert_eq!(
        [9, 10, 30].map(|time| knowledge.is_unusable(link, s(time))),
        [(false, s(10)), (true, s(30)), (false, Time::NEVER)]
    );
    assert_eq!([10, 11].map(|time| knowledge.became_unusable_at(link, s(time))), [true, false]);
    let spans = [[0, 9], [0, 10], [29, 40], [30, 40]].map(|span| span.map(s));
    assert_eq!(
        spans.map(|[first, last]| knowledge.has_outage_during(first, last)),
        [false, true, true, false]
    );
    assert_eq!(spans.map(|[first, last]| knowledge.during(node(1), first, last).len()), [1, 2, 2, 1]);
}

#[test]
fn a_full_neighbour_is_avoided_from_its_last_refusal_and_by_that_link_alone() {
    let toml = "custody.avoid_full_for = 5
                router_event = [{ node = 1, time = 10, event = 'neighbour_full', neighbour = 2 },
                                { node = 1, time = 13, event = 'neighbour_full', neighbour = 2 }]";
    let scenario = scenario_of(&fork(5), toml);
    let knowledge = Knowledge::new(&scenario, None);
    let states = [2, 3].map(|to| knowledge.is_unusable(link(&scenario, 1, to), s(10)));
    assert_eq!(states, [(true, s(13 + 5)), (false, Time::NEVER)]);
}

#[test]
fn no_node_foresees_an_upload() {
    let scenario = with_upload(&fork(5), s(20), &fork(1));
    let knowledge = Knowledge::new(&scenario, None);
    let light_time_expected_at = |time| {
        let plan = &knowledge.plans[knowledge.during(node(1), time, time)[0].plan].1;
        plan.links[link(&scenario, 1, 3)].timeline.at(s(40)).unwrap().owlt
    };
    assert_eq!([s(20) - Time::TICK, s(20)].map(light_time_expected_at), [s(5), s(1)]);
}
