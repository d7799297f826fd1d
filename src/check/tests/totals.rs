use super::fixtures::*;
use crate::check::totals::{Counts, Latency, Totals};
use crate::sim::history::{Departure, Event, Fate, History, Hop, Obstacle, Stay};
use crate::units::{NodeId, Size, Time};

#[test]
fn every_bundle_counts_once_and_only_delivered_ones_have_hops_and_latency() {
    let mut totals = Totals::new(1);
    for journey in [
        journey(&[1, 2, 3], s(1)..s(8), Fate::Delivered),
        journey(&[1, 3], s(2)..s(5), Fate::Delivered),
        journey(&[1, 2, 1], s(0)..s(30), Fate::Expired),
        journey(&[1, 2], s(0)..s(50), Fate::Pending(Obstacle::NoRoute)),
    ] {
        totals.conclude(&journey).unwrap();
    }
    assert_eq!(totals.bundles, Counts { created: 4, delivered: 2, dropped: 1, pending: 1 });
    assert_eq!((totals.bytes.created, totals.bytes.delivered, totals.hops), (4_000, 2_000, 2 + 1));
    assert_eq!(totals.latencies, [s(7), s(3)]);
    assert_eq!((totals.flows[0].latency_range, totals.flows[0].loops), (Some([s(3), s(7)]), 1));
}

#[test]
fn lost_and_skipped_transmissions_count_and_one_that_is_cut_off_does_not() {
    let (mut totals, hop) = (Totals::new(1), hop(1, 2, s(0)));
    for event in [
        Event::Sent(hop),
        Event::Sent(Hop { is_lost: true, ..hop }),
        Event::Repeated { hop, times: 10, period: s(2) },
        Event::CutOff { time: s(30), bundle: 1, from: hop.from, to: hop.to, length: ms(500) },
    ] {
        totals.record(&event).unwrap();
    }
    assert_eq!(totals.transmissions, 1 + 1 + 10);
}

#[test]
fn repeated_frames_and_timeouts_of_custody_are_retransmissions() {
    let (mut totals, [from, to]) = (Totals::new(1), [1, 2].map(NodeId));
    let left =
        |why| Event::Left { time: s(9), bundle: 1, node: from, cargo: whole(1), stay: Stay::default(), why };
    let frames =
        Event::Frames { time: s(0), from, to, length: s(1), bytes: Size(700), frames: 7, repeats: 2 };
    for event in [frames, left(Departure::TimedOut), left(Departure::Released)] {
        totals.record(&event).unwrap();
    }
    assert_eq!(totals.retransmissions, 2 + 1);
}

#[test]
fn percentiles_are_by_nearest_rank() {
    let of_1_to = |last| Latency::of(&mut (1..=last).rev().map(s).collect::<Vec<_>>());
    let figures = |last| {
        let Latency { mean, p50, p95, max } = of_1_to(last);
        [mean, p50, p95, max]
    };
    assert_eq!(figures(20), [10.5, 10.0, 19.0, 20.0].map(Some));
    assert_eq!(figures(21), [11.0, 11.0, 20.0, 21.0].map(Some));
    assert_eq!(figures(0), [None; 4]);
}

#[test]
fn the_mean_is_rounded_to_the_nearest_nanosecond() {
    let mean = |times: [u64; 3]| Latency::of(&mut times.map(Time)).mean;
    assert_eq!([[0, 0, 1], [0, 1, 1]].map(mean), [Some(0.0), Some(1e-9)]);
}
