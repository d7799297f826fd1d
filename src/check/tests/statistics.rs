use super::fixtures::*;
use crate::check::statistics::{Row, Scope, Statistics, mark_of, time_up};
use crate::scenario::Sampling;
use crate::sim::history::{Cargo, Departure, Event, Fate, Form, History, Hop, Stay};
use crate::units::{NodeId, Size, Time};

const LINK: Scope = Scope::Link(NodeId(1), NodeId(3));
const SOURCE: Scope = Scope::Node(NodeId(1));

/// A scope's total over a run of 50 s, and its intervals of 10 s.
fn rows(scope: Scope, warm_up: Time, events: &[Event]) -> (Row, Vec<Row>) {
    let scenario = scenario_of(&[[1, 3, 0, 25, 0]], "traffic = { from = 1, to = 3 }");
    let mut statistics = Statistics::new(&scenario, Sampling { warm_up, interval: s(10) });
    events.iter().for_each(|event| statistics.record(event).unwrap());
    let (_, total) = statistics.totals().find(|(it, _)| *it == scope).unwrap();
    (total, statistics.over_time(scope).collect())
}

fn total(scope: Scope, events: &[Event]) -> Row {
    rows(scope, Time::ZERO, events).0
}

/// A bundle of 1,000 bytes is created at time 0, and takes 1 s to send from `time` on.
fn delivery(time: Time) -> [Event; 3] {
    let hop = Hop { stay: Stay { length: time, stored: Size(1_000) }, ..hop(1, 3, time) };
    [created(1, s(0), 1_000), Event::Sent(hop), ended(time + s(1), 3, Fate::Delivered)]
}

#[test]
fn a_bundle_is_queued_until_it_starts_and_stored_until_it_has_left() {
    let all = total(Scope::Total, &delivery(s(4)));
    assert_eq!([all.created, all.delivered, all.transmissions, all.dropped], [1, 1, 1, 0]);
    assert_eq!((all.wait_mean_s, all.delay_mean_s), (Some(4.0), Some(5.0)));
    assert_eq!((all.queue_mean, all.throughput_bps), (4.0 / 50.0, 8_000.0 / 50.0));
    let source = total(SOURCE, &delivery(s(4)));
    assert_eq!((source.stored_mean_bytes, source.stored_peak_bytes), (Some(5_000.0 / 50.0), Some(1_000)));
    assert_eq!(total(Scope::Total, &delivery(s(0))).queue_mean, 0.0);
}

#[test]
fn utilisation_is_of_the_time_for_which_the_link_is_up() {
    assert_eq!(total(LINK, &delivery(s(4))).utilisation, Some(1.0 / 25.0));
    assert_eq!(total(SOURCE, &delivery(s(4))).utilisation, None);
    let scenario = scenario_of(&[[1, 2, 5, 40, 0]], OUTAGE_10_TO_30);
    assert_eq!(
        [10, 30, 50].map(|end| time_up(&scenario, link(&scenario, 1, 2), &(s(0)..s(end)))),
        [5, 5, 15].map(s)
    );
}

#[test]
fn bits_count_in_the_interval_in_which_they_are_sent() {
    let throughputs = |time| {
        rows(LINK, Time::ZERO, &delivery(time)).1.iter().map(|row| row.throughput_bps).collect::<Vec<_>>()
    };
    assert_eq!(throughputs(ms(9_750)), [2_000.0 / 10.0, 6_000.0 / 10.0]);
    assert_eq!(throughputs(s(8)), [8_000.0 / 10.0]);
}

#[test]
fn the_warm_up_is_left_out() {
    let (all, _) = rows(Scope::Total, s(10), &delivery(s(14)));
    assert_eq!((all.created, all.delivered, all.queue_mean), (0, 1, 4.0 / 40.0));
    assert_eq!(rows(Scope::Total, s(10), &delivery(s(8))).0.delivered, 0);
}

#[test]
fn a_transmission_that_is_cut_off_is_no_wait_and_no_throughput() {
    let [created, sent, ended] = delivery(s(4));
    let cut_off = Event::CutOff { time: s(1), bundle: 1, from: NodeId(1), to: NodeId(3), length: ms(500) };
    let link = total(LINK, &[created, cut_off, sent, ended]);
    assert_eq!(
        (link.wait_mean_s, link.utilisation, link.throughput_bps),
        (Some(3.5), Some(1.5 / 25.0), 160.0)
    );
}

#[test]
fn a_lost_transmission_is_a_drop_of_its_link_and_no_throughput() {
    let counts = |is_lost| {
        let link = total(LINK, &[Event::Sent(Hop { is_lost, ..hop(1, 3, s(0)) })]);
        (link.dropped_by_reason["lost"], link.throughput_bps)
    };
    assert_eq!([true, false].map(counts), [(1, 0.0), (0, 160.0)]);
}

#[test]
fn a_node_that_overflows_is_marked_full_and_a_dropped_signal_is_no_bundle() {
    let dropping = |(fate, form)| {
        let (cargo, stay) = (Cargo { form, ..whole(1_000) }, Stay::default());
        let left =
            Event::Left { time: s(1), bundle: 1, node: NodeId(1), cargo, stay, why: Departure::Fate(fate) };
        let source = total(SOURCE, &[left]);
        (source.dropped, source.mark)
    };
    let drops =
        [(Fate::StorageFull, Form::Whole), (Fate::Expired, Form::Whole), (Fate::Expired, Form::Signal)];
    assert_eq!(drops.map(dropping), [(1, Some(100)), (1, None), (0, None)]);
}

#[test]
fn skipped_laps_of_a_loop_count_in_their_own_intervals() {
    // The first transmission ends at 1 s, and the repeats at 3, 5, ... 13 s.
    let (link, intervals) =
        rows(LINK, Time::ZERO, &[Event::Repeated { hop: hop(1, 3, s(0)), times: 6, period: s(2) }]);
    assert_eq!(intervals.iter().map(|row| row.transmissions).collect::<Vec<_>>(), [4, 2]);
    assert_eq!(link.utilisation, Some(6.0 / 25.0));
}

#[test]
fn a_load_is_marked_from_80_percent_and_from_what_rounds_to_100() {
    assert_eq!([0.799, 0.8, 0.994, 0.995].map(mark_of), [None, Some(80), Some(80), Some(100)]);
}
