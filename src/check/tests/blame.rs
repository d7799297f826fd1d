use super::fixtures::Said::{Hold, Release};
use super::fixtures::*;
use crate::check::blame::BundleSample;
use crate::check::cause::Cause;
use crate::sim::history::{Fate, History, Journey, Obstacle};

const STUCK: Fate = Fate::Pending(Obstacle::NoRoute);

fn causes_met(plan: &[Window], script: &[Line], journeys: &[Journey]) -> Vec<Cause> {
    let (scenario, mut sample) = (scenario_of(plan, ""), BundleSample::default());
    journeys.iter().for_each(|journey| sample.conclude(journey).unwrap());
    sample.faults_met(&scenario, &tables(&scenario, script), None).iter().map(|fault| fault.cause).collect()
}

#[test]
fn a_fault_is_blamed_once_and_only_if_a_bundle_was_there_meanwhile() {
    // The route is stale from 6 to 20 s.
    let script = [(s(0), 1, by(2)), (s(20), 1, by(3)), (s(0), 2, by(3))];
    let misled = [10, 19].map(|created| journey(&[1, 2], s(created)..s(50), STUCK));
    assert_eq!(causes_met(&LAPSING, &script, &misled), [Cause::StaleRoute]);
    assert_eq!(causes_met(&LAPSING, &script, &[journey(&[1], s(20)..s(50), STUCK)]), []);
}

#[test]
fn a_delivered_bundle_is_looked_at_if_its_link_was_held_during_a_contact() {
    let script = [(s(0), 1, by(3)), (s(0), 1, Hold(3)), (s(10), 1, Release(3))];
    let opening_at = |start| {
        let plan = [[1, 3, start, 100, 0], [2, 3, 0, 100, 0]];
        causes_met(&plan, &script, &[journey(&[1, 3], s(0)..s(11), Fate::Delivered)])
    };
    assert_eq!(opening_at(0), [Cause::LinkNotReleased]);
    assert_eq!(opening_at(10), []);
}

#[test]
fn no_router_is_blamed_for_a_bundle_that_had_no_way() {
    let created_at = |time| causes_met(&TWO_STEPS, &[], &[journey(&[1], s(time)..s(50), STUCK)]);
    assert_eq!(created_at(9), [Cause::MissedRoute]);
    assert_eq!(created_at(10), []);
}
