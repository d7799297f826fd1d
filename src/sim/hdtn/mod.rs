//! The event loop for `node_model = "hdtn"`. Such nodes send when their router says so, whatever the link does,
//! so they share only the routers, the traffic and the history with ideal ones. `docs/hdtn-nodes.md` has the rules.

mod bundle;
mod channel;
mod events;
mod fates;
mod laps;
mod limits;
mod links;
mod node;
mod outduct;
mod storage;
#[cfg(test)]
mod tests;

pub use super::traffic::Track;
pub use channel::{Channel, Passage, reconnected_by, reported_outages, time_to_send};

use std::collections::BTreeSet;

use super::history::{BundleId, Departure, Event, History};
use super::meter::Meter;
use super::router::{RouterEvent, Routers};
use super::traffic::Workload;
use super::{Coverage, Engine, ForwardingTable, Halt, Mishaps, NodeRouting, Observable, Tally};
use crate::hdtn::config::ConvergenceLayer;

use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::scenario::models::PRIORITIES;
use crate::units::{Size, Time};
use events::{Due, Effect, Effects, EventQueue};
use laps::LapCounter;
use links::OutgoingLink;
use node::{HdtnNode, NodeContext};

pub struct HdtnEngine<'a, H> {
    scenario: &'a Scenario,
    routers: Box<dyn Routers + 'a>,
    history: LapCounter<H>,
    now: Time,
    events: EventQueue,
    effects: Effects,
    /// The nodes that may have something to do at this instant.
    ready: Vec<NodeIndex>,
    workload: Workload<'a>,
    ended: u64,

    /// The nodes. Each is made, with its outducts, when a bundle first comes to it.
    nodes: Vec<Option<HdtnNode>>,
    links: Vec<Option<OutgoingLink<'a>>>,
    routing: Vec<NodeRouting>,
    loop_hops: Meter,
    custody_timeouts: u64,
    repeated_frames: u64,
    /// The links on which LTP has ever given up a session.
    given_up: BTreeSet<LinkIndex>,
}

impl<'a, H: History> HdtnEngine<'a, H> {
    pub fn start(
        scenario: &'a Scenario,
        coverage: Coverage,
        routers: impl Routers + 'a,
        history: H,
    ) -> Result<Self, Halt> {
        let network = &scenario.network;
        let mut engine = Self {
            scenario,
            routers: Box::new(routers),
            history: LapCounter::new(history),
            now: Time::ZERO,
            events: EventQueue::default(),
            effects: Effects::new(),
            ready: Vec::new(),
            workload: Workload::new(scenario, coverage),
            ended: 0,

            nodes: network.nodes.iter().map(|_| None).collect(),
            links: network.links.iter().map(|_| None).collect(),
            routing: network.nodes.iter().map(|_| NodeRouting::default()).collect(),
            loop_hops: Meter::default(),
            custody_timeouts: 0,
            repeated_frames: 0,
            given_up: BTreeSet::new(),
        };
        engine.events.add(engine.workload.creations.next_time(), Due::Creation);
        // An idle LTP outduct finds outages by its pings, so its node cannot start late and catch up.
        let pings = |node: &NodeIndex| {
            let mut links = scenario.links[network.outgoing(*node)].iter();
            links.any(|link| !link.outages.is_empty() && link.layer == ConvergenceLayer::Ltp)
        };
        let at_once = (0..network.nodes.len()).filter(|node| coverage == Coverage::AllRouters || pings(node));
        engine.start_nodes(at_once.collect())?;
        engine.settle()?;
        Ok(engine)
    }

    /// Whether nothing is under way. Custody signals and repeats outlast bundles, and count as transmissions.
    fn is_idle(&self) -> bool {
        self.ended == self.workload.created && !self.scenario.has_unforeseen_events()
    }

    fn stored_at(&self, node: NodeIndex) -> Size {
        self.nodes[node].as_ref().map_or(Size(0), HdtnNode::stored)
    }

    fn handle(&mut self, due: Due) -> Result<(), Halt> {
        match due {
            Due::Creation => self.create()?,
            Due::RouterCall(node) => self.consult(vec![node])?,
            Due::LinkEdge(link) => self.follow_schedule(link),
            Due::Landing(link, bundle, transfer) => self.land(link, bundle, transfer)?,
            Due::Node(node, timer) => self.at_node(node, |node, context| node.wake(timer, context)),
            Due::Outduct(link, timer) => self.at_outduct(link, |outduct, wire| outduct.wake(timer, wire)),
        }
        Ok(())
    }

    /// Applies effects until no node has anything left to do at this instant.
    fn settle(&mut self) -> Result<(), Halt> {
        loop {
            while let Some(effect) = self.effects.pop_front() {
                self.apply(effect)?;
            }
            let Some(node) = self.ready.pop() else { return Ok(()) };
            self.with_node(node, HdtnNode::work);
        }
    }

