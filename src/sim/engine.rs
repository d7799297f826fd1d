//! The state of a run, and its event loop.

use std::cmp::Reverse;
use std::collections::HashMap;

use slab::Slab;

use super::agenda::{Agenda, Entry, Kind};
use super::bundle::{Bundles, Place, Role, Slot, Way};
use super::dispatch::Offer;
use super::effort::Effort;
use super::exchange::Transports;
use super::family::Family;
use super::history::{Cargo, History};
use super::loops::Loops;
use super::path::KnownPaths;
use super::router::Routers;
use super::state::{Link, Node};
use super::store::{Lane, Turn};
use super::{Coverage, Halt};
use crate::models::PRIORITIES;
use crate::plan::{Network, NodeIndex};
use crate::scenario::{Creations, Flow, Scenario};
use crate::units::Time;

pub struct Engine<'a> {
    pub scenario: &'a Scenario,
    pub network: &'a Network,
    pub coverage: Coverage,
    pub routers: &'a mut dyn Routers,
    pub history: &'a mut dyn History,
    pub now: Time,
    pub agenda: Agenda,
    pub creations: Creations<'a>,
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub bundles: Bundles,
    pub families: Slab<Family>,
    /// By serial number: the bundles that wait to hear that custody has passed on.
    pub in_custody: HashMap<u64, Slot>,
    pub transports: Transports,
    pub paths: KnownPaths,
    pub loops: Loops,
    pub effort: Effort,
    pub created: u64,
    pub tickets: u64,
    /// Nodes that may have something new to send at this instant.
    pub stirred: Vec<NodeIndex>,
    /// Empty between instants; kept for its memory.
    pub offers: Vec<Offer>,
    /// By node: whether bundles may be bound for it.
    pub is_destination: Vec<bool>,
}

impl<'a> Engine<'a> {
    pub fn new(
        scenario: &'a Scenario,
        coverage: Coverage,
        routers: &'a mut dyn Routers,
        history: &'a mut dyn History,
    ) -> Self {
        let network = &*scenario.network;
        let destinations = Coverage::AsNeeded.destinations(scenario);
        let (mut agenda, creations) = (Agenda::default(), scenario.creations());
        agenda.add(Kind::Create, creations.next_time(), 0, 0);
        Self {
            scenario,
            network,
            coverage,
            routers,
            history,
            now: Time::ZERO,
            agenda,
            creations,
            nodes: (0..network.nodes.len()).map(|node| Node::new(scenario, node)).collect(),
            links: network.links.iter().map(|_| Link::default()).collect(),
            bundles: Bundles::default(),
            families: Slab::new(),
            in_custody: HashMap::new(),
            transports: Transports::new(scenario),
            paths: KnownPaths::new(scenario.flows.len()),
            loops: Loops::default(),
            effort: Effort::default(),
            created: 0,
            tickets: 0,
            stirred: Vec::new(),
            offers: Vec::new(),
            is_destination: network
                .nodes
                .iter()
                .map(|node| destinations.binary_search(node).is_ok())
                .collect(),
        }
    }

    pub fn run(mut self) -> Result<(), Halt> {
        if self.coverage == Coverage::AllRouters {
            self.consult((0..self.nodes.len()).collect())?;
        }
        loop {
            self.now = self.agenda.next_time();
            if self.now > self.scenario.duration || (self.coverage == Coverage::AsNeeded && self.is_spent()) {
                break;
            }
            self.run_instant()?;
            self.skip_repeats()?;
        }
        self.now = self.scenario.duration;
        Ok(self.end_pending()?)
    }

    fn is_spent(&self) -> bool {
        self.bundles.is_empty() && self.creations.next_time() == Time::NEVER && self.transports.open == 0
    }

    /// A transmission may take no time, so one instant can have several rounds.
    fn run_instant(&mut self) -> Result<(), Halt> {
        loop {
            while let Some((kind, entry)) = self.agenda.take(self.now) {
                self.handle(kind, entry)?;
                self.effort.check()?;
            }
            // Most nodes are stirred by sending their last bundle.
            let nodes = &mut self.nodes;
            self.stirred.retain(|&node| {
                nodes[node].stirred = nodes[node].store.queues().iter().any(|queue| !queue.is_empty());
                nodes[node].stirred
            });
            if self.stirred.is_empty() {
                return Ok(());
            }
            if self.stirred.iter().any(|&node| self.nodes[node].briefing.is_none()) {
                let unserved = self.stirred.iter().filter(|&&node| self.nodes[node].briefing.is_none());
                self.consult(unserved.copied().collect())?;
            }
            if self.stirred.iter().any(|&node| self.nodes[node].decides_bundles) {
                self.ask_about_bundles()?;
            }
            self.start_transmissions()?;
        }
    }

