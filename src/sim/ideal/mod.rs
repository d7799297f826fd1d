//! The event loop. It owns the parts of a run, and its files say how they work together.

mod channel;
mod coasting;
mod custody;
mod decisions;
mod dispatch;
mod lifecycle;
mod limits;
mod observation;
mod pending;
mod placement;
mod routing;
mod signalling;
mod skipping;
#[cfg(test)]
mod tests;
mod transmission;

use super::bundle::{Bundles, Role, Slot};
use super::convergence::ConvergenceLayers;
use super::custody::CustodyTransfer;
use super::event_queue::{Entry, EventQueue, Kind};
use super::family::Families;
use super::fragmentation::Fragmentation;
use super::history::{Cargo, Form, History};
use super::loops::{Coasting, LoopSkipper, Method};
use super::node::{self, NodeModel};
use super::path::KnownPaths;
use super::replication::Replication;
use super::router::Routers;
use super::routing::NodeRouting;
use super::signalling::Signalling;
use super::transmitter::Transmitter;
use super::{Coverage, Engine, Halt, Observable, Tally};
use crate::plan::{Network, NodeIndex};
use crate::scenario::models::PRIORITIES;
use crate::scenario::{Creations, Flow, PolicyIndex, Scenario};
use crate::units::Time;
use dispatch::ReadyNodes;
use limits::Work;

pub struct IdealEngine<'a, R, H> {
    scenario: &'a Scenario,
    network: &'a Network,
    coverage: Coverage,
    /// By node: whether bundles may be bound for it.
    is_destination: Vec<bool>,
    routers: R,
    history: H,

    now: Time,
    events: EventQueue,
    creations: Creations<'a>,
    created: u64,
    /// Names the current entry of a bundle or a link in the event queue.
    last_ticket: u64,
    ready: ReadyNodes,

    bundles: Bundles,
    paths: KnownPaths,
    nodes: Vec<Box<dyn NodeModel>>,
    routing: Vec<NodeRouting>,
    transmitters: Vec<Transmitter>,
    layers: ConvergenceLayers,
    signalling: Signalling,
    families: Families,
    fragmentation: Fragmentation,
    replication: Replication,
    custody: CustodyTransfer,
    loops: LoopSkipper,
    coasting: Coasting,
    buffers: coasting::Buffers,
    work: Work,
}

