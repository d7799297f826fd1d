use super::fixtures::*;
use crate::check::plan::{PlanCheck, check};
use crate::plan::ContactPlan;
use crate::plan::write::hdtn_text;

fn checked(text: String) -> PlanCheck {
    check(&ContactPlan::of_hdtn_text("plan.json", text).unwrap()).unwrap()
}

fn warns(windows: &[Window], words: &str) -> bool {
    checked(hdtn_text(&contacts(windows))).warnings.iter().any(|warning| warning.cause.contains(words))
}

#[test]
fn only_contacts_that_carry_something_are_counted() {
    let found = checked(hdtn_text(&contacts(&[[1, 2, 5, 10, 0], [2, 3, 7, 20, 0], [3, 4, 30, 30, 0]])));
    assert_eq!((found.contacts, found.nodes, found.span), (2, 3, Some((s(5), s(20)))));
}

#[test]
fn a_sound_plan_has_no_warning() {
    assert!(!warns(&[[1, 2, 0, 10, 0], [2, 1, 0, 10, 0], [1, 2, 11, 20, 0]], ""));
}

#[test]
fn contacts_of_one_pair_overlap_touch_or_are_apart() {
    let second_from =
        |start| ["overlaps", "touches"].map(|words| warns(&[[1, 2, 0, 10, 0], [1, 2, start, 20, 0]], words));
    assert_eq!([9, 10, 11].map(second_from), [[true, false], [false, true], [false, false]]);
    // The first contact outlasts the second.
    assert!(!warns(&[[1, 2, 0, 30, 0], [1, 2, 5, 10, 0], [1, 2, 10, 20, 0]], "touches"));
}

#[test]
fn hdtn_keeps_a_link_down_only_if_touching_contacts_are_listed_backwards() {
    let [early, late] = [[1, 2, 0, 10, 0], [1, 2, 10, 20, 0]];
    assert!(warns(&[late, early], "HDTN keeps the link down"));
    assert!(!warns(&[early, late], "HDTN keeps the link down"));
}

#[test]
fn node_0_and_a_contact_to_oneself_are_named() {
    assert_eq!([0, 1].map(|from| warns(&[[from, 2, 0, 10, 0]], "node 0")), [true, false]);
    assert_eq!([1, 2].map(|to| warns(&[[1, to, 0, 10, 0]], "to itself")), [true, false]);
}

#[test]
fn hdtns_timer_drops_a_contact_only_if_its_id_is_repeated_too() {
    let drops = |second_id: u64| {
        let entry =
            |id| format!(r#"{{"contact": {id}, "source": 1, "dest": 2, "startTime": 0, "endTime": 9}}"#);
        let found = checked(format!(r#"{{"contacts": [{}, {}]}}"#, entry(0), entry(second_id)));
        found.warnings.iter().any(|warning| warning.cause.contains("link timer drops"))
    };
    assert_eq!([0, 1].map(drops), [true, false]);
}

#[test]
fn reach_depends_on_the_order_of_contacts_in_time() {
    let onward_until = |end| warns(&[[1, 2, 10, 20, 0], [2, 3, 0, end, 0]], "1 to 3");
    assert_eq!([10, 11].map(onward_until), [true, false]);
    assert!(warns(&[[1, 2, 0, 10, 0]], "to which no contact leads: 1"));
}
