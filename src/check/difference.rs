//! Where two runs of one scenario part ways.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io;
use std::ops::Range;

use super::tables::Tables;
use crate::plan::{Network, NodeIndex};
use crate::scenario::Scenario;
use crate::sim::Coverage;
use crate::sim::history::{BundleId, Cargo, Departure, Event, Form, History, Hop, Journey, Obstacle};
use crate::units::{NodeId, Time};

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

/// What a node does with bundles for one destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decision {
    pub next_hop: Option<NodeId>,
    /// Whether the router holds the link to the next hop down while the plan has it up.
    pub held: bool,
}

pub struct Difference {
    pub node: NodeId,
    pub destination: NodeId,
    pub span: Range<Time>,
    pub decisions: [Decision; 2],
    /// The bundles that were at the node during `span` and fare differently, with their journey in each run.
    pub bundles: Vec<[Journey; 2]>,
}

pub struct Contrast {
    pub first: Option<Difference>,
    /// The first difference that affects a bundle, if `first` affects none.
    pub first_felt: Option<Difference>,
    pub bundles_changed: usize,
    /// Whether both routers keep tables that can be compared.
    pub has_tables: bool,
}

impl<'a> Trace<'a> {
    /// An empty trace. `rounded` has the links as the router was told of them, if that differs from the plan.
    pub fn new(network: &'a Network, rounded: Option<Network>) -> Self {
        Self {
            rounded,
            tables: Tables::new(network),
            journeys: BTreeMap::new(),
            stays: HashMap::new(),
            destinations: HashMap::new(),
            has_no_tables: false,
        }
    }

    fn decision(
        &self,
        network: &Network,
        node: NodeIndex,
        destination: NodeIndex,
        time: Time,
    ) -> (Decision, Time) {
        let (entry, mut until) = self.tables.route(node, destination, time);
        let mut held = false;
        if let Some(link) = entry.link {
            let timeline = &self.rounded.as_ref().unwrap_or(network).links[link].timeline;
            held = timeline.at(time).is_some() && self.tables.held_since(link, time).is_some();
            until = until.min(timeline.next_edge(time)).min(self.tables.next_hold_change(node, time));
        }
        (Decision { next_hop: entry.next_hop, held }, until)
    }

    /// The nodes whose routers ran, and until when.
    fn extent(&self) -> (BTreeSet<NodeId>, Time) {
        let end = self.journeys.values().map(|journey| journey.ended).max().unwrap_or_default();
        (self.stays.keys().map(|&(node, _)| node).collect(), end)
    }

    fn leave(&mut self, bundle: BundleId, node: NodeId, cargo: Cargo, last: Time, length: Time) {
        if let Some(&destination) = self.destinations.get(&cargo.flow).filter(|_| cargo.form != Form::Signal)
        {
            self.stays.entry((node, destination)).or_default().push(Presence {
                bundle,
                first: last - length,
                last,
            });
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
                spans.extend(differences(network, traces, node, destination, end));
            }
        }
    }
    spans.sort_by_key(|difference| (difference.span.start, difference.node, difference.destination));

    let journeys = |id: &BundleId| [&traces[0].journeys[id], &traces[1].journeys[id]];
    let changed = |id: &BundleId| {
        let [ours, theirs] = journeys(id).map(|journey| (journey.fate.name(), journey.ended, &journey.path));
        ours != theirs
    };
    let mut with_bundles = spans.into_iter().map(|mut difference| {
        let stays =
            traces.iter().filter_map(|trace| trace.stays.get(&(difference.node, difference.destination)));
        let there = stays
            .flatten()
            .filter(|stay| stay.first < difference.span.end && difference.span.start <= stay.last);
        let affected: BTreeSet<_> = there.map(|stay| stay.bundle).filter(changed).collect();
        difference.bundles = affected.iter().map(|id| journeys(id).map(Journey::clone)).collect();
        difference
    });
    let bundles_changed = traces[0].journeys.keys().filter(|id| changed(id)).count();
    let first = with_bundles.next();
    let is_unfelt = bundles_changed > 0 && first.as_ref().is_some_and(|first| first.bundles.is_empty());
    let first_felt =
        is_unfelt.then(|| with_bundles.find(|difference| !difference.bundles.is_empty())).flatten();
    Contrast { first, first_felt, bundles_changed, has_tables }
}

fn differences(
    network: &Network,
    traces: [&Trace; 2],
    node: NodeIndex,
    destination: NodeIndex,
    end: Time,
) -> Vec<Difference> {
    let (mut found, mut time) = (Vec::<Difference>::new(), Time::ZERO);
    while time < end {
        let [(ours, our_until), (theirs, their_until)] =
            traces.map(|trace| trace.decision(network, node, destination, time));
        let (decisions, until) = ([ours, theirs], our_until.min(their_until));
        match found.last_mut() {
            _ if ours == theirs => {}
            Some(last) if last.span.end == time && last.decisions == decisions => last.span.end = until,
            _ => found.push(Difference {
                node: network.nodes[node],
                destination: network.nodes[destination],
                span: time..until,
                decisions,
                bundles: Vec::new(),
            }),
        }
        time = until;
    }
    found
}