impl<R: Routers, H: History> Engine<H> for IdealEngine<'_, R, H> {
    fn step(&mut self, until: Time) -> Result<Option<Time>, Halt> {
        let Some(time) = self.next_time().filter(|&time| time <= until) else { return Ok(None) };
        self.now = time;
        self.run_instant()?;
        self.skip_laps()?;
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

impl<'a, R: Routers, H: History> IdealEngine<'a, R, H> {
    /// Nothing has happened yet, but routers that are all to run have been started.
    pub fn start(scenario: &'a Scenario, coverage: Coverage, routers: R, history: H) -> Result<Self, Halt> {
        let (network, destinations) = (&*scenario.network, Coverage::AsNeeded.destinations(scenario));
        let routing = network.nodes.iter().map(|_| NodeRouting::new(routers.routes_on_demand())).collect();
        let mut engine = Self {
            scenario,
            network,
            coverage,
            is_destination: network
                .nodes
                .iter()
                .map(|node| destinations.binary_search(node).is_ok())
                .collect(),
            routers,
            history,
            now: Time::ZERO,
            events: EventQueue::default(),
            creations: scenario.creations(),
            created: 0,
            last_ticket: 0,
            ready: ReadyNodes::new(network.nodes.len()),
            bundles: Bundles::default(),
            paths: KnownPaths::new(scenario.flows.len()),
            nodes: (0..network.nodes.len()).map(|node| node::model_of(scenario, node)).collect(),
            routing,
            transmitters: scenario
                .links_and_lanes()
                .map(|lane| Transmitter::new(scenario.lane_settings(lane).models.is_stream()))
                .collect(),
            layers: ConvergenceLayers::new(scenario),
            signalling: Signalling::default(),
            families: Families::default(),
            fragmentation: Fragmentation::default(),
            replication: Replication::default(),
            custody: CustodyTransfer::default(),
            loops: LoopSkipper::default(),
            coasting: Coasting::default(),
            buffers: Default::default(),
            work: Work::default(),
        };
        if !coasting::is_possible(scenario) {
            engine.loops.keep_to(Method::Cycles);
        }
        engine.events.add(Kind::Create, engine.creations.next_time(), 0, 0);
        if coverage == Coverage::AllRouters {
            engine.consult((0..network.nodes.len()).collect())?;
        }
        Ok(engine)
    }

    /// No bundle is left or to come, so routers that run only for bundles are asked no more. Those that
    /// send messages go on, since the summary counts them.
    fn has_stopped_early(&self) -> bool {
        self.coverage == Coverage::AsNeeded
            && self.bundles.is_empty()
            && self.creations.next_time() == Time::NEVER
            && self.layers.are_idle()
            && !self.signalling.is_active()
    }

    /// A transmission may take no time, so one instant can have several rounds.
    fn run_instant(&mut self) -> Result<(), Halt> {
        let mut is_first_round = true;
        loop {
            while let Some((kind, entry)) = self.events.take(self.now) {
                self.handle(kind, entry)?;
                self.work.check()?;
            }
            // Most nodes become ready by sending their last bundle.
            self.ready.retain(|node| self.nodes[node].queues().iter().any(|queue| !queue.is_empty()));
            if self.ready.all().is_empty() {
                let Some((link, ticket)) = self.layers.take_refilled() else { return Ok(()) };
                self.events.add(Kind::LayerTimer, self.now, ticket, link as Slot);
                continue;
            }
            let lacks_routes = |node: &NodeIndex| self.routing[*node].lacks_routes();
            if self.ready.all().iter().any(lacks_routes) {
                let unserved: Vec<_> = self.ready.all().iter().copied().filter(lacks_routes).collect();
                unserved.iter().for_each(|&node| self.loops.disturb_at(node));
                self.consult(unserved)?;
            }
            if self.ready.all().iter().any(|&node| self.routing[node].decides_bundles()) {
                self.ask_about_bundles()?;
            }
            if !self.meet_coasting(is_first_round) {
                self.start_transmissions()?;
                is_first_round = false;
            }
        }
    }

    fn handle(&mut self, kind: Kind, Entry { key, slot, .. }: Entry) -> Result<(), Halt> {
        let is_current = || self.bundles.with_ticket(slot, key).is_some();
        match kind {
            Kind::Finish if is_current() => self.finish_transmission(slot)?,
            Kind::Arrive if is_current() => {
                if !self.coasts(slot)? {
                    self.arrive(slot)?;
                }
            }
            Kind::Finish | Kind::Arrive => self.loops.disturb(),
            Kind::BundleTimer if is_current() => self.pass_bundle_timer(slot)?,
            Kind::BundleTimer => {}
            Kind::LayerTimer => self.step_transfer(slot as usize, key)?,
            Kind::LinkEdge => {
                self.pass_link_edge(key as usize)?;
                self.loops.disturb();
            }
            Kind::RouterCall => {
                self.consult_those_due(key as usize)?;
                if self.signalling.is_active() {
                    self.exchange_messages()?;
                }
                self.loops.disturb();
            }
            Kind::Expire => self.expire(key, slot)?,
            Kind::Create => self.create()?,
            Kind::Ready => {
                self.loops.disturb_at(key as usize);
                self.ready.mark(key as usize);
            }
        }
        Ok(())
    }

    fn flow_of(&self, slot: Slot) -> &'a Flow {
        &self.scenario.flows[self.bundles[slot].flow as usize]
    }

    fn expiry_of(&self, slot: Slot) -> Time {
        self.flow_of(slot).lifetime.map_or(Time::NEVER, |lifetime| self.bundles[slot].created + lifetime)
    }

    fn destination_and_priority(&self, slot: Slot) -> (NodeIndex, u8) {
        match (self.bundles[slot].role.as_deref(), self.flow_of(slot)) {
            (Some(Role::Signal { receipt, .. }), _) => (receipt.custodian(), PRIORITIES as u8 - 1),
            (_, flow) => (flow.to, flow.priority),
        }
    }

    /// A custody signal may use any link.
    fn policy_of(&self, slot: Slot) -> PolicyIndex {
        if self.bundles[slot].form() == Form::Signal { 0 } else { self.flow_of(slot).policy }
    }

    fn cargo_of(&self, slot: Slot) -> Cargo {
        let bundle = &self.bundles[slot];
        Cargo { flow: bundle.flow as usize, size: bundle.size, form: bundle.form() }
    }

    fn ticket(&mut self) -> u64 {
        self.last_ticket += 1;
        self.last_ticket
    }
}
