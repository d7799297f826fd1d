use super::fixtures::*;
use crate::check::trails::Trails;
use crate::sim::history::{Cargo, Event, Fate, Form, Hop};

/// The positions of the events at which a bundle is found to go round a loop.
fn laps(custody: bool, events: &[Event]) -> Vec<usize> {
    let scenario =
        scenario_of(&triangle(0), &format!("traffic = {{ from = 1, to = 3, custody = {custody} }}"));
    let mut trails = Trails::default();
    (0..events.len()).filter(|&position| trails.follow(&scenario, &events[position]).is_some()).collect()
}

fn there_and_back() -> [Hop; 3] {
    [hop(1, 2, s(0)), hop(2, 1, s(1)), hop(1, 2, s(2))]
}

#[test]
fn each_lap_is_found_once_and_a_second_try_from_one_node_is_none() {
    let [there, back, again] = there_and_back().map(Event::Sent);
    assert_eq!(laps(false, &[there, back, again, back, again]), [2, 4]);
    assert!(laps(false, &[there, again]).is_empty());
}

#[test]
fn a_trail_is_of_one_bundle_and_ends_with_it() {
    let [there, back, again] = there_and_back();
    assert!(laps(false, &[there, back, Hop { bundle: 2, ..again }].map(Event::Sent)).is_empty());
    let [there, back, again] = there_and_back().map(Event::Sent);
    assert!(laps(false, &[there, back, ended(s(2), 1, Fate::Expired), again]).is_empty());
}

#[test]
fn copies_fragments_and_bundles_in_custody_are_not_followed() {
    for form in [Form::Copy, Form::Fragment, Form::Signal] {
        let events =
            there_and_back().map(|hop| Event::Sent(Hop { cargo: Cargo { form, ..hop.cargo }, ..hop }));
        assert!(laps(false, &events).is_empty(), "{form:?}");
    }
    assert!(laps(true, &there_and_back().map(Event::Sent)).is_empty());
}
