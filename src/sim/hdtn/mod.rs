//! The event loop for `node_model = "hdtn"`. Such nodes send when their router says so, whatever the link does,
//! so they share only the routers, the traffic and the history with ideal ones. `docs/hdtn-nodes.md` has the rules.

mod bundle;
mod channel;
mod effect;
mod event_queue;
mod fates;
mod links;
mod node;
mod outduct;
mod storage;
#[cfg(test)]
mod tests;
mod timetable;
mod track;

pub use channel::{Channel, Passage, reconnected_by, reported_outages, time_to_send};
pub use track::Track;

use super::history::{BundleId, Departure, Event, History};
use super::path::KnownPaths;
use super::router::{RouterEvent, Routers};
use super::routing::NodeRouting;
use super::{Coverage, Engine, ForwardingTable, Halt, Observable, Tally};
use crate::hdtn::config::ConvergenceLayer;
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::PRIORITIES;
use crate::scenario::{Creations, Scenario};
use crate::units::Time;
use effect::{Due, Effect, Effects};
use event_queue::EventQueue;
use links::Link;
use node::{Node, Surroundings};

pub struct HdtnEngine<'a, R, H> {
    scenario: &'a Scenario,

    coverage: Coverage,
    routers: R,
    history: H,

    now: Time,
    events: EventQueue,
    effects: Effects,
    /// The nodes that may have something to do at this instant.
    ready: Vec<NodeIndex>,
    creations: Creations<'a>,
    created: u64,
    ended: u64,
    paths: KnownPaths,

    /// A node and its outducts are made when a bundle first comes to it.
    nodes: Vec<Option<Node>>,
    links: Vec<Option<Link<'a>>>,
    routing: Vec<NodeRouting>,
    loop_hops: u64,
    custody_timeouts: u64,
    repeated_frames: u64,
}

impl<'a, R: Routers, H: History> HdtnEngine<'a, R, H> {
    pub fn start(scenario: &'a Scenario, coverage: Coverage, routers: R, history: H) -> Result<Self, Halt> {
        let network = &scenario.network;
        let mut engine = Self {
            scenario,
            coverage,
            routers,
            history,
            now: Time::ZERO,
            events: EventQueue::default(),
            effects: Effects::new(),
            ready: Vec::new(),
            creations: scenario.creations(),
            created: 0,
            ended: 0,
            paths: KnownPaths::new(scenario.flows.len()),
            nodes: network.nodes.iter().map(|_| None).collect(),
            links: network.links.iter().map(|_| None).collect(),
            routing: network.nodes.iter().map(|_| NodeRouting::default()).collect(),
            loop_hops: 0,
            custody_timeouts: 0,
            repeated_frames: 0,
        };
        engine.events.add(engine.creations.next_time(), Due::Creation);
        // An idle LTP outduct finds outages by its pings, so its node cannot start late and catch up.
        let pings = |node: &NodeIndex| {
            let has_outages = network.outgoing(*node).any(|link| !scenario.links[link].outages.is_empty());
            has_outages && scenario.hdtn_nodes.layer == ConvergenceLayer::Ltp
        };
        let at_once = (0..network.nodes.len()).filter(|node| coverage == Coverage::AllRouters || pings(node));
        engine.start_nodes(at_once.collect())?;
        engine.settle()?;
        Ok(engine)
    }

    /// Custody signals and repeats outlast their bundles, and count as transmissions.
    fn has_stopped_early(&self) -> bool {
        let is_done = self.ended == self.created && self.creations.next_time() == Time::NEVER;
        self.coverage == Coverage::AsNeeded && is_done && !self.scenario.has_unforeseen_events()
    }

    fn handle(&mut self, due: Due) -> Result<(), Halt> {
        match due {
            Due::Creation => self.create()?,
            Due::RouterCall(node) => self.consult(vec![node])?,
            Due::LinkEdge(link) => self.follow_timetable(link),
            Due::Landing(link, bundle, receipt) => self.land(link, bundle, receipt)?,
            Due::Node(node, timer) => self.at_node(node, |node, around| node.wake(timer, around)),
            Due::Outduct(link, timer) => self.at_outduct(link, |outduct, wire| outduct.wake(timer, wire)),
        }
        Ok(())
    }

