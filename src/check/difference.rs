//! Where two runs of one scenario part ways.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::tables::Tables;
use crate::plan::{Network, NodeIndex};
use crate::scenario::Scenario;
use crate::sim::Coverage;
use crate::sim::history::{BundleId, Cargo, Departure, Event, Form, History, Hop, Journey, Obstacle};
use crate::units::{NodeId, Time, in_seconds};

const JOURNEYS_KEPT: usize = 3;

/// A bundle at a node, from its creation or arrival to the start of its transmission.
struct Presence {
    bundle: BundleId,
    first: Time,
    last: Time,
}

/// What one run leaves for comparing.
pub struct Trace<'a> {
    tables: Tables<'a>,
    rounded: Option<Network>,
    journeys: BTreeMap<BundleId, Journey>,
    /// The bundles that have been at each node, by node and destination.
    stays: HashMap<(NodeId, NodeId), Vec<Presence>>,
    /// The destination of each flow, by its position in the scenario.
    destinations: HashMap<usize, NodeId>,
    /// Whether the run's router decides for each bundle, or finds routes on demand.
    pub has_no_tables: bool,
}

/// A node's next hop, and whether its router holds that link down while the plan has it up.
type Decision = (Option<NodeId>, bool);

/// A time for which two routers decide differently at one node for one destination.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Difference {
    #[serde(rename = "time_s", with = "in_seconds")]
    pub time: Time,
    /// When the difference ends; `None` if it outlasts the run.
    pub until_s: Option<f64>,
    pub node: NodeId,
    pub destination: NodeId,
    pub next_hops: [Option<NodeId>; 2],
    /// Whether each router holds the link to its next hop down while the plan has it up.
    pub held_down: [bool; 2],
    /// The bundles that were at the node meanwhile, and fare differently.
    pub bundles: Vec<BundleId>,
    /// The journeys of the first few of `bundles`, in each run.
    #[serde(skip)]
    pub journeys: Vec<[Journey; 2]>,
}

/// How two runs differ, as `compare.json` has it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Contrast {
    /// The positions of the two runs in their comparison.
    pub runs: [u32; 2],
    pub bundles_changed: u64,
    /// Whether both routers keep tables that can be compared.
    pub has_tables: bool,
    pub first: Option<Difference>,
    pub first_affecting_bundles: Option<Difference>,
}

impl<'a> Trace<'a> {
    /// An empty trace. `rounded` has the links as the router was told of them, if that differs from the plan.
    pub fn new(network: &'a Network, rounded: Option<Network>) -> Self {
        let (journeys, stays, destinations) = Default::default();
        Self { tables: Tables::new(network), rounded, journeys, stays, destinations, has_no_tables: false }
    }

    /// What a node does with bundles for `destination` at `time`, and when that may next change.
    fn decision(&self, node: NodeIndex, destination: NodeIndex, time: Time) -> (Decision, Time) {
        let (entry, mut until) = self.tables.route(node, destination, time);
        let mut held = false;
        if let Some(link) = entry.link {
            let timeline = &self.rounded.as_ref().unwrap_or(self.tables.network).links[link].timeline;
            held = timeline.at(time).is_some() && self.tables.held_since(link, time).is_some();
            until = until.min(timeline.next_edge(time)).min(self.tables.next_hold_change(node, time));
        }
        ((entry.next_hop, held), until)
    }

    /// The nodes whose routers ran, and until when.
    fn extent(&self) -> (BTreeSet<NodeId>, Time) {
        let end = self.journeys.values().map(|journey| journey.ended).max().unwrap_or_default();
        (self.stays.keys().map(|&(node, _)| node).collect(), end)
    }

    fn leave(&mut self, bundle: BundleId, node: NodeId, cargo: Cargo, last: Time, length: Time) {
        if let Some(&destination) = self.destinations.get(&cargo.flow).filter(|_| cargo.form != Form::Signal)
        {
            let presence = Presence { bundle, first: last - length, last };
            self.stays.entry((node, destination)).or_default().push(presence);
        }
    }
}

