//! What a run on ideal nodes has met that HDTN's own nodes would treat differently. It errs on the side of
//! saying so: only a run with `node_model = "hdtn"` shows whether any bundle would fare otherwise.

use std::collections::BTreeSet;
use std::io;
use std::ops::Range;

use super::judge::Judge;
use crate::hdtn::config::ConvergenceLayer;
use crate::hdtn::{LARGEST_DATAGRAM, SEGMENT_BYTES, segments_for};
use crate::plan::NodeIndex;
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{OutageReport, Scenario};
use crate::sim::hdtn::time_to_send;
use crate::sim::history::{Event, Fate, History, Hop, Obstacle, Stay};
use crate::units::{NodeId, Rate, Size, Time};

/// An outduct's token bucket lets the bytes of this long go at once, so a shorter backlog changes little.
const BURST: Time = Time(100_000_000);
/// How many contacts of each link are looked at for one bundle's stay.
const MOST_CONTACTS_TRIED: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, strum::Display)]
pub enum NodeDifference {
    #[strum(to_string = "bundles that expire")]
    Expiry,
    #[strum(to_string = "storage that fills")]
    Storage,
    #[strum(to_string = "bundles that wait for a link's capacity")]
    Backlog,
    #[strum(to_string = "an outage")]
    Outage,
    #[strum(to_string = "custody transfer")]
    Custody,
    #[strum(
        to_string = "a bundle that is too large for a UDP datagram or the config, or smaller than its headers"
    )]
    Size,
    #[strum(to_string = "a link that the router left up or gave a wrong rate")]
    LinkFault,
    #[strum(to_string = "another node's contact with a neighbour, which opens a link in 1.0")]
    Scheduler,
    /// A key of the scenario that one kind of node follows and the other does not.
    #[strum(to_string = "the key `{0}`")]
    Key(String),
}

pub struct NodeDifferences<'a> {
    scenario: &'a Scenario,
    met: BTreeSet<NodeDifference>,
    largest_bundle: Size,
    /// The size of the smallest bundle created so far.
    smallest: Size,
    alive: u64,
    /// Each node's storage, in segments.
    capacities: Vec<u64>,
    /// Each link's last spell of transmissions with no gap.
    busy: Vec<Range<Time>>,
    /// For each node, the time from when it first had a bundle to send until it last had one.
    active: Vec<Option<Range<Time>>>,
}

