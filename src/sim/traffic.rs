//! Creates a scenario's bundles, and tells a history of their ways.

use std::io;
use std::sync::Arc;

use super::history::{BundleId, Cargo, Departure, Event, Fate, Form, History, Hop, Journey, Stay};
use super::path::KnownPaths;
use super::{Coverage, Path};
use crate::scenario::{Creation, Creations, Scenario};
use crate::units::{NodeId, Size, Time};

/// A run's traffic: the bundles created so far, and those to come.
pub struct Workload<'a> {
    scenario: &'a Scenario,
    coverage: Coverage,
    pub creations: Creations<'a>,
    pub created: u64,
    pub paths: KnownPaths,
}

impl<'a> Workload<'a> {
    pub fn new(scenario: &'a Scenario, coverage: Coverage) -> Self {
        let paths = KnownPaths::new(scenario.flows.len());
        Self { scenario, coverage, creations: scenario.creations(), created: 0, paths }
    }

    /// Creates the next bundle, if one is left.
    pub fn create(&mut self, history: &mut impl History) -> io::Result<Option<Track>> {
        let Some(creation) = self.creations.next() else { return Ok(None) };
        self.created += 1;
        let path = self.paths.starting_at(creation.flow, ends(self.scenario, creation.flow)[0]);
        Track::begin(self.created, creation, path, self.scenario, history).map(Some)
    }

    /// Whether the run stops early: the engine `is_idle`, no bundle is to come, and not all routers run.
    pub fn is_over(&self, is_idle: bool) -> bool {
        is_idle && self.coverage == Coverage::AsNeeded && self.creations.next_time() == Time::NEVER
    }

    /// The run's next instant, if it goes on until its next event is `due`.
    pub fn next_instant(&self, due: Time, is_idle: bool) -> Option<Time> {
        (due <= self.scenario.duration && !self.is_over(is_idle)).then_some(due)
    }
}

/// One copy of a bundle, at one node. LTP and custody can make several.
#[derive(Clone)]
pub struct Track {
    pub id: BundleId,
    pub cargo: Cargo,
    pub created: Time,
    /// When the bundle came to its present node.
    pub since: Time,
    pub path: Arc<Path>,
}

impl Track {
    pub fn begin(
        id: BundleId,
        Creation { time, flow, size }: Creation,
        path: Arc<Path>,
        scenario: &Scenario,
        history: &mut impl History,
    ) -> io::Result<Self> {
        let [source, destination] = ends(scenario, flow);
        history.record(&Event::Created { time, bundle: id, source, destination, size, flow })?;
        Ok(Self { id, cargo: Cargo { flow, size, form: Form::Whole }, created: time, since: time, path })
    }

    /// A transmission from `start` to `end`. `stored` is what the sender then stores.
    pub fn hop(&self, to: NodeId, [start, end]: [Time; 2], owlt: Time, stored: Size) -> Hop {
        let (stay, from) = (Stay { length: start - self.since, stored }, self.path.last());
        Hop {
            time: start,
            bundle: self.id,
            from,
            to,
            length: end - start,
            owlt,
            cargo: self.cargo,
            stay,
            is_lost: false,
        }
    }

    pub fn left(&self, time: Time, why: Departure, stored: Size) -> Event {
        let stay = Stay { length: time - self.since, stored };
        Event::Left { time, bundle: self.id, node: self.path.last(), cargo: self.cargo, stay, why }
    }

    /// Tells the history the fate of the bundle as a whole.
    pub fn end(
        &self,
        time: Time,
        fate: Fate,
        scenario: &Scenario,
        history: &mut impl History,
    ) -> io::Result<()> {
        let &Self { id, cargo: Cargo { flow, size, .. }, created, .. } = self;
        let ([source, destination], path) = (ends(scenario, flow), self.path.clone());
        let (node, age) = (path.last(), time - created);
        history.record(&Event::Ended { time, bundle: id, node, fate, flow, size, age })?;
        history.conclude(&Journey { id, flow, source, destination, size, created, ended: time, fate, path })
    }
}

fn ends(scenario: &Scenario, flow: usize) -> [NodeId; 2] {
    [scenario.flows[flow].from, scenario.flows[flow].to].map(|node| scenario.network.nodes[node])
}