    fn apply(&mut self, effect: Effect) -> Result<(), Halt> {
        let network = &self.scenario.network;
        match effect {
            Effect::Schedule(time, due) => self.events.add(time, due),
            Effect::Record(event) => {
                self.custody_timeouts +=
                    u64::from(matches!(event, Event::Left { why: Departure::TimedOut, .. }));
                self.repeated_frames += u64::from(matches!(event, Event::Frames { repeats: 1.., .. }));
                self.history.record(&event)?;
            }
            Effect::Originate(node, bundle) => {
                self.at_node(node, |node, context| node.receive(bundle, None, context))
            }
            Effect::Forward(link, parcel) => {
                self.at_outduct(link, |outduct, wire| outduct.forward(parcel, wire))
            }
            Effect::Acknowledged(link, parcel) => {
                self.at_node(network.links[link].from, |node, context| node.acknowledge(parcel, context));
            }
            Effect::Failed(link, parcel) => {
                self.given_up
                    .extend((self.scenario.links[link].layer == ConvergenceLayer::Ltp).then_some(link));
                self.at_node(network.links[link].from, |node, context| {
                    node.set_link(link, false, context);
                    node.take_back(parcel, context);
                })
            }
            Effect::Processed(link, transfer) => {
                self.at_outduct(link, |outduct, wire| outduct.note_processed(transfer, wire))
            }
            Effect::LinkStatus(link, is_up) => self.report_status(link, is_up)?,
            Effect::NeighbourFull(node, neighbour) => {
                let event = Event::NeighbourFull { time: self.now, node: network.nodes[node], neighbour };
                self.history.record(&event)?;
                self.tell(node, RouterEvent::NeighbourFull(neighbour))?;
            }
            Effect::Discard(bundle, why) => self.discard(bundle, why)?,
        }
        Ok(())
    }

    /// Acts on a node, which then goes on to do whatever that lets it do.
    fn at_node(&mut self, node: NodeIndex, act: impl FnOnce(&mut HdtnNode, &mut NodeContext)) {
        self.with_node(node, act);
        if self.ready.last() != Some(&node) {
            self.ready.push(node);
        }
    }

    fn with_node(&mut self, index: NodeIndex, act: impl FnOnce(&mut HdtnNode, &mut NodeContext)) {
        if let Some(node) = &mut self.nodes[index] {
            let (network, table) = (&*self.scenario.network, &self.routing[index].table);
            act(node, &mut NodeContext { now: self.now, network, table, effects: &mut self.effects });
        }
    }
}

impl<H: History> Engine<H> for HdtnEngine<'_, H> {
    fn step(&mut self, until: Time) -> Result<Option<Time>, Halt> {
        let Some(time) = self.next_time().filter(|&time| time <= until) else { return Ok(None) };
        self.now = time;
        while let Some(due) = self.events.take(time) {
            self.handle(due)?;
            if !self.events.has_change_due(time) {
                self.settle()?;
            }
        }
        self.check_limits()?;
        Ok(Some(time))
    }

    fn finish(mut self: Box<Self>) -> Result<(Tally, H), Halt> {
        while self.step(Time::NEVER)?.is_some() {}
        self.now = self.scenario.duration;
        let is_down = |link: &Option<OutgoingLink>| link.as_ref().is_some_and(|it| !it.is_physically_up);
        let given_up = self.given_up.iter().copied().filter(|&link| is_down(&self.links[link])).collect();
        let peak = |node: &Option<HdtnNode>| node.as_ref().map(HdtnNode::peak).unwrap_or_default();
        let peaks = self.nodes.iter().map(peak).collect();
        self.end_pending()?;
        Ok((
            Tally { peaks, mishaps: Mishaps { given_up, ..Mishaps::default() }, ..self.routers.stop() },
            self.history.history,
        ))
    }

    fn history(&self) -> &H {
        &self.history.history
    }

    fn bundles_created(&self) -> u64 {
        self.workload.created
    }

    fn nodes(&self) -> Option<&dyn Observable> {
        Some(self)
    }
}

impl<H: History> Observable for HdtnEngine<'_, H> {
    fn stored_bytes(&self, node: NodeIndex) -> u128 {
        self.stored_at(node).0.into()
    }

    fn waiting_bundles(&self, node: NodeIndex) -> usize {
        let outducts = self.links[self.scenario.network.outgoing(node)].iter().flatten();
        let in_outducts: usize = outducts.map(|link| link.outduct.backlog().1.saturating_sub(1)).sum();
        self.nodes[node].as_ref().map_or(0, HdtnNode::waiting) + in_outducts
    }

    fn waiting_by_priority(&self, node: NodeIndex) -> [usize; PRIORITIES] {
        let mut counts = [0; PRIORITIES];
        self.nodes[node]
            .iter()
            .flat_map(HdtnNode::stored_priorities)
            .for_each(|it| counts[usize::from(it)] += 1);
        counts
    }

    fn next_time(&self) -> Option<Time> {
        self.workload.next_instant(self.events.next_time(), self.is_idle())
    }

    fn table(&self, node: NodeIndex) -> Option<&ForwardingTable> {
        (self.routing[node].is_started() && !self.workload.is_over(self.is_idle()))
            .then_some(&self.routing[node].table)
    }

    fn bundle_on(&self, link: LinkIndex) -> Option<BundleId> {
        self.links[link].as_ref()?.outduct.backlog().0
    }
}
