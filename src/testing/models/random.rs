//! Scenarios on five nodes that mix, at random, all that the table of features says an engine honours.

use std::collections::{BTreeSet, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::input::Source;
use crate::plan::{Contact, ContactPlan, ReadOptions};
use crate::routing::Algorithm;
use crate::scenario::models::Random;
use crate::scenario::{Recipe, Scenario};
use crate::testing::{contact, seeded};
use crate::units::{NodeId, Time};

pub const NODES: u64 = 5;
/// The routers that give tables, which are all that HDTN's nodes can follow.
pub const BY_TABLE: [Algorithm; 3] = [Algorithm::Cgr, Algorithm::Cmr, Algorithm::Frozen];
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
    mttf = 40; mttr = 5
    contact_failure = 0.2";
const LAYERS: &str = "arq = true | arq = { frame = 400, window = 3, tries = 4 } | arq = false | tcp = true | tcp = { variant = 'reno', segment = 300, delayed_ack = true, ack_booster = true } | tcp = { variant = 'fack', segment = 500, timestamps = true, queue = 4, early_drop = { weight = 0.5 } }";
const TOP: &str = "custody = { timeout = 5, avoid_full_for = 7 } | custody = { timeout = 9, signal = 200 }
    actual_plan = 'actual' |  | 
    route_tables = 'on_demand' |  | 
    router_event = { node = 2, time = 30, event = 'neighbour_full', neighbour = 3 } | ";
/// What has no link type, and so is refused beside them.
const UNTYPED: &str = "upload = { time = 70, plan = 'upload' }
    contact = { from = 1, to = 4, start = 20, end = 60, rate = 9000 } | contact = { from = 2, to = 5, end = 90 }";
const POLICIES: &str = "policy = [{ node = [1, 2, 3], link_types = ['radio'] }] | policy = [{ node = [2, 3], link_types = ['laser'] }]";
const RADIOS: &str = "[[link]]; from = [3, 4, 5]; to = [3, 4, 5]; hf = true; loss = 0.2 | [[link]]; from = [2, 3, 4, 5]; to = [2, 3, 4, 5]; hf = false; csma = true; loss = 0.1 | [[link]]; from = [4, 5]; to = [4, 5]; hf = true; [[link]]; from = [2, 3]; to = [2, 3]; hf = false; csma = true";
const OUTAGES: &str = "[[outage]]; from = [1, 2]; to = 'all'; start = 33.5; end = 71";
const HDTN_NODES: [&str; 5] =
    ["'udp'", "'ltp'", "'stcp', pipeline = 4", "'tcpcl'", "'ltp', bundle_version = 7, pipeline = 2"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ideal,
    /// Ideal nodes with parallel links of two types.
    Typed,
    Hdtn,
}

pub const IDEAL: &[Kind] = &[Kind::Ideal, Kind::Ideal, Kind::Typed];
pub const ALL: &[Kind] = &[Kind::Ideal, Kind::Typed, Kind::Hdtn];

/// Whether the nodes that `engine` sets up honour these lines of a `table`, by the table of features.
fn is_honoured(engine: &str, table: &str, lines: &str) -> bool {
    static VERDICTS: LazyLock<Mutex<HashMap<String, bool>>> = LazyLock::new(Mutex::default);
    let head = match table {
        "node" => "[[node]]\nid = 1",
        "traffic" => "[[traffic]]\nfrom = 1\nto = 2\ninterval = 50",
        "" => "",
        _ => &format!("[[{table}]]\nfrom = 1\nto = 2"),
    };
    let toml = format!("plan = 'first'\n{engine}{head}\n{lines}");
    *VERDICTS.lock().unwrap().entry(toml.clone()).or_insert_with(|| {
        let plans = [(); 2].map(|()| random_plan(1, &mut seeded(0)));
        let scenario =
            Mix { seed: 0, kind: Kind::Hdtn, toml, engine: String::new(), plans, parallel: BTreeSet::new() }
                .scenario();
        scenario.fit_for(scenario.engine).is_ok_and(|warnings| warnings.is_empty())
    })
}

fn choose(choices: &str, engine: &str, table: &str, random: &mut Random) -> String {
    let line = |line: &str| {
        let all = line.split(" | ").chain([""]).map(|lines| lines.replace("; ", "\n") + "\n");
        let honoured =
            Vec::from_iter(all.filter(|lines| engine.is_empty() || is_honoured(engine, table, lines)));
        honoured.choose(random).unwrap().clone()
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

#[derive(Clone)]
pub struct Mix {
    pub seed: u64,
    pub kind: Kind,
    pub toml: String,
    /// The lines that choose HDTN's nodes and set them up, if any.
    engine: String,
    /// The first, and the one that may be uploaded.
    pub plans: [Vec<Contact>; 2],
    /// The nodes whose links have no convergence layer, and so may be parallel.
    pub parallel: BTreeSet<NodeId>,
}

impl Mix {
    fn new(seed: u64, kind: Kind) -> Self {
        let random = &mut seeded(seed);
        let engine = match kind {
            Kind::Hdtn => format!(
                "node_model = 'hdtn'\nhdtn_node = {{ convergence_layer = {} }}\nhdtn_config.enforceBundlePriority = {}\n",
                HDTN_NODES.choose(random).unwrap(),
                seed.is_multiple_of(5)
            ),
            _ => String::new(),
        };
        let mut toml = format!(
            "plan = 'first'\nseed = {seed}\nduration = 200\n{engine}{}",
            choose(TOP, &engine, "", random)
        );
        toml += &if kind == Kind::Typed {
            "link_types = true\n".into()
        } else {
            choose(UNTYPED, &engine, "", random)
        };
        if kind != Kind::Hdtn {
            toml += "hf = { channels = 3, handshake = 1, backoff = 2, give_up = 9, frame = 1, rates = [2400, 9600] }\n";
            toml += &format!(
                "csma = {{ backoff = 0.2, {} }}\n",
                ["tries = 3", "frame = 400, give_up = 2"].choose(random).unwrap()
            );
        }
        let plans = [(); 2].map(|()| random_plan(1, random));
        let parallel =
            (1..=NODES).filter(|_| kind == Kind::Typed && random.random_bool(0.7)).map(NodeId).collect();
        let mut mix = Self { seed, kind, toml, engine, plans, parallel };
        mix.toml += &(mix.random_tables(1, random) + &choose(OUTAGES, "", "", random));
        let radios = choose(RADIOS, "", "", random);
        if kind != Kind::Hdtn && !radios.trim().is_empty() {
            mix.toml += &radios;
            mix.parallel
                .retain(|node| ![",", "]"].iter().any(|after| radios.contains(&format!("{node}{after}"))));
        }
        mix
    }

    /// Gives most mixes passes that slip, and clocks that are off where those are allowed. Neither goes with types of link.
    pub fn with_slips(mut self) -> Self {
        if self.kind != Kind::Typed && seeded(!self.seed).random_bool(0.7) {
            let has_one_plan = !["upload =", "contact ="].iter().any(|key| self.toml.contains(key));
            let clocks =
                "clock = [{ node = [1, 2], late_start = { max = 9 } }, { node = [2, 3], ahead = [0, 4] }]\n";
            let slips =
                "slip = { from = [1, 4], to = 'all', late = { max = 5 }, short = [0, 3], chance = 0.5 }\n";
            self.toml = format!("{slips}{}{}", if has_one_plan { clocks } else { "" }, self.toml);
        }
        self
    }

    /// The settings and the traffic of the nodes from `first` on.
    pub fn random_tables(&self, first: u64, random: &mut Random) -> String {
        let (all, mut toml): (Vec<_>, _) = ((first..first + NODES).collect(), String::new());
        let mut draw = |choices, table| choose(choices, &self.engine, table, random);
        for &node in &all {
            toml += &format!("[[node]]\nid = {node}\n{}", draw(NODE, "node"));
            let no_radio = if self.kind == Kind::Hdtn { "" } else { "hf = false\ncsma = false\n" };
            toml += &format!("[[link]]\nfrom = {node}\nto = 'all'\n{no_radio}{}", draw(LINK, "link"));
            if !self.parallel.contains(&NodeId(node)) {
                toml += &draw(LAYERS, "link");
            }
            toml += &format!(
                "[[traffic]]\nfrom = {node}\nto = {all:?}\ninterval = 12\ncount = 9\n{}",
                draw(TRAFFIC, "traffic")
            );
            if self.kind == Kind::Typed {
                toml += &draw(POLICIES, "traffic");
            }
        }
        toml
    }

    /// The type of a contact. Two nodes that may not have parallel links have a single type between them.
    fn type_of(&self, contact: &Contact) -> &'static str {
        let is_parallel = [contact.from, contact.to].iter().all(|node| self.parallel.contains(node));
        ["radio", "laser"][if is_parallel {
            contact.start.whole_seconds()
        } else {
            contact.from.0 + contact.to.0
        } as usize
            % 2]
    }

    /// In the actual plan, some contacts never come about, and some end early.
    fn as_it_happens(contact: Contact) -> Contact {
        let share = [0, 1, 2, 2, 2][contact.end.whole_seconds() as usize % 5];
        Contact { end: contact.start + Time((contact.end - contact.start).0 / 2 * share), ..contact }
    }

    pub fn scenario(&self) -> Scenario {
        self.scenario_with(|contact| self.type_of(contact), Self::as_it_happens)
    }

    pub fn scenario_with(
        &self,
        type_of: impl Fn(&Contact) -> &'static str,
        actual: fn(Contact) -> Contact,
    ) -> Scenario {
        let plan = |name: &Path, options: &ReadOptions| {
            ContactPlan::parse(Source::new(name, self.table(name, &type_of, actual)), options).map(Into::into)
        };
        Recipe::parse(Source::new("mix", self.toml.clone())).unwrap().check_with(&plan).unwrap()
    }

    fn table(
        &self,
        name: &Path,
        type_of: impl Fn(&Contact) -> &'static str,
        actual: fn(Contact) -> Contact,
    ) -> String {
        let row = |planned: &Contact| {
            let Contact { from, to, start, end, rate, owlt } =
                if name == "actual" { actual(*planned) } else { *planned };
            let rate =
                Some(rate.to_bps()).filter(|&bps| bps > 0).map_or(String::new(), |bps| bps.to_string());
            format!("{from},{to},{start},{end},{rate},{owlt},{}\n", type_of(planned))
        };
        let rows = String::from_iter(self.plans[usize::from(name == "upload")].iter().map(row));
        format!("from,to,start_s,end_s,rate_bps,owlt_s,link_type\n{rows}")
    }

    /// Writes the mix to a folder that stays, for a closer look with the program.
    fn save(&self) -> PathBuf {
        let folder = tempfile::tempdir().unwrap().keep();
        std::fs::write(folder.join("scenario.toml"), &self.toml).unwrap();
        for name in ["first", "upload", "actual"].map(Path::new) {
            std::fs::write(folder.join(name), self.table(name, |it| self.type_of(it), Self::as_it_happens))
                .unwrap();
        }
        folder
    }

    /// Whether `algorithm` can be run with all of this mix.
    fn allows(&self, algorithm: Algorithm) -> bool {
        algorithm == Algorithm::Cgr || !self.toml.contains("on_demand")
    }
}

/// Checks `count` random mixes of these `kinds`, each with the algorithms in turn. A failure names its seed.
/// `DTN_COSIM_MIXES=FIRST..END` takes other seeds.
pub fn for_each_mix(count: u64, kinds: &[Kind], mut check: impl FnMut(Mix, Algorithm)) {
    let asked = std::env::var("DTN_COSIM_MIXES").ok();
    let bounds = asked.as_ref().map(|text| text.split_once("..").expect("DTN_COSIM_MIXES is FIRST..END"));
    let mut failed = Vec::new();
    for seed in bounds.map_or(0..count, |(first, end)| first.parse().unwrap()..end.parse().unwrap()) {
        let (kind, turn) = (kinds[seed as usize % kinds.len()], seed as usize / kinds.len());
        let algorithms = if kind == Kind::Hdtn { &BY_TABLE[..] } else { &Algorithm::ALL };
        let (mut mix, algorithm) = (Mix::new(seed, kind), algorithms[turn % algorithms.len()]);
        if !mix.allows(algorithm) {
            mix.toml = mix.toml.replace("route_tables = 'on_demand'", "");
        }
        if catch_unwind(AssertUnwindSafe(|| check(mix.clone(), algorithm))).is_err() {
            eprintln!("that was seed {seed} under {algorithm}, which is in {}", mix.save().display());
            failed.push(seed);
            assert!(failed.len() < 8, "seeds {failed:?}, and perhaps more");
        }
    }
    assert!(failed.is_empty(), "seeds {failed:?}");
}
