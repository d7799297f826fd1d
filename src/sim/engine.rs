//! The state of a run, and its event loop.

use std::collections::HashMap;

use rand_chacha::ChaCha8Rng;
use slab::Slab;

use super::agenda::{Agenda, Due};
use super::bundle::{Bundle, Place, Rank, Slot};
use super::diagnosis::Diary;
use super::egress::Egress;
use super::history::History;
use super::loops::Loops;
use super::router::Routers;
use super::routing::Briefing;
use super::store::Store;
use super::{Coverage, Halt};
use crate::plan::{LinkIndex, Network, NodeIndex, Volume};
use crate::scenario::{Flow, Scenario};
use crate::units::Time;

#[derive(Default)]
pub struct Node {
    pub store: Store,
    /// Bytes held, those being sent included.
    pub used: u128,
    pub egress: Egress,
    /// `None` until its router is needed.
    pub briefing: Option<Briefing>,
    pub diary: Diary,
    /// Whether it is in [`Engine::stirred`].
    pub stirred: bool,
}

#[derive(Clone, Default)]
pub struct Link {
    pub sending: Option<Slot>,
    /// When the last transmission finished, and what it left of that nanosecond.
    pub spare: (Time, Volume),
}

pub struct Engine<'a> {
    pub scenario: &'a Scenario,
    pub network: &'a Network,
    pub coverage: Coverage,
    pub routers: &'a mut dyn Routers,
    pub history: &'a mut dyn History,
    pub now: Time,
    pub agenda: Agenda,
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub bundles: Slab<Bundle>,
    pub created: u64,
    pub tickets: u64,
    /// Nodes that may have something new to send at this instant.
    pub stirred: Vec<NodeIndex>,
    /// By node: whether any flow ends there.
    pub is_destination: Vec<bool>,
    pub loss_streams: HashMap<LinkIndex, ChaCha8Rng>,
    pub loops: Loops,
}

impl<'a> Engine<'a> {
    pub fn new(
        scenario: &'a Scenario,
        coverage: Coverage,
        routers: &'a mut dyn Routers,
        history: &'a mut dyn History,
    ) -> Self {
        let network = &scenario.plan.network;
        let mut agenda = Agenda::default();
        let mut is_destination = vec![false; network.nodes.len()];
        for (index, flow) in scenario.flows.iter().enumerate().filter(|(_, flow)| flow.count > 0) {
            agenda.add(flow.creation(0), Due::Create { flow: index, position: 0 });
            is_destination[flow.to] = true;
        }
        Self {
            scenario,
            network,
            coverage,
            routers,
            history,
            now: Time::ZERO,
            agenda,
            nodes: network.nodes.iter().map(|_| Node::default()).collect(),
            links: vec![Link::default(); network.links.len()],
            bundles: Slab::new(),
            created: 0,
            tickets: 0,
            stirred: Vec::new(),
            is_destination,
            loss_streams: HashMap::new(),
            loops: Loops::default(),
        }
    }

    pub fn run(mut self) -> Result<(), Halt> {
        match self.coverage {
            Coverage::AsNeeded => {}
            Coverage::AllRouters => self.consult((0..self.nodes.len()).collect())?,
            Coverage::OneRouter { node, .. } => self.consult(vec![node])?,
        }
        let all_bundles: u64 = self.scenario.flows.iter().map(|flow| flow.count).sum();
        while let Some((time, _)) = self.agenda.peek()
            && time <= self.scenario.duration
            && (self.coverage != Coverage::AsNeeded || self.created < all_bundles || !self.bundles.is_empty())
        {
            self.now = time;
            self.run_instant()?;
            self.skip_repeats()?;
        }
        self.now = self.scenario.duration;
        Ok(self.end_pending()?)
    }

    fn run_instant(&mut self) -> Result<(), Halt> {
        // A transmission may take no time, so one instant can have several rounds.
        while self.agenda.peek().is_some_and(|(time, _)| time == self.now) {
            while let Some(due) = self.agenda.take(self.now, |_| true) {
                self.handle(due)?;
            }
            let mut unserved = self.stirred.clone();
            unserved.retain(|&node| self.nodes[node].briefing.is_none());
            self.consult(unserved)?;
            self.start_transmissions();
        }
        Ok(())
    }

    fn handle(&mut self, due: Due) -> Result<(), Halt> {
        if due.mover().is_none() {
            self.loops.disturb();
        }
        let current = |slot, ticket| self.bundles.get(slot).is_some_and(|bundle| bundle.ticket == ticket);
        match due {
            Due::Finish { ticket, slot } if current(slot, ticket) => self.finish_transmission(slot)?,
            Due::Arrive { ticket, slot } if current(slot, ticket) => self.arrive(slot)?,
            Due::Finish { .. } | Due::Arrive { .. } => self.loops.disturb(),
            Due::LinkEdge(link) => self.pass_link_edge(link)?,
            Due::Consult(node) => {
                let mut nodes = vec![node];
                while let Some(Due::Consult(node)) =
                    self.agenda.take(self.now, |due| matches!(due, Due::Consult(_)))
                {
                    nodes.push(node);
                }
                self.consult(nodes)?;
            }
            Due::Expire { id, slot } => self.expire(id, slot)?,
            Due::Create { flow, position } => self.create(flow, position)?,
        }
        Ok(())
    }

    pub fn flow_of(&self, slot: Slot) -> &'a Flow {
        &self.scenario.flows[self.bundles[slot].flow]
    }

    pub fn rank_of(&self, slot: Slot) -> Rank {
        (std::cmp::Reverse(self.flow_of(slot).priority), self.bundles[slot].id)
    }

    pub fn stir(&mut self, node: NodeIndex) {
        if !std::mem::replace(&mut self.nodes[node].stirred, true) {
            self.stirred.push(node);
        }
    }

    /// Takes a bundle out of the queue or the link that has it.
    pub fn vacate(&mut self, slot: Slot) {
        let (flow, rank, node) = (self.flow_of(slot), self.rank_of(slot), self.bundles[slot].node);
        match self.bundles[slot].place {
            Place::Stored { .. } => self.nodes[node].store.remove(flow.to, flow.size, rank),
            Place::Parked => self.loops.forget_parked(slot),
            Place::Sending { link, .. } => {
                self.links[link].sending = None;
                self.stir(node);
            }
            Place::Flying { .. } => {}
        }
    }

    /// Every move of a bundle goes through here, so that its place, the queues, the links and the
    /// agenda always agree.
    pub fn relocate(&mut self, slot: Slot, place: Place) {
        self.loops.note_move(slot, &self.bundles[slot]);
        self.vacate(slot);
        self.tickets += 1;
        let (flow, rank, ticket) = (self.flow_of(slot), self.rank_of(slot), self.tickets);
        let bundle = &mut self.bundles[slot];
        (bundle.place, bundle.ticket) = (place, ticket);
        let node = bundle.node;
        match place {
            Place::Stored { .. } => {
                self.nodes[node].store.insert(flow.to, flow.size, rank, slot);
                self.stir(node);
            }
            Place::Parked => {}
            Place::Sending { link, until, .. } => {
                self.links[link].sending = Some(slot);
                self.agenda.add(until, Due::Finish { ticket, slot });
            }
            Place::Flying { until, .. } => self.agenda.add(until, Due::Arrive { ticket, slot }),
        }
    }
}
