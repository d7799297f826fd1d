//! TCP in whole runs, against arithmetic and against the formula of Padhye, Firoiu, Towsley and Kurose.

use super::{record, run};
use crate::routing::Algorithm;
use crate::scenario::models::convergence::Incident;
use crate::sim::Coverage;
use crate::sim::history::{Event, Fate};
use crate::testing::{Recorded, contact, scenario};
use crate::units::Time;

/// Node 1 sends as fast as it can for `seconds`. `rates` are those of its link and the return link.
fn saturate(rates: [u64; 2], owlt_ms: u64, seconds: u64, keys: &str) -> Recorded {
    saturate_with("size = '1 TB'", rates, owlt_ms, seconds, keys)
}

fn saturate_with(traffic: &str, [forth, back]: [u64; 2], owlt_ms: u64, seconds: u64, keys: &str) -> Recorded {
    let contacts = [[1, 2, forth], [2, 1, back]]
        .map(|[from, to, bps]| contact([from, to, 0, 1_000_000_000_000, bps, owlt_ms], Time(1_000_000)));
    let toml = format!(
        "duration = {seconds}\ntraffic = {{ from = 1, to = 2, {traffic} }}\nlink = {{ from = 1, to = 2, {keys} }}"
    );
    record(&scenario(&contacts, &toml), Algorithm::Cgr, Coverage::AsNeeded)
}

/// The bytes delivered each second, from 100 s to `end`.
fn goodput(history: &Recorded, end: u64) -> f64 {
    let span = Time::seconds(100)..Time::seconds(end);
    let bytes = history.events.iter().map(|event| match *event {
        Event::Streamed { time, size, .. } if span.contains(&time) => size.0,
        _ => 0,
    });
    bytes.sum::<u64>() as f64 / (end - 100) as f64
}

fn count(history: &Recorded, wanted: Incident) -> usize {
    history
        .events
        .iter()
        .filter(|it| matches!(it, Event::Incident { incident, .. } if *incident == wanted))
        .count()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() <= tolerance, "{value} is not {expected}");
}

/// 1,040 bytes take 1 s and 40 bytes take 2 s, so the handshake takes 1/26 + 2 s and two light times.
#[test]
fn a_bundle_follows_the_handshake_and_later_ones_need_none_until_the_link_has_been_down() {
    let contacts = [[1, 2, 0, 100, 8_320, 3], [1, 2, 101, 200, 8_320, 3], [2, 1, 0, 200, 160, 3]];
    let toml = "link = { from = 1, to = 2, tcp = { min_timeout = 30 } }\n\
                traffic = { from = 1, to = 2, size = 2000, interval = 60, count = 3 }";
    assert_eq!(
        run(&contacts, toml).fates(),
        ["delivered 13.038461539", "delivered 65", "delivered 133.038461539"]
    );
}

#[test]
fn the_window_over_the_round_trip_is_the_limit_whatever_the_size_of_bundles() {
    // With the time of a segment and of an acknowledgement.
    let round_trip = |header: f64| 0.5 + (1_000.0 + 2.0 * header) * 8.0 / 1e8;
    for (traffic, keys, expected) in [
        ("size = '1 TB'", "", 64_000.0 / round_trip(40.0)),
        ("size = 1500, count = 20000", "variant = 'reno'", 64_000.0 / round_trip(40.0)),
        ("size = 100, count = 40000", "window = 8000", 8_000.0 / round_trip(40.0)),
        ("size = '1 TB'", "window = '500 kB', timestamps = true", 500_000.0 / round_trip(52.0)),
    ] {
        let history = saturate_with(traffic, [100_000_000; 2], 250, 200, &format!("tcp = {{ {keys} }}"));
        assert_near(goodput(&history, 200), expected, 0.005);
    }
}

#[test]
fn a_full_link_carries_its_rate_less_headers_and_error_correction() {
    let carried = |keys| goodput(&saturate([400_000; 2], 250, 200, keys), 200);
    assert_near(carried("tcp = true"), 50_000.0 * 1_000.0 / 1_040.0, 0.001);
    assert_near(carried("tcp = { timestamps = true }"), 50_000.0 * 1_000.0 / 1_052.0, 0.001);
    // Without the code, more than half of the segments would be lost.
    let coded = "tcp = true, ber = 1e-4, fec = { data = 1040, block = 1300, corrects = 10 }";
    assert_near(carried(coded), 50_000.0 * 1_000.0 / 1_300.0, 0.001);
}

#[test]
fn random_losses_give_the_throughput_of_padhyes_formula() {
    for variant in ["reno", "newreno", "sack", "fack"] {
        for (loss, owlt_ms) in [0.001, 0.005, 0.02f64].into_iter().flat_map(|loss| [(loss, 50), (loss, 250)])
        {
            let (round_trip, timeout) = (2.0 * owlt_ms as f64 / 1e3, 1.0);
            let formula = 1_000.0
                / (round_trip * (2.0 * loss / 3.0).sqrt()
                    + timeout
                        * (3.0 * (3.0 * loss / 8.0).sqrt()).min(1.0)
                        * loss
                        * (1.0 + 32.0 * loss * loss));
            // For about 2,000 losses.
            let seconds = 100 + (2_000.0 * 1e3 / loss / formula) as u64;
            let keys = format!("loss = {loss}, tcp = {{ variant = '{variant}', window = '1 MB' }}");
            let found = goodput(&saturate([1_000_000_000; 2], owlt_ms, seconds, &keys), seconds);
            println!(
                "{variant}, loss {loss}, round trip {round_trip} s: {:.3} of the formula",
                found / formula
            );
            if variant != "reno" && (loss, owlt_ms) == (0.02, 50) {
                // Here a third of the formula is Reno's time-outs, which the other variants mostly avoid.
                let without_timeouts = 1_000.0 / (round_trip * (2.0 * loss / 3.0).sqrt());
                assert!((formula..without_timeouts).contains(&found), "{variant}: {found}");
            } else {
                assert_near(found, formula, 0.2);
            }
        }
    }
}

