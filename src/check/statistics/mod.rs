//! Throughput, queues, delay and drops for each flow, priority, queue, node and link: over time, and
//! in all. What happens before the end of the warm-up is left out.

mod events;
mod row;
mod series;
mod stays;
mod throughput;

use std::collections::{BTreeMap, HashMap};

pub use row::{DROPS, Row, mark_of, time_up};

use crate::plan::parts_outside;
use crate::scenario::models::PRIORITIES;
use crate::scenario::{EngineKind, Sampling, Scenario};
use crate::sim::history::{BundleId, Cargo, Form, Hop};
use crate::units::{NodeId, Time};
use events::FrameLog;
use series::{Bins, Cell, Occupancy, Series};
use stays::Stays;
use throughput::Bits;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Total,
    Priority(u8),
    /// A flow, by its position in the scenario.
    Flow(usize),
    Node(NodeId),
    /// A node's bundles of one priority.
    Queue(NodeId, u8),
    Link(NodeId, NodeId),
}

/// A link's sender and receiver.
type LinkEnds = (NodeId, NodeId);

pub struct Statistics<'a> {
    scenario: &'a Scenario,
    bins: Bins,
    series: BTreeMap<Scope, Series>,
    stays: Stays,
    /// Whether storage is what nodes write to their disks, and not all that stays with them.
    counts_disks: bool,
    /// Each living bundle's transmissions to its destination.
    last_hops: HashMap<BundleId, Vec<(Hop, Bits)>>,
    frame_logs: HashMap<LinkEnds, FrameLog>,
    /// What a stream has brought of each bundle, by bundle and link, and whether the stream has been cut since.
    /// Another piece of the bundle may still claim it then.
    streamed: HashMap<(BundleId, NodeId, NodeId), (Bits, bool)>,
}

impl<'a> Statistics<'a> {
    pub fn new(scenario: &'a Scenario, sampling: Sampling) -> Self {
        // A priority that happens to have no bundle has the figure 0, which a study must not leave out.
        let priorities = scenario.flows.iter().map(|flow| Scope::Priority(flow.priority));
        let series = priorities.chain([Scope::Total]).map(|scope| (scope, Series::default())).collect();
        let (stays, last_hops, frame_logs, streamed) = Default::default();
        let bins = Bins { sampling, end: scenario.duration };
        let counts_disks = scenario.engine == EngineKind::HdtnModel;
        Self { scenario, bins, series, stays, counts_disks, last_hops, frame_logs, streamed }
    }

    /// The same for a history that does not tell of HDTN's disks.
    pub fn without_disks(self) -> Self {
        Self { counts_disks: false, ..self }
    }

    /// Each scope in which anything has happened, with its total.
    pub fn totals(&self) -> impl Iterator<Item = (Scope, Row)> {
        self.series.iter().map(|(&scope, series)| {
            let total = series.cells(&self.bins).fold(Cell::default(), |total, (_, cell)| total.plus(&cell));
            (scope, Row::new(self.scenario, scope, self.bins.sampling.warm_up..self.bins.end, &total))
        })
    }

    /// A scope's intervals, leaving out those in which nothing has happened.
    pub fn over_time(&self, scope: Scope) -> impl Iterator<Item = Row> {
        let cells = self.series.get(&scope).into_iter().flat_map(|series| series.cells(&self.bins));
        cells.map(move |(bin, cell)| Row::new(self.scenario, scope, self.bins.span(bin), &cell))
    }

    fn priority(&self, flow: usize) -> u8 {
        self.scenario.flows.get(flow).map_or(0, |flow| flow.priority)
    }

    fn of_flow(&self, flow: usize) -> [Scope; 3] {
        [Scope::Total, Scope::Priority(self.priority(flow)), Scope::Flow(flow)]
    }

    fn of_place(&self, node: NodeId, cargo: Cargo) -> [Scope; 2] {
        let priority =
            if cargo.form == Form::Signal { PRIORITIES as u8 - 1 } else { self.priority(cargo.flow) };
        [Scope::Node(node), Scope::Queue(node, priority)]
    }

    fn count(&mut self, scopes: &[Scope], time: Time, add: impl Fn(&mut Cell)) {
        if let Some(bin) = self.bins.of(time) {
            scopes.iter().for_each(|&scope| add(self.series.entry(scope).or_default().cell(bin)));
        }
    }

    fn hold(&mut self, scopes: &[Scope], span: [Time; 2], level: Occupancy) {
        if span[0] < span[1] && span[1] > self.bins.sampling.warm_up {
            scopes.iter().for_each(|&it| self.series.entry(it).or_default().hold(&self.bins, span, level));
        }
    }

    /// Counts a link as busy. What is sent into an outage is no part of its time up.
    fn occupy(&mut self, from: NodeId, to: NodeId, [start, end]: [Time; 2]) {
        let link = self.scenario.network.link_between(from, to);
        let outages = link.map_or(&[][..], |link| &self.scenario.links[link].outages);
        for part in parts_outside(start..end, outages) {
            self.hold(&[Scope::Link(from, to)], [part.start, part.end], Occupancy::BUSY);
        }
    }

    /// What something takes of a node's storage while it stays there.
    fn stored(&self, cargo: Cargo) -> Occupancy {
        let takes_none = self.counts_disks || cargo.form == Form::Signal;
        Occupancy { stored: if takes_none { 0.0 } else { cargo.size.0 as f64 }, ..Occupancy::default() }
    }

    /// The scopes of a bundle at a node: where it is, and then what it belongs to.
    fn around(&self, node: NodeId, cargo: Cargo) -> Vec<Scope> {
        let flow = self.of_flow(cargo.flow);
        [&self.of_place(node, cargo)[..], if cargo.form == Form::Signal { &[] } else { &flow }].concat()
    }

    fn is_up(&self, (from, to): LinkEnds, time: Time) -> bool {
        let Scenario { network, links, .. } = self.scenario;
        let is_up =
            |link: usize| network.links[link].timeline.at(time).is_some() && !links[link].is_out(time);
        network.link_between(from, to).is_some_and(is_up)
    }

    fn is_hf(&self, from: NodeId, to: NodeId) -> bool {
        let link = self.scenario.network.link_between(from, to);
        link.is_some_and(|link| self.scenario.links[link].models.radio_rate().is_some())
    }

    fn is_stream(&self, from: NodeId, to: NodeId) -> bool {
        let link = self.scenario.network.link_between(from, to);
        link.and_then(|link| self.scenario.layer_of(link)).is_some_and(|layer| layer.is_stream())
    }

    fn is_plain(&self, from: NodeId, to: NodeId) -> bool {
        let link = self.scenario.network.link_between(from, to);
        !self.scenario.engine.rules().follows_hdtn_config
            && link.is_none_or(|link| self.scenario.links[link].models.layer.is_none())
    }
}