impl History for Trace<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        match *event {
            Event::Created { flow, destination, .. } => _ = self.destinations.insert(flow, destination),
            Event::Sent(Hop { time, bundle, from, cargo, stay, .. }) => {
                self.leave(bundle, from, cargo, time, stay.length)
            }
            Event::Left { time, bundle, node, cargo, stay, why: Departure::Fate(fate) } => {
                // One that ends in flight or is refused has met no decision there.
                let is_stored = |obstacle| !matches!(obstacle, Obstacle::InTransit(_) | Obstacle::Circling);
                if stay.length > Time::ZERO || fate.obstacle().is_some_and(is_stored) {
                    self.leave(bundle, node, cargo, time, stay.length);
                }
            }
            Event::Directed { .. } => self.has_no_tables = true,
            _ => {}
        }
        self.tables.record(event)
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.journeys.insert(journey.id, journey.clone());
        Ok(())
    }
}

/// Finds where two runs part ways, comparing only what both have asked their routers.
pub fn contrast(scenario: &Scenario, coverage: Coverage, traces: [&Trace; 2]) -> Contrast {
    let network = &scenario.network;
    let [(our_nodes, our_end), (their_nodes, their_end)] = traces.map(Trace::extent);
    let all = coverage == Coverage::AllRouters;
    let end = if all { scenario.duration } else { our_end.min(their_end) } + Time::TICK;
    let destinations: Vec<_> =
        coverage.destinations(scenario).iter().filter_map(|&id| network.index_of(id)).collect();

    let has_tables = !traces.iter().any(|trace| trace.has_no_tables);
    let mut spans = Vec::new();
    for (node, id) in network.nodes.iter().enumerate().filter(|_| has_tables) {
        if all || (our_nodes.contains(id) && their_nodes.contains(id)) {
            for &destination in &destinations {
                let found = differences(traces, node, destination, end).into_iter();
                spans.extend(found.map(|(span, both)| (span, (*id, network.nodes[destination]), both)));
            }
        }
    }
    spans.sort_by_key(|(span, entry, _)| (span.start, *entry));

    let journeys = |id: &BundleId| [&traces[0].journeys[id], &traces[1].journeys[id]];
    let changed = |id: &BundleId| {
        let [ours, theirs] = journeys(id).map(|journey| (journey.fate.name(), journey.ended, &journey.path));
        ours != theirs
    };
    let found = spans.into_iter().map(|(span, entry @ (node, destination), decisions)| {
        let stays = traces.iter().filter_map(|trace| trace.stays.get(&entry)).flatten();
        let there = stays.filter(|stay| stay.first < span.end && span.start <= stay.last);
        let affected: BTreeSet<_> = there.map(|stay| stay.bundle).filter(changed).collect();
        Difference {
            time: span.start,
            until_s: (span.end <= scenario.duration).then(|| span.end.as_secs_f64()),
            node,
            destination,
            next_hops: decisions.map(|(next_hop, _)| next_hop),
            held_down: decisions.map(|(_, held)| held),
            journeys: affected.iter().take(JOURNEYS_KEPT).map(|id| journeys(id).map(Clone::clone)).collect(),
            bundles: affected.into_iter().collect(),
        }
    });
    let mut found = found.peekable();
    let bundles_changed = traces[0].journeys.keys().filter(|id| changed(id)).count() as u64;
    let first = found.peek().cloned();
    let first_affecting_bundles = found.take_while(|_| bundles_changed > 0).find(|it| !it.bundles.is_empty());
    Contrast { runs: [0, 1], bundles_changed, has_tables, first, first_affecting_bundles }
}

/// A span in which two runs decide differently, and each one's decision.
type Disagreement = (Range<Time>, [Decision; 2]);

fn differences(traces: [&Trace; 2], node: NodeIndex, destination: NodeIndex, end: Time) -> Vec<Disagreement> {
    let (mut found, mut time) = (Vec::<Disagreement>::new(), Time::ZERO);
    while time < end {
        let [(ours, our_until), (theirs, their_until)] =
            traces.map(|it| it.decision(node, destination, time));
        let (decisions, until) = ([ours, theirs], our_until.min(their_until));
        match found.last_mut() {
            _ if ours == theirs => {}
            Some((span, last)) if span.end == time && *last == decisions => span.end = until,
            _ => found.push((time..until, decisions)),
        }
        time = until;
    }
    found
}