/// The queue overflows at the end of slow start, and loses every second segment of a window.
#[test]
fn sack_recovers_many_losses_of_one_window_with_no_timeout_and_reno_does_not() {
    let incidents = |variant| {
        let keys = format!("tcp = {{ variant = '{variant}', window = 40000, queue = 10 }}");
        let history = saturate_with("size = 100000", [400_000; 2], 250, 100, &keys);
        assert_eq!(history.journeys[0].fate, Fate::Delivered);
        [Incident::QueueDrop, Incident::FastRetransmit, Incident::Timeout].map(|it| count(&history, it))
    };
    for variant in ["sack", "fack"] {
        assert!(matches!(incidents(variant), [(4..), 1, 0]), "{variant}: {:?}", incidents(variant));
    }
    assert!(matches!(incidents("reno"), [(4..), _, (1..)]), "{:?}", incidents("reno"));
}

/// 4,800 bit/s are 15 acknowledgements of 40 bytes a second.
#[test]
fn a_slow_return_link_limits_the_downlink_until_its_acknowledgements_are_thinned() {
    let carried =
        |back, keys| goodput(&saturate([400_000, back], 250, 500, &format!("tcp = {{ {keys} }}")), 500);
    let full = 50_000.0 * 1_000.0 / 1_040.0;
    assert_near(carried(4_800, ""), 15.0 * 1_000.0, 0.001);
    assert_near(carried(4_800, "delayed_ack = true"), 15.0 * 2_000.0, 0.001);
    assert_near(carried(4_800, "timestamps = true"), 600.0 / 52.0 * 1_000.0, 0.001);
    assert_near(carried(4_800, "ack_booster = true"), full, 0.001);
    assert_near(carried(64_000, ""), full, 0.001);
}

#[test]
fn random_early_drop_keeps_the_queue_short_and_the_link_busy() {
    let outcome = |more| {
        let keys = format!("tcp = {{ window = '1 MB', queue = 100 {more} }}");
        let history = saturate_with("size = 1000, count = 30000", [400_000; 2], 10, 500, &keys);
        let mut times: Vec<_> = history.hops().map(|hop| hop.length.as_secs_f64()).collect();
        times.sort_by(f64::total_cmp);
        (times[times.len() / 2] * 50_000.0 / 1_040.0, goodput(&history, 500))
    };
    // A tail-drop queue swings between half full and full. RED holds it near its `min`, a quarter.
    let ((tail, _), (early, carried)) = (outcome(""), outcome(", early_drop = {}"));
    assert!((50.0..100.0).contains(&tail) && (12.0..37.0).contains(&early), "{tail} and {early} segments");
    assert_near(carried, 50_000.0 * 1_000.0 / 1_040.0, 0.02);
}

#[test]
fn a_bundle_that_expires_leaves_the_stream_and_the_others_go_on() {
    let contacts = [[1, 2, 0, 999, 8_320, 0], [2, 1, 0, 999, 0, 0]];
    let toml = "link = { from = 1, to = 2, tcp = { min_timeout = 30 } }\n\
                traffic = [{ from = 1, to = 2, size = 2000 }, { from = 1, to = 2, size = 9000, lifetime = 0.5 }, { from = 1, to = 2 }]";
    // The initial window has two segments of the second bundle, which must still be sent.
    assert_eq!(
        run(&contacts, toml).fates(),
        ["delivered 2.038461539", "expired 0.5", "delivered 5.038461539"]
    );
}

/// The answer to the SYN waits for a bundle on the return link, which would have taken until 100 s.
#[test]
fn packets_behind_a_bundle_go_as_soon_as_that_expires() {
    let toml = "link = { from = 1, to = 2, tcp = { min_timeout = 30 } }\n\
                traffic = [{ from = 2, to = 1, size = 100000, lifetime = 5 }, { from = 1, to = 2, start = 1 }]";
    assert_eq!(
        run(&[[1, 2, 0, 999, 8_000, 0], [2, 1, 0, 999, 8_000, 0]], toml).fates(),
        ["expired 5", "delivered 6.08"]
    );
}

#[test]
fn a_bundle_that_waits_for_a_return_link_says_so() {
    for layer in ["tcp", "arq"] {
        let toml = format!("link = {{ from = 1, to = 2, {layer} = true }}\ntraffic = {{ from = 1, to = 2 }}");
        let history = run(&[[1, 2, 0, 10, 8_000, 0], [2, 1, 20, 30, 8_000, 0]], &toml);
        assert_eq!(history.journeys[0].fate.obstacle().unwrap().name(), "no_return_link");
    }
}
