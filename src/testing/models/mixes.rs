//! Whatever the mix of models: bundles add up, storage is never exceeded, no link carries more than
//! its rate, nothing moves where it may not, and nothing arrives before the oracle or the bound allows.

use std::collections::{BTreeMap, BTreeSet};

use super::random::{ALL, BY_TABLE, IDEAL, for_each_mix};
use super::{record, sends_in_bursts};
use crate::check::oracle::Oracle;
use crate::job::estimate::flow::{Bound, Effort};
use crate::routing::Algorithm;
use crate::scenario::EngineKind;
use crate::scenario::Scenario;
use crate::scenario::features::{FEATURES, Feature, Support};
use crate::sim::Coverage;
use crate::sim::history::{Cargo, Departure, Event, Fate, Form, Obstacle};
use crate::testing::Recorded;
use crate::units::{NodeId, Size, Time};

fn check_counts(scenario: &Scenario, history: &Recorded) {
    let ids: Vec<_> = history.journeys.iter().map(|journey| journey.id).collect();
    assert_eq!(ids, (1..=scenario.creations().count() as u64).collect::<Vec<_>>());
    for (journey, creation) in history.journeys.iter().zip(scenario.creations()) {
        let is_hdtn = scenario.engine == EngineKind::HdtnModel;
        assert_eq!(journey.created, creation.time);
        assert!(
            journey.size == creation.size
                || (is_hdtn && journey.size == scenario.hdtn_nodes.size_on_the_wire(creation.size))
        );
        // An HDTN node looks at a bundle's lifetime only in its storage.
        assert!(
            scenario.flows[journey.flow]
                .lifetime
                .is_none_or(|lifetime| is_hdtn || journey.ended <= journey.created + lifetime)
        );
    }
}

/// Adds up the stays, which does not rely on the engine's own count.
fn check_storage(scenario: &Scenario, history: &Recorded) {
    let (mut changes, mut on_disk) = (Vec::new(), Vec::new());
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
            Event::Disk { time, node, cargo, is_freed, .. } => {
                on_disk.push((node, time, if is_freed { -1 } else { 1 } * cargo.size.0 as i64))
            }
            _ => {}
        }
    }
    if scenario.engine == EngineKind::HdtnModel {
        changes = on_disk;
    }
    changes.sort_unstable();
    let (mut stored, mut last) = (0, None);
    for (node, _, change) in changes {
        stored = if last.replace(node) == Some(node) { stored + change } else { change };
        let limit = scenario.nodes[scenario.network.index_of(node).unwrap()].storage;
        assert!(limit.is_none_or(|limit| stored <= limit.0 as i64), "node {node} holds {stored}");
    }
}

fn check_links(scenario: &Scenario, history: &Recorded) {
    let link = |from, to| scenario.network.link_between(from, to).unwrap();
    let mut uses = Vec::new();
    // An HDTN node goes on sending when its link is gone.
    if scenario.engine == EngineKind::HdtnModel {
        return;
    }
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
    for (position, &(link, start, end, Size(bytes))) in uses.iter().enumerate() {
        let (lanes, settings) = (scenario.lanes_of(link), &scenario.links[link]);
        let beside = uses[..position].iter().rev().take_while(|it| it.0 == link).filter(|it| start < it.2);
        assert!(beside.count() < lanes.len(), "too many at once at {start} on link {link}");
        assert!(
            !settings.outages.iter().any(|outage| outage.start < end && start < outage.end),
            "during an outage"
        );
        // A nanosecond may be shared with the bundle before, and an unlimited link needs none.
        let (start, end) = (start - Time::TICK, end + Time::TICK);
        let bits = lanes
            .flat_map(|lane| scenario.lane(lane).timeline.segments())
            .filter(|it| it.start < end && start < it.end)
            .map(|it| match it.rate.to_bps() {
                0 => f64::INFINITY,
                bps => bps as f64 * (it.end.min(end) - it.start.max(start)).as_secs_f64(),
            });
        assert!(
            8.0 * bytes as f64 <= bits.sum::<f64>() + 1e-3,
            "{bytes} bytes from {start} to {end} on link {link}"
        );
    }
}

