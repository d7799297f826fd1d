//! The event loop for ideal nodes, which know the plan to the nanosecond and start only what will finish
//! within its contact. It owns the `parts` of a run, and its other files say how they work together.

mod channel;
mod coasting;
mod custody;
mod decisions;
mod dispatch;
mod lifecycle;
mod limits;
mod parts;

mod pending;
mod placement;
mod routing;
mod signalling;
mod skipping;
#[cfg(test)]
mod tests;
mod transmission;

use std::collections::HashMap;

pub(super) use parts::Slot;

use super::history::{BundleId, Cargo, Form, History};
use super::router::Routers;
use super::traffic::Workload;
use super::{Coverage, Engine, ForwardingTable, Halt, NodeRouting, Observable, Tally, Transmitter};
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::scenario::models::scheduler::Scheduler;
use crate::scenario::models::{PRIORITIES, Purpose, stream};
use crate::scenario::{Flow, PolicyIndex, Scenario};
use crate::units::Time;
use channel::ConvergenceLayers;
use dispatch::ReadyNodes;
use limits::WorkMeters;
use parts::{
    Bundles, Coasting, Copying, CustodyTransfer, EventQueue, Families, Fragmentation, Location, LoopSkipper,
    Method, Queues, Role, Signalling, Storage,
};

pub struct IdealEngine<'a, H> {
    scenario: &'a Scenario,
    network: &'a Network,
    /// Whether bundles may be bound for each node.
    is_destination: Vec<bool>,
    routers: Box<dyn Routers + 'a>,
    history: H,

    now: Time,
    events: EventQueue,
    workload: Workload<'a>,
    /// The last ticket given out. A ticket names the current event of a bundle or a link.
    last_ticket: u64,
    ready: ReadyNodes,

    bundles: Bundles,
    storages: Vec<Storage>,
    queues: Vec<Queues>,
    /// The scheduler of each link that has needed one. Strict priority needs none.
    schedulers: HashMap<LinkIndex, Box<dyn Scheduler>>,
    routing: Vec<NodeRouting>,
    /// The last order for the bundle in each slot. It is empty unless routers decide for each bundle.
    choices: Vec<decisions::Choice>,
    /// When a bundle came to a node whose router decides for each, by the start of each later stay in custody there.
    arrivals_of_the_resent: rustc_hash::FxHashMap<(BundleId, NodeIndex, Time), Time>,
    transmitters: Vec<Transmitter>,
    layers: ConvergenceLayers,
    signalling: Signalling,
    families: Families,
    fragmentation: Fragmentation,
    replication: Copying,
    custody: CustodyTransfer,
    loops: LoopSkipper,
    coasting: Coasting,
    buffers: coasting::Buffers,
    work: WorkMeters,
}

impl<H: History> Engine<H> for IdealEngine<'_, H> {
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
        let peaks = self.storages.iter().map(|storage| storage.peak).collect();
        Ok((Tally { peaks, ..self.routers.stop() }, self.history))
    }

    fn history(&self) -> &H {
        &self.history
    }

    fn bundles_created(&self) -> u64 {
        self.workload.created
    }

    fn nodes(&self) -> Option<&dyn Observable> {
        Some(self)
    }
}

impl<'a, H: History> IdealEngine<'a, H> {
    /// Sets up a run. Nothing has happened yet, but routers that are all to run have been started.
    pub fn start(
        scenario: &'a Scenario,
        coverage: Coverage,
        routers: impl Routers + 'a,
        history: H,
    ) -> Result<Self, Halt> {
        let (network, destinations) = (&*scenario.network, Coverage::AsNeeded.destinations(scenario));
        let routing = network.nodes.iter().map(|_| NodeRouting::new(routers.routes_on_demand())).collect();
        let is_destination = |node| destinations.binary_search(node).is_ok();
        let storage = |node: NodeIndex| {
            let (settings, id) = (&scenario.nodes[node], network.nodes[node]);
            let random = || stream(scenario.seed, Purpose::Admission, [id; 2], 0);
            let policy = settings.admission.as_ref().map(|factory| (factory.make(), random()));
            Storage::new(settings.storage, settings.most_bundles, policy)
        };
        let transmitter = |lane| Transmitter::new(scenario.lane_settings(lane).models.is_stream());
        let mut engine = Self {
            scenario,
            network,
            is_destination: network.nodes.iter().map(is_destination).collect(),
            routers: Box::new(routers),
            history,
            now: Time::ZERO,
            events: EventQueue::default(),
            workload: Workload::new(scenario, coverage),
            last_ticket: 0,
            ready: ReadyNodes::new(network.nodes.len()),
            bundles: Bundles::default(),
            storages: (0..network.nodes.len()).map(storage).collect(),
            queues: network.nodes.iter().map(|_| Queues::default()).collect(),
            schedulers: HashMap::new(),
            routing,
            choices: Vec::new(),
            arrivals_of_the_resent: Default::default(),
            transmitters: scenario.links_and_lanes().map(transmitter).collect(),
            layers: ConvergenceLayers::new(scenario),
            signalling: Signalling::default(),
            families: Families::default(),
            fragmentation: Fragmentation::default(),
            replication: Copying::default(),
            custody: CustodyTransfer::default(),
            loops: LoopSkipper::default(),
            coasting: Coasting::default(),
            buffers: Default::default(),
            work: WorkMeters::default(),
        };
        if !coasting::is_possible(scenario) {
            engine.loops.choice.keep_to(Method::Cycles);
        }
        engine.events.creations.add(engine.workload.creations.next_time(), ());
        if coverage == Coverage::AllRouters {
            engine.consult((0..network.nodes.len()).collect())?;
        }
        Ok(engine)
    }

