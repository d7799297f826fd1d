use super::fixtures::Said::{Hold, Release};
use super::fixtures::*;
use crate::check::cause::Cause;
use crate::scenario::Scenario;
use crate::scenario::finding_kind::FindingKind::{LateArrival, LinkHeldDown, NoRoute, NotANeighbour};
use crate::units::{NodeId, Time};

/// The faults of node 1 when its router says this, and node 2 is sound.
fn diagnosed(scenario: &Scenario, script: &[(Time, Said)]) -> Vec<Brief> {
    let lines = script.iter().map(|&(time, said)| (time, 1, said)).chain([(s(0), 2, by(3))]);
    briefly(&faults(scenario, &lines.collect::<Vec<_>>()))
}

#[test]
fn a_missing_route_is_a_missed_neighbour_only_if_the_direct_link_is_best() {
    let with_direct = |seconds| diagnosed(&scenario_of(&fork(seconds), ""), &[]);
    assert_eq!(with_direct(2), [(NoRoute, Cause::MissedNeighbour, s(0)..s(50))]);
    assert_eq!(with_direct(3), [(NoRoute, Cause::MissedRoute, s(0)..s(50))]);
}

#[test]
fn a_next_hop_that_is_no_neighbour_does_harm_unless_a_good_link_is_kept() {
    let scenario = scenario_of(&fork(5), "");
    assert_eq!(diagnosed(&scenario, &[(s(0), by(9))]), [(NotANeighbour, Cause::UnknownNextHop, s(0)..s(50))]);
    assert_eq!(diagnosed(&scenario, &[(s(0), by(2)), (s(1), by(9))]), []);
}

#[test]
fn a_held_link_is_a_fault_only_if_the_best_route_needs_it() {
    let scenario = scenario_of(&fork(5), "");
    let holding = |to| faults(&scenario, &[(s(0), 1, by(2)), (s(10), 1, Hold(to)), (s(20), 1, Release(to))]);
    let found = holding(2);
    assert_eq!(briefly(&found), [(LinkHeldDown, Cause::LinkNotReleased, s(10)..s(20))]);
    assert_eq!(found[0].held_link, Some(NodeId(2)));
    assert_eq!(briefly(&holding(3)), []);
}

#[test]
fn a_route_over_a_contact_that_has_ended() {
    let scenario = scenario_of(&[[1, 2, 0, 10, 1], [2, 3, 0, 100, 1], [1, 3, 0, 100, 5]], "");
    assert_eq!(diagnosed(&scenario, &[(s(0), by(2))]), [(LateArrival, Cause::EndedContact, s(10)..s(50))]);
    assert_eq!(diagnosed(&scenario, &[(s(0), by(2)), (s(10), by(3))]), []);
}

#[test]
fn an_ignored_outage_does_harm_only_while_the_detour_would_arrive_sooner() {
    // Waiting for the link arrives at 30 + 2 s, and so does the detour from 27 s.
    let scenario = scenario_of(&fork(5), OUTAGE_10_TO_30);
    assert_eq!(diagnosed(&scenario, &[(s(0), by(2))]), [(LateArrival, Cause::IgnoredOutage, s(10)..s(27))]);
    // A router cannot know when the outage ends, so the detour is no fault from 27 to 30 s either.
    assert_eq!(diagnosed(&scenario, &[(s(0), by(2)), (s(10), by(3)), (s(30), by(2))]), []);
}

#[test]
fn a_detour_or_a_hold_that_outlasts_its_outage() {
    let scenario = scenario_of(&fork(5), OUTAGE_10_TO_30);
    let script = [(s(0), by(2)), (s(10), by(3)), (s(10), Hold(2)), (s(30), by(2)), (s(30), Release(2))];
    assert_eq!(diagnosed(&scenario, &script[..2]), [(LateArrival, Cause::KeptAfterOutage, s(30)..s(50))]);
    assert_eq!(diagnosed(&scenario, &script[..4]), [(LinkHeldDown, Cause::LinkNotRestored, s(30)..s(50))]);
    assert_eq!(diagnosed(&scenario, &script), []);
}

#[test]
fn a_route_of_the_old_plan_is_a_fault_only_if_the_new_one_has_a_better() {
    let uploading = |direct| diagnosed(&with_upload(&fork(5), s(20), &fork(direct)), &[(s(0), by(2))]);
    assert_eq!(uploading(1), [(LateArrival, Cause::KeptAfterUpload, s(20)..s(50))]);
    assert_eq!(uploading(2), []);
}
