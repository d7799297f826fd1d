use super::fixtures::Said::{ContactBegins, ContactEnds, GatesLinks, Hold, Release, Withdraw};
use super::fixtures::*;
use crate::units::{NodeId, Time};

#[test]
fn a_route_stands_from_when_it_is_first_given_until_it_changes() {
    let scenario = scenario_of(&fork(5), "");
    let tables = tables(&scenario, &[(s(5), 1, by(2)), (s(7), 1, by(2)), (s(10), 1, Withdraw { to: 3 })]);
    let at = |time| {
        let (entry, until) = tables.route(node(1), node(3), s(time));
        (entry.next_hop, entry.since..until)
    };
    assert_eq!(
        [4, 9, 10].map(at),
        [(None, s(0)..s(5)), (Some(NodeId(2)), s(5)..s(10)), (None, s(10)..Time::NEVER)]
    );
}

#[test]
fn a_next_hop_that_is_no_neighbour_keeps_the_link_and_a_withdrawal_does_not() {
    let scenario = scenario_of(&fork(5), "");
    let tables = tables(&scenario, &[(s(0), 1, by(2)), (s(1), 1, by(9)), (s(2), 1, Withdraw { to: 3 })]);
    let links = [1, 2].map(|time| tables.route(node(1), node(3), s(time)).0.link);
    assert_eq!(links, [Some(link(&scenario, 1, 2)), None]);
}

#[test]
fn a_hold_lasts_from_its_first_mention_until_its_release() {
    let scenario = scenario_of(&fork(5), "");
    let tables = tables(&scenario, &[(s(10), 1, Hold(2)), (s(15), 1, Hold(2)), (s(20), 1, Release(2))]);
    let link = link(&scenario, 1, 2);
    assert_eq!(
        [9, 10, 19, 20].map(|time| tables.held_since(link, s(time))),
        [None, Some(s(10)), Some(s(10)), None]
    );
    assert_eq!(
        [9, 10, 20].map(|time| tables.next_hold_change(node(1), s(time))),
        [s(10), s(20), Time::NEVER]
    );
    assert_eq!([9, 10].map(|time| tables.has_spoken_of(link, s(time))), [false, true]);
    assert_eq!([15, 25].map(|time| tables.last_release(node(1), s(time))), [s(0), s(20)]);
}

#[test]
fn a_hold_is_in_a_contact_only_if_it_outlasts_the_gap() {
    let scenario = scenario_of(&[[1, 2, 10, 20, 0]], "");
    let is_in_contact = |(release, until)| {
        tables(&scenario, &[(s(0), 1, Hold(2)), (s(release), 1, Release(2))])
            .has_held_in_contact(node(1), s(until))
    };
    assert_eq!([(11, 50), (10, 50), (11, 10)].map(is_in_contact), [true, false, false]);
}

#[test]
fn notices_and_gating_belong_to_the_node_that_gave_them() {
    let scenario = scenario_of(&fork(5), "");
    let script = [
        (s(0), 1, GatesLinks),
        (s(5), 1, ContactBegins { to: 3, bps: 80 }),
        (s(9), 1, ContactEnds { to: 3 }),
    ];
    let tables = tables(&scenario, &script);
    let notice = |from| {
        let (notice, until) = tables.notice(link(&scenario, from, 3), s(5));
        (notice.map(|it| it.rate_bps), until)
    };
    assert_eq!([1, 2].map(notice), [(Some(80), s(9)), (None, Time::NEVER)]);
    assert_eq!([1, 2].map(|number| tables.gates_links(node(number))), [true, false]);
}

#[test]
fn states_differ_by_a_nanosecond_but_not_by_a_repeated_route() {
    let scenario = scenario_of(&fork(5), "");
    let states = |script: &[Line]| tables(&scenario, script).states(node(1), &[node(3)]);
    let once = (s(1), 1, by(2));
    assert_ne!(states(&[once]), states(&[(s(1) + Time::TICK, 1, by(2))]));
    assert_eq!(states(&[once]), states(&[once, (s(2), 1, by(2))]));
}