impl<'a> NodeDifferences<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let configs = || (0..scenario.nodes.len()).map(|node| scenario.hdtn_config(node));
        let largest = configs().filter_map(|it| it.largest_bundle().ok()).min().unwrap_or(Size(u64::MAX));
        let capacities = configs().map(|it| it.capacity().map_or(u64::MAX, |size| size.0));
        let is_udp = scenario.has_hdtn_layer(|it| it == ConvergenceLayer::Udp);
        Self {
            scenario,
            met: BTreeSet::new(),
            smallest: Size(u64::MAX),
            alive: 0,
            largest_bundle: if is_udp { largest.min(LARGEST_DATAGRAM) } else { largest },
            capacities: capacities.map(|bytes| bytes / SEGMENT_BYTES).collect(),
            busy: vec![Time::ZERO..Time::ZERO; scenario.links.len()],
            active: vec![None; scenario.nodes.len()],
        }
    }

    /// All the differences that the run has met. `has_scheduler` says that the routers are of HDTN 1.0.
    pub fn into_met(mut self, judge: Option<&Judge>, has_scheduler: bool) -> BTreeSet<NodeDifference> {
        let (scenario, network) = (self.scenario, &self.scenario.network);
        for (node, active) in self.active.iter().enumerate() {
            let Some(active) = active else { continue };
            let links = || network.outgoing(node);
            let has_outage = scenario.links[links()].iter().any(|link| {
                link.told != OutageReport::NoOutduct
                    && link.outages.first().is_some_and(|it| it.start <= active.end)
            });
            let has_gap = scenario.links[links()].iter().any(|link| {
                link.layer != ConvergenceLayer::Udp
                    && link.breach().is_none()
                    && link.meets_gap(active.start, active.end)
            });
            self.met.extend(has_gap.then(|| NodeDifference::Key("actual_plan".into())));
            let faults = judge.map(|judge| judge.links(node, active.end)).unwrap_or_default();
            let mut felt = faults.iter().filter(|fault| active.start < fault.span.end);
            let has_fault = felt.any(|fault| fault.kind != FindingKind::EgressMisinformed);
            let shares_neighbour = links().any(|link| network.incoming(network.links[link].to).len() > 1);
            self.met.extend(has_outage.then_some(NodeDifference::Outage));
            self.met.extend(has_fault.then_some(NodeDifference::LinkFault));
            self.met.extend((has_scheduler && shares_neighbour).then_some(NodeDifference::Scheduler));
        }
        self.met.extend(scenario.flows.iter().any(|flow| flow.custody).then_some(NodeDifference::Custody));
        let awaits_answers = scenario.has_hdtn_layer(|it| it.is_tcpcl() || it == ConvergenceLayer::Ltp);
        self.met.extend(awaits_answers.then(|| NodeDifference::Key("hdtn_node.convergence_layer".into())));
        self.met.extend(scenario.keys_beyond_hdtn().map(|key| NodeDifference::Key(key.to_owned())));
        self.met
    }

    fn note_hop(&mut self, hop: &Hop, end: Time) {
        self.note_stay(hop.from, hop.time, hop.stay, hop.cargo.size);
        let Some(link) = self.scenario.network.link_between(hop.from, hop.to) else { return };
        self.note_activity(self.scenario.network.links[link].from, hop.time..end);
        let (busy, network) = (&mut self.busy[link], &self.scenario.network);
        let padding = self.scenario.hdtn_nodes.size_on_the_wire(hop.cargo.size).0 - hop.cargo.size.0;
        let rate = network.links[link].timeline.at(hop.time).map_or(Rate::Unlimited, |it| it.rate);
        let end = hop.time.max(busy.end) + hop.length + time_to_send(padding * 8, rate);
        *busy = if hop.time <= busy.end { busy.start } else { hop.time }..end;
        let has_errors = || !self.scenario.links[link].models.impairments.is_empty();
        self.met.extend((padding > 0 && has_errors()).then_some(NodeDifference::Size));
        self.met.extend((busy.end - busy.start > BURST).then_some(NodeDifference::Backlog));
    }

    fn note_activity(&mut self, node: NodeIndex, span: Range<Time>) {
        let active = self.active[node].get_or_insert(span.clone());
        *active = active.start.min(span.start)..active.end.max(span.end);
    }

    fn note_stay(&mut self, node: NodeId, until: Time, stay: Stay, size: Size) {
        let Some(node) = self.scenario.network.index_of(node) else { return };
        let came = until - stay.length;
        self.note_activity(node, came..until);
        if stay.length == Time::ZERO {
            return;
        }
        // At most, each bundle wastes all but a byte of a segment.
        let most_bundles = stay.stored.0.checked_div(self.smallest.0).unwrap_or(u64::MAX).min(self.alive);
        let segments = segments_for(stay.stored).saturating_add(most_bundles.saturating_sub(1));
        self.met.extend((segments > self.capacities[node]).then_some(NodeDifference::Storage));
        if !self.met.contains(&NodeDifference::Backlog) && self.may_not_have_fitted(node, came..until, size) {
            self.met.insert(NodeDifference::Backlog);
        }
    }

    /// Whether a bundle has sat out the end of a contact that was too short for it. HDTN would have sent it.
    fn may_not_have_fitted(&self, node: NodeIndex, stay: Range<Time>, size: Size) -> bool {
        let (network, bits) =
            (&self.scenario.network, self.scenario.hdtn_nodes.size_on_the_wire(size).0.saturating_mul(8));
        network.links[network.outgoing(node)].iter().any(|link| {
            let ended = link.timeline.remaining(stay.start).iter().take_while(|it| it.end <= stay.end);
            ended.take(MOST_CONTACTS_TRIED).any(|it| {
                it.rate != Rate::Unlimited
                    && it.end - it.start.max(stay.start) < time_to_send(bits, it.rate) + BURST
            })
        })
    }
}

impl History for NodeDifferences<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        use Obstacle::{Circling, NoRoom, Queued};
        self.alive -= u64::from(matches!(event, Event::Ended { .. }));
        match *event {
            Event::Created { size, .. } => {
                (self.smallest, self.alive) = (self.smallest.min(size), self.alive + 1);
                self.met.extend((size > self.largest_bundle).then_some(NodeDifference::Size));
            }
            Event::Sent(hop) => self.note_hop(&hop, hop.time + hop.length),
            Event::Repeated { hop, times, period } => {
                self.note_hop(&hop, hop.time + Time(period.0.saturating_mul(times)))
            }
            Event::Left { time, node, cargo, stay, .. } => self.note_stay(node, time, stay, cargo.size),
            Event::Ended { fate, .. } => self.met.extend(match fate {
                Fate::Expired => Some(NodeDifference::Expiry),
                Fate::StorageFull | Fate::PushedOut | Fate::EarlyDrop => Some(NodeDifference::Storage),
                Fate::Pending(NoRoom(_) | Queued(_) | Circling) => Some(NodeDifference::Backlog),
                Fate::NodeDown => Some(NodeDifference::Outage),
                _ => None,
            }),
            _ => {}
        }
        Ok(())
    }
}
