//! Whatever the mix of models: bundles add up, storage is never exceeded, no link carries more than
//! its rate, and nothing arrives before the oracle allows.

use std::collections::{BTreeMap, BTreeSet};

use super::random::for_each_mix;
use super::record;
use crate::check::oracle::Oracle;
use crate::scenario::Scenario;
use crate::sim::Coverage;
use crate::sim::history::{Cargo, Event, Fate, Form};
use crate::testing::Recorded;
use crate::units::{NodeId, Size, Time};

fn check_counts(scenario: &Scenario, history: &Recorded) {
    let ids: Vec<_> = history.journeys.iter().map(|journey| journey.id).collect();
    assert_eq!(ids, (1..=scenario.creations().count() as u64).collect::<Vec<_>>());
    for (journey, creation) in history.journeys.iter().zip(scenario.creations()) {
        assert_eq!((journey.created, journey.size), (creation.time, creation.size));
        assert!(
            scenario.flows[journey.flow]
                .lifetime
                .is_none_or(|lifetime| journey.ended <= journey.created + lifetime)
        );
    }
}

/// Adds up the stays, which does not rely on the engine's own count.
fn check_storage(scenario: &Scenario, history: &Recorded) {
    let mut changes = Vec::new();
    let mut stay = |node: NodeId, from: Time, to: Time, cargo: Cargo| {
        if matches!(cargo.form, Form::Whole | Form::Fragment) {
            changes.extend([(node, from, cargo.size.0 as i64), (node, to, -(cargo.size.0 as i64))]);
        }
    };
    for event in &history.events {
        match *event {
            Event::Sent(hop) => stay(hop.from, hop.time - hop.stay.length, hop.time + hop.length, hop.cargo),
            Event::Left { time, node, cargo, stay: waited, .. } => {
                stay(node, time - waited.length, time, cargo)
            }
            _ => {}
        }
    }
    changes.sort_unstable();
    let mut stored = 0;
    for (node, _, change) in changes {
        stored += change;
        let limit = scenario.nodes[scenario.network.index_of(node).unwrap()].storage;
        assert!(limit.is_none_or(|limit| stored <= limit.0 as i64), "node {node} holds {stored}");
    }
}

fn check_links(scenario: &Scenario, history: &Recorded) {
    let link = |from, to| scenario.network.link_between(from, to).unwrap();
    let mut uses = Vec::new();
    for event in &history.events {
        match *event {
            Event::Sent(hop) => {
                let (link, models) = (link(hop.from, hop.to), &scenario.links[link(hop.from, hop.to)].models);
                if models.layer.is_none() {
                    uses.push((link, hop.time, hop.time + hop.length, models.code.coded(hop.cargo.size)));
                }
            }
            Event::Frames { time, from, to, length, bytes, .. }
            | Event::RoutingMessage { time, from, to, length, bytes } => {
                uses.push((link(from, to), time, time + length, bytes))
            }
            _ => {}
        }
    }
    uses.sort_unstable();
    for pair in uses.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        assert!(pair[0].2 <= pair[1].1, "two at once: {pair:?}");
    }
    for (link, start, end, Size(bytes)) in uses {
        let (timeline, settings) = (&scenario.network.links[link].timeline, &scenario.links[link]);
        assert!(
            !settings.outages.iter().any(|outage| outage.start < end && start < outage.end),
            "during an outage"
        );
        // A nanosecond may be shared with the bundle before, and an unlimited link needs none.
        let (start, end) = (start - Time::TICK, end + Time::TICK);
        let bits =
            timeline.segments().iter().filter(|it| it.start < end && start < it.end).map(|it| {
                match it.rate.to_bps() {
                    0 => f64::INFINITY,
                    bps => bps as f64 * (it.end.min(end) - it.start.max(start)).as_secs_f64(),
                }
            });
        assert!(
            8.0 * bytes as f64 <= bits.sum::<f64>() + 1e-3,
            "{bytes} bytes from {start} to {end} on link {link}"
        );
    }
}

fn check_arrivals(scenario: &Scenario, history: &Recorded) {
    let oracles: Vec<_> =
        (0..scenario.nodes.len()).map(|node| Oracle::new(&scenario.network, node)).collect();
    let mut landed: BTreeMap<_, u64> = BTreeMap::new();
    for hop in history.hops().filter(|hop| !hop.is_lost && hop.cargo.form != Form::Signal) {
        *landed.entry((hop.bundle, hop.to)).or_default() += hop.cargo.size.0;
    }
    for journey in history.journeys.iter().filter(|journey| journey.fate == Fate::Delivered) {
        let flow = scenario.flows[journey.flow];
        assert!(journey.ended >= oracles[flow.to].earliest(flow.from, journey.created), "{journey:?}");
        assert!(landed[&(journey.id, journey.destination)] >= journey.size.0, "{journey:?}");
    }
}

#[test]
fn any_mix_of_models_keeps_the_rules() {
    let mut fates = BTreeSet::new();
    for_each_mix(1_400, |mix, algorithm| {
        let scenario = mix.scenario();
        let history = record(&scenario, algorithm, Coverage::AsNeeded);
        [check_counts, check_storage, check_links, check_arrivals]
            .iter()
            .for_each(|check| check(&scenario, &history));
        assert!(
            record(&scenario, algorithm, Coverage::AllRouters).journeys == history.journeys,
            "routers' start matters"
        );
        fates.extend(history.journeys.iter().map(|journey| journey.fate.name()));
    });
    assert_eq!(fates.len(), 9, "not every fate was met: {fates:?}");
}