    fn handle(&mut self, kind: Kind, Entry { key, slot, .. }: Entry) -> Result<(), Halt> {
        let is_current = || self.bundles.get(slot).is_some_and(|bundle| bundle.ticket == key);
        match kind {
            Kind::Finish if is_current() => return Ok(self.finish_transmission(slot)?),
            Kind::Arrive if is_current() => return self.arrive(slot),
            Kind::Review if is_current() => {
                self.loops.disturb_at(self.bundles[slot].node());
                return Ok(self.review(slot)?);
            }
            Kind::Review => return Ok(()),
            Kind::Finish | Kind::Arrive => {}
            Kind::Step => {
                let ends = &self.network.links[slot as usize];
                [ends.from, ends.to].into_iter().for_each(|node| self.loops.disturb_at(node));
                return Ok(self.step_exchange(slot as usize, key)?);
            }
            Kind::LinkEdge => self.pass_link_edge(key as usize)?,
            Kind::Consult => self.consult_those_due(key as usize)?,
            Kind::Expire => return Ok(self.expire(key, slot)?),
            Kind::Create => return Ok(self.create()?),
            Kind::Stir => {
                self.loops.disturb_at(key as usize);
                self.stir(key as usize);
                return Ok(());
            }
        }
        self.loops.disturb();
        Ok(())
    }

    pub fn flow_of(&self, slot: Slot) -> &'a Flow {
        &self.scenario.flows[self.bundles[slot].flow as usize]
    }

    pub fn destination_and_priority(&self, slot: Slot) -> (NodeIndex, u8) {
        match (self.bundles[slot].role.as_deref(), self.flow_of(slot)) {
            (Some(Role::Signal { receipt, .. }), _) => (receipt.custodian, PRIORITIES as u8 - 1),
            (_, flow) => (flow.to, flow.priority),
        }
    }

    pub fn cargo_of(&self, slot: Slot) -> Cargo {
        let bundle = &self.bundles[slot];
        Cargo { flow: bundle.flow as usize, size: bundle.size, form: bundle.form() }
    }

    fn lane_and_turn(&self, slot: Slot, way: Way) -> (Lane, Turn) {
        let (destination, priority) = self.destination_and_priority(slot);
        let (id, ticket) = (self.bundles[slot].id as u32, self.bundles[slot].ticket as u32);
        (Lane { way, destination, priority: Reverse(priority) }, Turn { id, ticket, slot })
    }

    pub fn stir(&mut self, node: NodeIndex) {
        if !std::mem::replace(&mut self.nodes[node].stirred, true) {
            self.stirred.push(node);
        }
    }

    pub fn ticket(&mut self) -> u64 {
        self.tickets += 1;
        self.tickets
    }

    /// Puts a bundle in the queue of the node that it is at.
    pub fn enqueue(&mut self, slot: Slot) {
        let decides = self.nodes[self.bundles[slot].node()].decides_bundles;
        self.relocate(slot, Place::Stored(if decides { Way::Undecided } else { Way::Table }));
    }

    /// Every move of a bundle goes through here, so that its place, the queues, the storage, the
    /// links and the agenda always agree.
    pub fn relocate(&mut self, slot: Slot, place: Place) {
        self.note_move(slot, place);
        self.vacate(slot);
        let ticket = self.ticket();
        let bundle = &mut self.bundles[slot];
        (bundle.place, bundle.ticket) = (place, ticket);
        let (node, size) = (bundle.node(), bundle.size);
        if bundle.takes_storage() {
            self.nodes[node].used += u128::from(size.0);
            self.nodes[node].bundles += 1;
        }
        match place {
            Place::Stored(way) => {
                let (lane, turn) = self.lane_and_turn(slot, way);
                self.nodes[node].store.insert(lane, turn, size);
                self.mark_expendable(slot, true);
                self.stir(node);
            }
            Place::Sending { link, until, .. } => {
                self.links[link as usize].sending = Some(slot);
                self.agenda.add(Kind::Finish, until, ticket, slot);
            }
            Place::Flying { until, .. } => self.agenda.add(Kind::Arrive, until, ticket, slot),
            Place::Nowhere | Place::Parked | Place::Retained { .. } => {}
        }
    }

    fn vacate(&mut self, slot: Slot) {
        let bundle = &self.bundles[slot];
        let (node, size) = (bundle.node(), bundle.size);
        if bundle.takes_storage() {
            self.nodes[node].used -= u128::from(size.0);
            self.nodes[node].bundles -= 1;
        }
        match bundle.place {
            Place::Stored(way) => {
                let (lane, turn) = self.lane_and_turn(slot, way);
                self.nodes[node].store.remove(lane, turn, size);
                self.mark_expendable(slot, false);
            }
            Place::Parked => self.loops.forget_parked(slot),
            Place::Sending { link, .. } => {
                self.links[link as usize].sending = None;
                self.stir(node);
            }
            Place::Nowhere | Place::Flying { .. } | Place::Retained { .. } => {}
        }
    }
}