fn check_what_may_not_move(scenario: &Scenario, history: &Recorded) {
    let failures = |node| &scenario.nodes[scenario.network.index_of(node).unwrap()].failures;
    let is_down = |node, start, end| failures(node).iter().any(|down| down.start < end && start < down.end);
    for event in &history.events {
        let is_lawful = match *event {
            Event::Sent(hop) => {
                let (link, policy) = (
                    scenario.network.link_between(hop.from, hop.to).unwrap(),
                    scenario.flows[hop.cargo.flow].policy,
                );
                let is_open = |lane| {
                    scenario.may_use(policy, lane) && scenario.lane(lane).timeline.at(hop.time).is_some()
                };
                let is_allowed =
                    policy == 0 || hop.cargo.form == Form::Signal || scenario.lanes_of(link).any(is_open);
                // A convergence layer may pause a transmission, and its frames tell when it sends.
                let has_frames =
                    scenario.engine == EngineKind::HdtnModel || scenario.layer_of(link).is_some();
                let (end, landing) = (hop.time + hop.length, hop.time + hop.length + hop.owlt);
                let is_its_end = |it: &Event| matches!(*it, Event::Left { time, bundle, why: Departure::Fate(_), .. } if bundle == hop.bundle && (end..=landing).contains(&time));
                is_allowed
                    && !(sends_in_bursts(scenario)
                        && is_down(hop.from, hop.time + hop.length, hop.time + hop.length))
                    && (has_frames || !is_down(hop.from, hop.time, hop.time + hop.length))
                    && (hop.is_lost
                        || !is_down(hop.to, landing, landing)
                        || history.events.iter().any(is_its_end))
            }
            Event::Frames { time, from, length, .. } | Event::RoutingMessage { time, from, length, .. } => {
                sends_in_bursts(scenario) || !is_down(from, time, time + length)
            }
            Event::Ended { time, node, fate: Fate::Delivered, .. } => !is_down(node, time, time),
            _ => true,
        };
        assert!(is_lawful, "{event:?}");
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
    for_each_mix(1_500, ALL, |mix, algorithm| {
        let mix = mix.with_slips();
        let scenario = mix.scenario();
        let history = record(&scenario, algorithm, Coverage::AsNeeded);
        [check_counts, check_storage, check_links, check_what_may_not_move, check_arrivals]
            .iter()
            .for_each(|check| check(&scenario, &history));
        for (all, needed) in
            record(&scenario, algorithm, Coverage::AllRouters).journeys.iter().zip(&history.journeys)
        {
            // A route that is found on demand has no past that could name a lost link.
            let may_differ =
                mix.toml.contains("on_demand") && needed.fate == Fate::Pending(Obstacle::NoRoute);
            // An LTP outduct's pings count from the start of its node.
            let may_differ = may_differ || mix.toml.contains("'ltp'");
            assert!(all == needed || may_differ, "routers' start matters: {all:?} against {needed:?}");
        }
        fates.extend(history.journeys.iter().map(|journey| journey.fate.name()));
    });
    let wanted =
        ["delivered", "pending", "expired", "storage_full", "lost", "pushed_out", "early_drop", "node_down"];
    let mut unmet =
        wanted.into_iter().chain(["link_timeout", "after_contact"]).filter(|it| !fates.contains(it));
    assert_eq!(unmet.next(), None, "{fates:?}");
}

#[test]
fn no_run_delivers_more_than_the_bound_and_an_exact_bound_has_left_nothing_out() {
    const LEFT_OUT: [&str; 7] =
        ["link.loss", "link.ber", "link.bursts", "link.fec", "link.arq", "link.tcp", "node.bundles"];
    for_each_mix(240, IDEAL, |mix, algorithm| {
        let scenario = mix.with_slips().scenario();
        let (bound, history) = (
            Bound::of(&scenario, Effort::of_pieces(2_000)),
            record(&scenario, algorithm, Coverage::AsNeeded),
        );
        let delivered =
            history.journeys.iter().zip(scenario.creations()).filter(|it| it.0.fate == Fate::Delivered);
        assert!(delivered.map(|(_, creation)| creation.size.0).sum::<u64>() <= bound.bound_bytes);
        assert!(!bound.exact || bound.bound_bytes == 0 || !LEFT_OUT.iter().any(|key| scenario.has_key(key)));
    });
}

/// The rows of the table of features that shape a run under `engine`. The others say how it is judged.
fn honoured(engine: EngineKind) -> Vec<(usize, &'static Feature)> {
    let shapes_a_run =
        |it: &Feature| !it.keys.starts_with("expect") && it.keys != "router" && it.keys != "outage.told_by";
    // A condition that only another engine minds is no feature of this one.
    let is_own =
        |it: &Feature| it.condition.is_none_or(|(words, _)| words.is_empty() || words.contains("on_demand"));
    // Among ideal nodes, only a real router reads HDTN's config.
    let is_own = |it: &Feature| is_own(it) && (it.keys != "hdtn_config" || engine != EngineKind::Ideal);
    // A node's own config is a file, and has mixes of its own among the tests of deployments.
    let is_own = |it: &Feature| is_own(it) && !it.keys.starts_with("node.hdtn_config");
    FEATURES
        .iter()
        .enumerate()
        .filter(|(_, it)| it.under(engine) == Support::Honoured && shapes_a_run(it) && is_own(it))
        .collect()
}

#[test]
fn the_mixes_have_every_honoured_pair_of_features_under_every_router_that_allows_it() {
    let mut met = BTreeSet::new();
    for_each_mix(1_500, ALL, |mix, algorithm| {
        let mix = mix.with_slips();
        let scenario = mix.scenario();
        assert_eq!(scenario.fit_for(scenario.engine).map(|warnings| warnings.len()).ok(), Some(0));
        let has_any_key = |it: &Feature| it.keys.split(' ').any(|key| scenario.has_key(key));
        let is_used = |(_, it): &(usize, &Feature)| {
            it.condition.map_or_else(|| has_any_key(it), |(_, test)| test(&scenario))
        };
        let used = Vec::from_iter(honoured(scenario.engine).into_iter().filter(is_used).map(|(row, _)| row));
        for &one in &used {
            met.extend(used.iter().map(|&other| (scenario.engine as usize, algorithm.name(), one, other)));
        }
    });
    for (engine, algorithms) in [(EngineKind::Ideal, &Algorithm::ALL[..]), (EngineKind::HdtnModel, &BY_TABLE)]
    {
        for (&algorithm, (first, one)) in
            algorithms.iter().flat_map(|it| honoured(engine).into_iter().map(move |row| (it, row)))
        {
            for (second, other) in honoured(engine) {
                let has = |key| [one, other].iter().any(|it| it.keys.starts_with(key));
                let is_refused = (has("link_types") && (has("contact") || has("slip")))
                    || (has("route_tables") && algorithm != Algorithm::Cgr);
                let is_met = met.contains(&(engine as usize, algorithm.name(), first, second));
                assert!(is_met != is_refused, "`{}` with `{}` under {algorithm}", one.keys, other.keys);
            }
        }
    }
}
