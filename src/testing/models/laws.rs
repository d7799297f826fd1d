//! What the statistics of any run must obey, whatever its models.

use std::collections::BTreeMap;

use super::random::{ALL, IDEAL, Mix, for_each_mix};
use super::{record, sends_in_bursts};
use crate::check::statistics::{Row, Scope, Statistics};
use crate::check::totals::Totals;
use crate::routing::Algorithm;
use crate::scenario::{Sampling, Scenario};
use crate::sim::Coverage;
use crate::sim::history::{Departure, Event, Form, History};
use crate::testing::Recorded;
use crate::units::{NodeId, Time};

const SECONDS: f64 = 200.0;

/// Intervals are shorter than many a transmission, and have no common measure with the plan.
pub fn measure(scenario: &Scenario, algorithm: Algorithm) -> (Recorded, Statistics<'_>) {
    let history = record(scenario, algorithm, Coverage::AsNeeded);
    let mut statistics =
        Statistics::new(scenario, Sampling { warm_up: Time::ZERO, interval: Time(700_000_000) });
    history.events.iter().for_each(|event| statistics.record(event).unwrap());
    (history, statistics)
}

#[track_caller]
pub fn assert_close(one: f64, other: f64, what: impl std::fmt::Debug) {
    assert!((one - other).abs() <= 1e-4 + 1e-9 * one.abs(), "{what:?}: {one} against {other}");
}

fn seconds(row: &Row) -> f64 {
    row.end_s - row.start_s
}

#[test]
fn no_link_carries_more_than_its_rate_in_any_interval() {
    let mut full = 0;
    for_each_mix(360, ALL, |mix, algorithm| {
        let scenario = mix.scenario();
        if sends_in_bursts(&scenario) {
            return;
        }
        let (network, (_, statistics)) = (&scenario.network, measure(&scenario, algorithm));
        for (index, link) in network.links.iter().enumerate() {
            for row in statistics.over_time(Scope::Link(network.nodes[link.from], network.nodes[link.to])) {
                let room = scenario
                    .lanes_of(index)
                    .flat_map(|lane| scenario.lane(lane).timeline.segments())
                    .map(|it| {
                        let time =
                            it.end.as_secs_f64().min(row.end_s) - it.start.as_secs_f64().max(row.start_s);
                        match it.rate.to_bps() {
                            _ if time < 0.0 => 0.0,
                            0 => f64::INFINITY,
                            bps => bps as f64 * time,
                        }
                    });
                let (bits, room) = (row.throughput_bps * seconds(&row), room.sum::<f64>());
                assert!(
                    bits <= room + 1e-3 && row.utilisation <= Some(1.000_001),
                    "{room} bits fit in {row:?}"
                );
                full += u32::from(bits > 0.999 * room && room > 0.0);
            }
        }
    });
    assert!(full > 1_000, "only {full} intervals were full");
}

/// Counts, bits and areas.
fn amounts(row: &Row) -> [f64; 8] {
    let [a, b, c, d, e] =
        [row.created, row.delivered, row.dropped, row.transmissions, row.retransmissions].map(|it| it as f64);
    let [f, g, h] = [row.throughput_bps, row.queue_mean, row.stored_mean_bytes.unwrap_or(0.0)]
        .map(|it| it * seconds(row));
    [a, b, c, d, e, f, g, h]
}

fn sum(rows: impl Iterator<Item = Row>) -> [f64; 8] {
    rows.fold([0.0; 8], |sum, row| std::array::from_fn(|it| sum[it] + amounts(&row)[it]))
}

#[test]
fn statistics_add_up_to_the_summary() {
    for_each_mix(360, ALL, |mix, algorithm| {
        let scenario = mix.scenario();
        let ((history, statistics), mut totals) =
            (measure(&scenario, algorithm), Totals::new(scenario.flows.len()));
        history.events.iter().for_each(|event| totals.record(event).unwrap());
        history.journeys.iter().for_each(|journey| totals.conclude(journey).unwrap());
        for (scope, total) in statistics.totals() {
            let parts = sum(statistics.over_time(scope));
            parts
                .into_iter()
                .zip(amounts(&total))
                .for_each(|(parts, whole)| assert_close(parts, whole, scope));
        }
        let of = |is_meant: fn(&Scope) -> bool| {
            sum(statistics.totals().filter(|it| is_meant(&it.0)).map(|it| it.1))
        };
        let (total, counts) = (of(|it| *it == Scope::Total), totals.bundles);
        assert_eq!(total[..3], [counts.created, counts.delivered, counts.dropped].map(|it| it as f64));
        assert_close(total[5], 8.0 * totals.bytes.delivered as f64, "bits delivered");
        let (nodes, queues) =
            (of(|it| matches!(it, Scope::Node(_))), of(|it| matches!(it, Scope::Queue(..))));
        assert_eq!(nodes[3..5], [totals.transmissions as f64, totals.retransmissions as f64]);
        assert_eq!(of(|it| matches!(it, Scope::Link(..)))[3], nodes[3]);
        (2..8).for_each(|column| assert_close(queues[column], nodes[column], ("queues", column)));
        // Custody signals belong to no flow.
        let columns = (0..8).filter(|&column| column != 4 || scenario.custody.is_none());
        for parts in [of(|it| matches!(it, Scope::Flow(_))), of(|it| matches!(it, Scope::Priority(_)))] {
            columns.clone().for_each(|column| assert_close(parts[column], total[column], ("flows", column)));
        }
    });
}

