//! Small plans, scenarios and routers for the unit tests.

mod engines;
mod fuzzing;
mod jobs;
mod layers;
mod models;

use std::io::{self, Write};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::input::Source;
use crate::plan::write::hdtn_text;
use crate::plan::{Contact, ContactPlan};
use crate::router::Router;
use crate::routing::Algorithm;
use crate::scenario::{Change, PlanFile, Recipe, RouterKey, Scenario};
use crate::sim::history::{Event, History, Journey};
use crate::sim::router::{Call, Reply, RouterFailure, Routers};
use crate::units::{NodeId, Rate, Time};

/// Holds a page of the manual against what the program gives for it.
pub fn check_generated_page(name: &str, wanted: &str) {
    let path = format!("{}/docs/{name}", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("DTN_COSIM_UPDATE").is_some() {
        return std::fs::write(path, wanted).unwrap();
    }
    let is_current = std::fs::read_to_string(path).is_ok_and(|page| page == wanted);
    assert!(is_current, "docs/{name} is out of date; run this test with DTN_COSIM_UPDATE=1");
}

pub fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// The contact `[from, to, start, end, bits a second, light time]`, with times in steps of `unit`.
pub fn contact([from, to, start, end, bps, owlt]: [u64; 6], unit: Time) -> Contact {
    let [start, end, owlt] = [start, end, owlt].map(|steps| Time(steps * unit.0));
    Contact { from: NodeId(from), to: NodeId(to), start, end, rate: Rate::from_bps(bps), owlt }
}

pub const NODES: u64 = 5;
pub const HORIZON: u64 = 24;

/// A plan whose times are single nanoseconds up to `HORIZON`, so that a test can try every moment.
pub fn tiny_random_plan(seed: u64) -> Vec<Contact> {
    let mut random = seeded(seed);
    let longest_owlt = [0, 1, 4][seed as usize % 3];
    (0..random.random_range(4..22))
        .map(|_| {
            let [from, to] = [(); 2].map(|()| random.random_range(1..=NODES));
            let start = random.random_range(0..HORIZON);
            let end = (start + random.random_range(0..14)).min(HORIZON);
            let owlt = random.random_range(0..=longest_owlt);
            contact([from, to, start, end, random.random_range(1..3), owlt], Time::TICK)
        })
        .collect()
}

pub fn scenario(contacts: &[Contact], toml: &str) -> Scenario {
    scenario_around(ContactPlan::of_hdtn_text("plan.json", hdtn_text(contacts)).unwrap(), toml)
}

pub fn scenario_around(plan: ContactPlan, toml: &str) -> Scenario {
    let plan = PlanFile::Read(".".to_owned(), plan.into());
    Recipe::parse(Source::new("scenario.toml", toml.to_owned()))
        .unwrap()
        .with([Change::Plan(plan)])
        .check()
        .unwrap()
}

pub fn builtin(algorithm: Algorithm) -> Router {
    Router::parse(&RouterKey::of_flag("router", &format!("builtin:{algorithm}")), Default::default()).unwrap()
}

/// Writes past the test runner's capture, so that a skip is always seen.
pub fn announce_skip(reason: &str) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    io::stderr().write_all(format!("\n*** SKIPPED {test}: {reason}\n").as_bytes()).unwrap();
}

/// Routers that say what is written: `(time, node, destination, next hop)`.
pub struct Scripted(pub Vec<(Time, u64, u64, Option<u64>)>);

impl Routers for Scripted {
    fn consult(&mut self, calls: &[Call]) -> Result<Vec<Reply>, RouterFailure> {
        let reply = |call: &Call| {
            let own = || self.0.iter().filter(|line| line.1 == call.node.0);
            let due = own().filter(|line| line.0 == call.time);
            Reply {
                routes: due.map(|line| (NodeId(line.2), line.3.map(NodeId))).collect(),
                wake: own().map(|line| line.0).filter(|&time| time > call.time).min(),
                ..Reply::default()
            }
        };
        Ok(calls.iter().map(reply).collect())
    }
}

#[derive(Default)]
pub struct Recorded {
    pub events: Vec<Event>,
    pub journeys: Vec<Journey>,
}

impl History for Recorded {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.events.push(*event);
        Ok(())
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.journeys.push(journey.clone());
        Ok(())
    }
}
