//! Whatever the mix of models: bundles add up, storage is never exceeded, no link carries more than
//! its rate, and nothing arrives before the oracle allows.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::record;
use crate::check::oracle::Oracle;
use crate::input::Source;
use crate::models::Random;
use crate::plan::ContactPlan;
use crate::plan::write::hdtn_text;
use crate::routing::Algorithm;
use crate::scenario::{Carriage, Scenario};
use crate::sim::Coverage;
use crate::sim::history::{Cargo, Event, Fate, Form};
use crate::testing::{Recorded, contact, seeded};
use crate::units::{NodeId, Size, Time};

const NODES: u64 = 5;
/// Each line is one choice, of its alternatives or of nothing.
const TRAFFIC: &str = "arrivals = 'poisson' | arrivals = 'uniform' | arrivals = 'self-similar'
    size = 0 | size = [10, 9000] | size = { distribution = 'exponential', mean = 1500 }
    priority = 1 | priority = 4
    lifetime = 15 | lifetime = 90
    fragment = true | fragment = 300
    custody = true
    pick = 'random'
    copies = 3";
const NODE: &str = "storage = 4000 | storage = 9000; drop = 'oldest' | storage = 5000; drop = 'lowest-priority' | storage = 9000; drop = 'random-early'
    bundles = 6
    scheduler = 'round-robin' | scheduler = 'rate-based' | scheduler = 'adaptive'
    mttf = 90; mttr = 9";
const LINK: &str = "loss = 0.1 | ber = 1e-5 | loss = 1
    bursts = { enter = 0.1, leave = 0.5 } | bursts = { per = 'bit', enter = 2e-5, leave = 0.1 }
    fec = { data = 100, block = 127, corrects = 4 }
    arq = true | arq = { frame = 400, window = 3, tries = 4 } | arq = false
    mttf = 40; mttr = 5
    contact_failure = 0.2";
const TOP: &str = "upload = { time = 70, plan = '.' }
    contact = { from = 1, to = 4, start = 20, end = 60, rate = 9000 } | contact = { from = 2, to = 5, end = 90 }
    custody = { timeout = 5, avoid_full_for = 7 }";

fn choose(choices: &str, random: &mut Random) -> String {
    let line = |line: &str| {
        let alternatives: Vec<_> = line.split(" | ").chain([""]).collect();
        alternatives.choose(random).unwrap().replace("; ", "\n") + "\n"
    };
    choices.lines().map(line).collect()
}

fn random_plan(random: &mut Random) -> Arc<ContactPlan> {
    let mut contacts = Vec::new();
    for (from, to) in (1..=NODES).flat_map(|from| (1..=NODES).map(move |to| (from, to))) {
        for _ in 0..random.random_range(1..4) {
            let (start, length) = (random.random_range(0..150), random.random_range(0..50));
            let [bps, owlt] = [[0, 4_000, 8_000, 30_001], [0, 0, 1, 3]].map(|it| *it.choose(random).unwrap());
            contacts.push(contact([from, to, start, start + length, bps, owlt], Time::SECOND));
        }
    }
    ContactPlan::of_hdtn_text("plan", hdtn_text(&contacts)).unwrap().into()
}

fn random_scenario(seed: u64) -> Scenario {
    let random = &mut seeded(seed);
    let mut toml = format!("plan = '.'\nseed = {seed}\nduration = 200\n{}", choose(TOP, random));
    toml +=
        "hf = { channels = 3, handshake = 1, backoff = 2, give_up = 9, frame = 1, rates = [2400, 9600] }\n";
    for node in 1..=NODES {
        toml += &format!("[[node]]\nid = {node}\n{}", choose(NODE, random));
        toml += &format!("[[link]]\nfrom = {node}\nto = 'all'\nhf = false\n{}", choose(LINK, random));
        toml += &format!(
            "[[traffic]]\nfrom = {node}\nto = 'all'\ninterval = 12\ncount = 9\n{}",
            choose(TRAFFIC, random)
        );
    }
    toml += &choose("[[link]]; from = [3, 4, 5]; to = [3, 4, 5]; loss = 0.2", random);
    let random = std::cell::RefCell::new(random);
    Scenario::parse(Source::new("mix", toml), &[], |_, _| Ok(random_plan(&mut random.borrow_mut()))).unwrap()
}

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
                if let Carriage::Plain = models.carriage {
                    uses.push((link, hop.time, hop.time + hop.length, models.code.coded(hop.cargo.size)));
                }
            }
            Event::Frames { time, from, to, length, bytes, .. } => {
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
    for seed in 0..1_400 {
        let (scenario, algorithm) =
            (random_scenario(seed), Algorithm::ALL[seed as usize % Algorithm::ALL.len()]);
        let checked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let history = record(&scenario, algorithm, Coverage::AsNeeded);
            [check_counts, check_storage, check_links, check_arrivals]
                .iter()
                .for_each(|check| check(&scenario, &history));
            assert!(
                record(&scenario, algorithm, Coverage::AllRouters).journeys == history.journeys,
                "routers' start matters"
            );
            fates.extend(history.journeys.iter().map(|journey| journey.fate.name()));
        }));
        assert!(checked.is_ok(), "seed {seed} under {algorithm}");
    }
    assert_eq!(fates.len(), 9, "not every fate was met: {fates:?}");
}