/// Bundles in the network, on average, are their rate times their time in it: that time is spent
/// waiting, being sent, or in flight.
#[test]
fn queues_waits_and_throughput_obey_littles_law() {
    let mut flows_checked = 0;
    for_each_mix(360, IDEAL, |mix, algorithm| {
        let scenario = mix.scenario();
        let (history, statistics) = measure(&scenario, algorithm);
        let mut waited = vec![0.0; scenario.flows.len()];
        let journey = |bundle: u64| &history.journeys[bundle as usize - 1];
        history.journeys.iter().for_each(|it| waited[it.flow] += (it.ended - it.created).as_secs_f64());
        let mut is_simple: Vec<_> = scenario.flows.iter().map(|flow| !flow.custody).collect();
        for event in &history.events {
            let (bundle, start, length, times) = match *event {
                Event::Sent(hop) if hop.cargo.form != Form::Whole => {
                    is_simple[hop.cargo.flow] = false;
                    continue;
                }
                Event::Left { cargo, .. } => {
                    is_simple[cargo.flow] &= cargo.form == Form::Whole;
                    continue;
                }
                Event::Sent(hop) => (hop.bundle, hop.time, hop.length + hop.owlt, 1),
                Event::Repeated { hop, times, .. } => (hop.bundle, hop.time, hop.length + hop.owlt, times),
                Event::CutOff { bundle, time, length, .. } => (bundle, time, length, 1),
                _ => continue,
            };
            waited[journey(bundle).flow] -=
                length.min(journey(bundle).ended - start).as_secs_f64() * times as f64;
        }
        for (scope, row) in statistics.totals() {
            let area = row.queue_mean * SECONDS;
            match scope {
                Scope::Link(..) => {
                    assert_close(area, row.wait_mean_s.unwrap_or(0.0) * row.transmissions as f64, scope)
                }
                Scope::Flow(flow) if is_simple[flow] => {
                    assert_close(area, waited[flow], scope);
                    flows_checked += 1;
                }
                _ => {}
            }
        }
    });
    assert!(flows_checked > 1_000, "only {flows_checked} flows were whole throughout");
}

#[test]
fn a_source_never_has_more_bundles_waiting_than_it_has_alive() {
    let mut split = 0;
    for_each_mix(560, IDEAL, |mut mix: Mix, algorithm| {
        let (plans, toml) = (&mut mix.plans, &mix.toml);
        // Nothing comes back to node 1, so it has only its own bundles.
        plans.iter_mut().flatten().filter(|it| it.to == NodeId(1)).for_each(|it| it.end = it.start);
        // Its contacts are short, so that its bundles are split.
        let own = plans.iter_mut().flatten().filter(|it| it.from == NodeId(1));
        own.for_each(|it| it.end = it.end.min(it.start + Time(1_500_000_000)));
        let toml =
            toml.replace("custody = true", "").replace("fragment = true", "").replace("fragment = 300", "");
        mix.toml = toml.replace("count = 9", "count = 9\nfragment = true").replace("size = 0", "size = 3000");
        let scenario = mix.scenario();
        let (history, statistics) = measure(&scenario, algorithm);
        let mut lives = BTreeMap::new();
        for event in &history.events {
            match *event {
                Event::Sent(hop) if hop.from == NodeId(1) => {
                    split += u32::from(hop.cargo.form == Form::Fragment);
                    lives.insert(hop.bundle, hop.time + hop.length)
                }
                Event::Left { time, bundle, node: NodeId(1), why: Departure::Fate(_), .. } => {
                    lives.insert(bundle, time)
                }
                _ => None,
            };
        }
        let alive =
            lives.iter().map(|(&id, &end)| (end - history.journeys[id as usize - 1].created).as_secs_f64());
        let area = sum(statistics.over_time(Scope::Node(NodeId(1))))[6];
        assert!(area <= alive.sum::<f64>() + 1e-4, "{area}");
    });
    assert!(split > 100, "only {split} fragments were sent");
}
