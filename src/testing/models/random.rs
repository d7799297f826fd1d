//! Scenarios that mix all the models at random, on five nodes.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::input::Source;
use crate::plan::write::hdtn_text;
use crate::plan::{Contact, ContactPlan};
use crate::routing::Algorithm;
use crate::scenario::models::Random;
use crate::scenario::{Recipe, Scenario};
use crate::testing::{contact, seeded};
use crate::units::Time;

pub const NODES: u64 = 5;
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
    bursts = { enter = 0.1, leave = 0.5 } | bursts = { per = 'bit', enter = 2e-5, leave = 0.1 } | bursts = { per = 'bit', enter = 2e-5, leave = 0.1, hurst = 0.8 }
    fec = { data = 100, block = 127, corrects = 4 }
    arq = true | arq = { frame = 400, window = 3, tries = 4 } | arq = false | tcp = true | tcp = { variant = 'reno', segment = 300, delayed_ack = true, ack_booster = true } | tcp = { variant = 'fack', segment = 500, timestamps = true, queue = 4, early_drop = { weight = 0.5 } }
    mttf = 40; mttr = 5
    contact_failure = 0.2";
const TOP: &str = "upload = { time = 70, plan = 'upload' }
    contact = { from = 1, to = 4, start = 20, end = 60, rate = 9000 } | contact = { from = 2, to = 5, end = 90 }
    custody = { timeout = 5, avoid_full_for = 7 }";
const RADIOS: &str = "[[link]]; from = [3, 4, 5]; to = [3, 4, 5]; loss = 0.2 | [[link]]; from = [2, 3, 4, 5]; to = [2, 3, 4, 5]; hf = false; loss = 0.1";

fn choose(choices: &str, random: &mut Random) -> String {
    let line = |line: &str| {
        let alternatives: Vec<_> = line.split(" | ").chain([""]).collect();
        alternatives.choose(random).unwrap().replace("; ", "\n") + "\n"
    };
    choices.lines().map(line).collect()
}

/// Every pair of the nodes from `first` on has a contact or a few.
pub fn random_plan(first: u64, random: &mut Random) -> Vec<Contact> {
    let (nodes, mut contacts) = (first..first + NODES, Vec::new());
    for (from, to) in nodes.clone().flat_map(|from| nodes.clone().map(move |to| (from, to))) {
        for _ in 0..random.random_range(1..4) {
            let (start, length) = (random.random_range(0..150), random.random_range(0..50));
            let [bps, owlt] = [[0, 4_000, 8_000, 30_001], [0, 0, 1, 3]].map(|it| *it.choose(random).unwrap());
            contacts.push(contact([from, to, start, start + length, bps, owlt], Time::SECOND));
        }
    }
    contacts
}

/// The settings and the traffic of those nodes.
pub fn random_tables(first: u64, random: &mut Random) -> String {
    let (all, mut toml): (Vec<_>, _) = ((first..first + NODES).collect(), String::new());
    for node in &all {
        toml += &format!("[[node]]\nid = {node}\n{}", choose(NODE, random));
        toml += &format!(
            "[[link]]\nfrom = {node}\nto = 'all'\nhf = false\ncsma = false\n{}",
            choose(LINK, random)
        );
        toml += &format!(
            "[[traffic]]\nfrom = {node}\nto = {all:?}\ninterval = 12\ncount = 9\n{}",
            choose(TRAFFIC, random)
        );
    }
    toml
}

#[derive(Clone)]
pub struct Mix {
    pub seed: u64,
    pub toml: String,
    /// The first, and the one that may be uploaded.
    pub plans: [Vec<Contact>; 2],
}

impl Mix {
    fn new(seed: u64) -> Self {
        let random = &mut seeded(seed);
        let mut toml = format!("plan = 'first'\nseed = {seed}\nduration = 200\n{}", choose(TOP, random));
        toml += "hf = { channels = 3, handshake = 1, backoff = 2, give_up = 9, frame = 1, rates = [2400, 9600] }\n";
        toml += &format!(
            "csma = {{ backoff = 0.2, {} }}\n",
            ["tries = 3", "frame = 400, give_up = 2"][seed as usize / 8 % 2]
        );
        toml += &random_tables(1, random);
        toml += &choose(RADIOS, random);
        Self { seed, toml, plans: [(); 2].map(|()| random_plan(1, random)) }
    }

    pub fn scenario(&self) -> Scenario {
        let plan = |name: &std::path::Path, _: &_| {
            ContactPlan::of_hdtn_text("plan", hdtn_text(&self.plans[usize::from(name != "first")]))
                .map(Into::into)
        };
        Recipe::parse(Source::new("mix", self.toml.clone())).unwrap().check_with(&plan).unwrap()
    }
}

/// Checks `count` random mixes, with each algorithm in turn. A failure names its seed.
pub fn for_each_mix(count: u64, mut check: impl FnMut(Mix, Algorithm)) {
    for seed in 0..count {
        let algorithm = Algorithm::ALL[seed as usize % Algorithm::ALL.len()];
        let checked = catch_unwind(AssertUnwindSafe(|| check(Mix::new(seed), algorithm)));
        assert!(checked.is_ok(), "seed {seed} under {algorithm}");
    }
}