    /// Until no node has anything left to do at this instant.
    fn settle(&mut self) -> Result<(), Halt> {
        loop {
            while let Some(effect) = self.effects.pop_front() {
                self.apply(effect)?;
            }
            let Some(node) = self.ready.pop() else { return Ok(()) };
            self.with_node(node, Node::work);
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
                self.at_node(node, |node, around| node.receive(bundle, None, around))
            }
            Effect::Forward(link, parcel) => {
                self.at_outduct(link, |outduct, wire| outduct.forward(parcel, wire))
            }
            Effect::Acknowledged(link, parcel) => {
                self.at_node(network.links[link].from, |node, around| node.acknowledge(parcel, around));
            }
            Effect::Failed(link, parcel) => self.at_node(network.links[link].from, |node, around| {
                node.set_link(link, false, around);
                node.take_back(parcel, around);
            }),
            Effect::Processed(link, receipt) => {
                self.at_outduct(link, |outduct, wire| outduct.note_processed(receipt, wire))
            }
            Effect::LinkStatus(link, is_up) => self.report_status(link, is_up)?,
            Effect::NeighbourFull { node, neighbour } => {
                let neighbour = network.nodes[neighbour];
                self.history.record(&Event::NeighbourFull {
                    time: self.now,
                    node: network.nodes[node],
                    neighbour,
                })?;
                self.tell(node, RouterEvent::NeighbourFull(neighbour))?;
            }
            Effect::Discard(bundle, why) => self.discard(bundle, why)?,
        }
        Ok(())
    }

    /// The node goes on to do whatever this lets it do.
    fn at_node(&mut self, node: NodeIndex, act: impl FnOnce(&mut Node, &mut Surroundings)) {
        self.with_node(node, act);
        if self.ready.last() != Some(&node) {
            self.ready.push(node);
        }
    }

    fn with_node(&mut self, index: NodeIndex, act: impl FnOnce(&mut Node, &mut Surroundings)) {
        if let Some(node) = &mut self.nodes[index] {
            let (network, table) = (&*self.scenario.network, self.routing[index].table());
            act(node, &mut Surroundings { now: self.now, network, table, effects: &mut self.effects });
        }
    }

    fn check_limits(&self) -> Result<(), Halt> {
        let limits = self.scenario.limits;
        let (key, what, remedy) = match () {
            () if self.loop_hops > limits.loop_hops => {
                ("loop_hops", "hops in routing loops", "set bundle_version = 7, whose hop limit ends a loop")
            }
            () if self.custody_timeouts > limits.custody_timeouts => {
                ("custody_timeouts", "custody time-outs", "set a longer `timeout`")
            }
            () if self.repeated_frames > limits.frames => {
                ("frames", "repeated LTP segments", "shorten the run")
            }
            () => return Ok(()),
        };
        let cause = format!("at {} s, there have been more {what} than this limit allows", self.now);
        Err(Halt::Limit(Problem::new(
            format!("limits.{key}"),
            cause,
            format!("{remedy}; or raise `{key}` in [limits]"),
        )))
    }
}

impl<R: Routers, H: History> Engine<H> for HdtnEngine<'_, R, H> {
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
        self.end_pending()?;
        Ok((self.routers.stop(), self.history))
    }
    fn history(&self) -> &H {
        &self.history
    }

    fn bundles_created(&self) -> u64 {
        self.created
    }

    fn nodes(&self) -> Option<&dyn Observable> {
        Some(self)
    }
}

impl<R: Routers, H: History> Observable for HdtnEngine<'_, R, H> {
    fn stored_bytes(&self, node: NodeIndex) -> u128 {
        self.nodes[node].as_ref().map_or(0, |node| node.stored().0.into())
    }

    fn waiting_bundles(&self, node: NodeIndex) -> usize {
        let outducts = self.links[self.scenario.network.outgoing(node)].iter().flatten();
        let in_outducts: usize = outducts.map(|link| link.outduct.backlog().1.saturating_sub(1)).sum();
        self.nodes[node].as_ref().map_or(0, Node::waiting) + in_outducts
    }

    fn waiting_by_priority(&self, node: NodeIndex) -> [usize; PRIORITIES] {
        let mut counts = [0; PRIORITIES];
        self.nodes[node].iter().flat_map(Node::stored_priorities).for_each(|it| counts[usize::from(it)] += 1);
        counts
    }

    fn next_time(&self) -> Option<Time> {
        Some(self.events.next_time())
            .filter(|&time| time <= self.scenario.duration && !self.has_stopped_early())
    }

    fn table(&self, node: NodeIndex) -> Option<&ForwardingTable> {
        (self.routing[node].is_started() && !self.has_stopped_early()).then(|| self.routing[node].table())
    }

    fn bundle_on(&self, link: LinkIndex) -> Option<BundleId> {
        self.links[link].as_ref()?.outduct.backlog().0
    }
}