    /// Whether nothing is under way. Routers that send messages never rest, since the summary counts those.
    fn is_idle(&self) -> bool {
        self.bundles.is_empty() && self.layers.open_transfers == 0 && !self.signalling.is_active()
    }

    /// Runs one instant. A transmission may take no time, so there can be several rounds.
    fn run_instant(&mut self) -> Result<(), Halt> {
        let mut is_first_round = true;
        loop {
            while self.handle_next()? {
                self.work.check()?;
            }
            // Most nodes become ready by sending their last bundle.
            self.ready.retain(|node| !self.queues[node].is_empty());
            if self.ready.all().is_empty() {
                let Some(timer) = self.layers.refilling.pop() else { return Ok(()) };
                self.events.layer_timers.add(self.now, timer);
                continue;
            }
            let lacks_routes = |node: &NodeIndex| self.routing[*node].lacks_routes();
            if self.ready.all().iter().any(lacks_routes) {
                let unserved: Vec<_> = self.ready.all().iter().copied().filter(lacks_routes).collect();
                unserved.iter().for_each(|&node| self.loops.disturb_at(node));
                self.consult(unserved)?;
            }
            if self.ready.all().iter().any(|&node| self.routing[node].decides_bundles) {
                self.ask_about_bundles()?;
            }
            if !self.meet_coasting(is_first_round) {
                self.start_transmissions()?;
                is_first_round = false;
            }
        }
    }

    /// Handles the next event of this instant, in the order written here. Gives whether there was one.
    fn handle_next(&mut self) -> Result<bool, Halt> {
        let (now, events) = (self.now, &mut self.events);
        if let Some(finish) = events.finishes.take(now) {
            match self.bundles.awaiting(finish) {
                Some(_) => self.finish_transmission(finish.slot)?,
                None => self.loops.disturb(),
            }
        } else if let Some(timer) = events.layer_timers.take(now) {
            self.step_transfer(timer)?;
        } else if let Some(link) = events.link_edges.take(now) {
            self.pass_link_edge(link)?;
            self.loops.disturb();
        } else if events.router_calls.first_time() == now {
            self.consult_those_due()?;
            self.loops.disturb();
        } else if let Some(arrival) = events.arrivals.take(now) {
            if self.bundles.awaiting(arrival).is_none() {
                self.loops.disturb();
            } else if !self.coasts(arrival.slot)? {
                self.arrive(arrival.slot)?;
            }
        } else if let Some(expiry) = events.expiries.take(now) {
            self.expire(expiry)?;
        } else if let Some(timer) = events.bundle_timers.take(now) {
            self.pass_bundle_timer(timer)?;
        } else if events.creations.take(now).is_some() {
            self.create()?;
        } else if let Some(node) = events.wake_ups.take(now) {
            self.loops.disturb_at(node);
            self.ready.mark(node);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn flow_of(&self, slot: Slot) -> &'a Flow {
        &self.scenario.flows[self.bundles[slot].flow as usize]
    }

    fn expiry_of(&self, slot: Slot) -> Time {
        self.flow_of(slot).lifetime.map_or(Time::NEVER, |lifetime| self.bundles[slot].created + lifetime)
    }

    fn destination_and_priority(&self, slot: Slot) -> (NodeIndex, u8) {
        match (self.bundles[slot].role.as_deref(), self.flow_of(slot)) {
            (Some(Role::Signal { receipt, .. }), _) => (receipt.custodian, PRIORITIES as u8 - 1),
            (_, flow) => (flow.to, flow.priority),
        }
    }

    /// The policy that limits the bundle's links. A custody signal may use any.
    fn policy_of(&self, slot: Slot) -> PolicyIndex {
        if self.bundles[slot].form() == Form::Signal { 0 } else { self.flow_of(slot).policy }
    }

    fn cargo_of(&self, slot: Slot) -> Cargo {
        let bundle = &self.bundles[slot];
        Cargo { flow: bundle.flow as usize, size: bundle.size, form: bundle.form() }
    }

    /// The bundle that is being sent on one of the lanes of `link`.
    fn sending_on(&self, link: LinkIndex) -> Option<Slot> {
        self.scenario.lanes_of(link).find_map(|lane| self.transmitters[lane].sending())
    }

    fn ticket(&mut self) -> u64 {
        self.last_ticket += 1;
        self.last_ticket
    }
}

impl<H: History> Observable for IdealEngine<'_, H> {
    fn stored_bytes(&self, node: NodeIndex) -> u128 {
        self.storages[node].bytes()
    }

    fn waiting_bundles(&self, node: NodeIndex) -> usize {
        self.queues[node].iter().map(|queue| queue.len()).sum()
    }

    fn waiting_by_priority(&self, node: NodeIndex) -> [usize; PRIORITIES] {
        let mut counts = [0; PRIORITIES];
        self.queues[node].iter().for_each(|queue| counts[usize::from(queue.key.priority.0)] += queue.len());
        counts
    }

    fn next_time(&self) -> Option<Time> {
        self.workload.next_instant(self.events.next_time(), self.is_idle())
    }

    fn sending_since(&self, link: LinkIndex) -> Option<Time> {
        let slot = self.sending_on(link)?;
        if let Location::Sending { started, .. } = self.bundles[slot].location { Some(started) } else { None }
    }

    fn table(&self, node: NodeIndex) -> Option<&ForwardingTable> {
        let routing = &self.routing[node];
        (routing.has_whole_table() && !self.workload.is_over(self.is_idle())).then_some(&routing.table)
    }

    fn bundle_on(&self, link: LinkIndex) -> Option<BundleId> {
        self.sending_on(link).map(|slot| self.bundles[slot].id)
    }
}
