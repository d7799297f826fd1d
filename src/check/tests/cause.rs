use super::fixtures::*;
use crate::check::cause::{Cause, Entries};
use crate::testing::{contact, scenario};

/// The contacts of one link, from `[start, end, bits a second]` with times in milliseconds.
fn written(entries: &[[u64; 3]]) -> Entries {
    let entries = entries.iter().map(|&[start, end, bps]| contact([1, 2, start, end, bps, 0], ms(1)));
    let scenario = scenario(&entries.collect::<Vec<_>>(), "duration = 50");
    Entries::of(&scenario, link(&scenario, 1, 2), s(0))
}

#[test]
fn an_overlap_is_named_only_if_the_link_went_down_at_its_first_end() {
    let link = written(&[[0, 20_000, 8], [10_000, 30_000, 8]]);
    assert_eq!(link.why_down(s(20), s(25)), Some(Cause::OverlappingContacts));
    assert_eq!(link.why_down(s(21), s(25)), None);
}

#[test]
fn contacts_touch_only_if_there_is_no_gap() {
    let second_from = |start| written(&[[0, 20_000, 8], [start, 30_000, 8]]).why_down(s(20), s(25));
    assert_eq!([20_000, 21_000].map(second_from), [Some(Cause::TouchingContacts), None]);
}

#[test]
fn a_reversed_contact_is_named_only_for_a_change_at_one_of_its_edges() {
    let link = written(&[[0, 30_000, 8], [40_000, 20_000, 8]]);
    assert_eq!([20, 21].map(|since| link.why_down(s(since), s(25))), [Some(Cause::EmptyContact), None]);
    assert_eq!([40, 41].map(|since| link.why_up(s(since), s(45))), [Some(Cause::EmptyContact), None]);
    assert_eq!(link.windows(), vec![s(0)..s(30); 1]);
}

#[test]
fn a_decimal_time_is_named_and_a_whole_one_is_not() {
    let named = [Some(Cause::DecimalTime), None];
    assert_eq!([30_500, 30_000].map(|end| written(&[[0, end, 8]]).why_down(s(0), s(5))), named);
    assert_eq!([12_500, 12_000].map(|start| written(&[[start, 20_000, 8]]).why_up(s(0), s(5))), named);
    assert_eq!([20_500, 20_000].map(|end| written(&[[10_000, end, 8]]).why_up(s(10), s(25))), named);
}

#[test]
fn a_rate_is_put_down_to_an_overlap_only_if_a_contact_that_overlaps_has_it() {
    let second_from = |start| written(&[[0, 20_000, 8], [start, 30_000, 16]]);
    assert!(second_from(19_000).has_overlap_at(8, s(25)));
    assert!(!second_from(19_000).has_overlap_at(9, s(25)));
    assert!(!second_from(20_000).has_overlap_at(8, s(25)));
}

#[test]
fn the_contacts_are_those_of_the_plan_in_force() {
    let scenario = with_upload(&[[1, 2, 0, 30, 0]], s(20), &[[1, 2, 40, 45, 0]]);
    let windows = |time| Entries::of(&scenario, link(&scenario, 1, 2), time).windows();
    assert_eq!([windows(s(19)), windows(s(20))].concat(), [s(0)..s(30), s(40)..s(45)]);
}
