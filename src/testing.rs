//! Small plans, scenarios and routers for the unit tests.

use std::io;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::input::Source;
use crate::plan::{Contact, ContactPlan};
use crate::scenario::Scenario;
use crate::sim::history::{Event, History, Journey};
use crate::sim::router::{Call, Reply, RouterFailure, Routers};
use crate::units::{NodeId, Rate, Time};

pub fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// From `[from, to, start, end, bits a second, light time]`, with times in steps of `unit`.
pub fn contact([from, to, start, end, bps, owlt]: [u64; 6], unit: Time) -> Contact {
    let [start, end, owlt] = [start, end, owlt].map(|steps| Time(steps * unit.0));
    Contact { from: NodeId(from), to: NodeId(to), start, end, rate: Rate::from_bps(bps), owlt }
}

pub fn scenario(contacts: &[Contact], toml: &str) -> Scenario {
    let entries = contacts.iter().map(|Contact { from, to, start, end, rate, owlt }| {
        let window = format!(r#""startTime": {start}, "endTime": {end}, "owlt": {owlt}"#);
        format!(r#"{{"source": {from}, "dest": {to}, {window}, "rateBitsPerSec": {}}}"#, rate.to_bps())
    });
    let text = format!(r#"{{"contacts": [{}]}}"#, entries.collect::<Vec<_>>().join(","));
    let source = Source { path: "scenario.toml".into(), text: format!("plan = 'plan.json'\n{toml}") };
    Scenario::parse(source, &[], |path| ContactPlan::parse(Source { path: path.into(), text })).unwrap()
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
                links: Vec::new(),
                wake: own().map(|line| line.0).filter(|&time| time > call.time).min(),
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
