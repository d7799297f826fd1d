//! Starts what each free link sends next.

use std::io;

use super::IdealEngine;
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::bundle::{ForwardingState, Place, Slot};
use crate::sim::fragmentation::Fragmentation;
use crate::sim::history::History;
use crate::sim::node::{NodeModel, Offer, Outside};
use crate::sim::router::Routers;
use crate::units::{Size, Time};

/// The nodes that may have something new to send at this instant.
pub struct ReadyNodes {
    nodes: Vec<NodeIndex>,
    is_listed: Vec<bool>,
    /// Empty between instants; kept for its memory.
    offers: Vec<Offer>,
}

impl ReadyNodes {
    pub fn new(nodes: usize) -> Self {
        Self { nodes: Vec::new(), is_listed: vec![false; nodes], offers: Vec::new() }
    }

    pub fn mark(&mut self, node: NodeIndex) {
        if !std::mem::replace(&mut self.is_listed[node], true) {
            self.nodes.push(node);
        }
    }

    pub fn all(&self) -> &[NodeIndex] {
        &self.nodes
    }

    #[inline]
    pub fn retain(&mut self, keeps: impl Fn(NodeIndex) -> bool) {
        self.nodes.retain(|&node| {
            self.is_listed[node] = keeps(node);
            self.is_listed[node]
        });
    }

    fn pop(&mut self) -> Option<NodeIndex> {
        self.nodes.pop().inspect(|&node| self.is_listed[node] = false)
    }
}

impl<R: Routers, H: History> IdealEngine<'_, R, H> {
    fn ask_node<T>(
        &mut self,
        node: NodeIndex,
        question: impl FnOnce(&mut dyn NodeModel, &Outside) -> T,
    ) -> T {
        let outside = Outside {
            scenario: self.scenario,
            now: self.now,
            bundles: &self.bundles,
            table: self.routing[node].table(),
            transmitters: &self.transmitters,
            replication: &self.replication,
        };
        question(&mut *self.nodes[node], &outside)
    }

    /// To be called after a node has made a choice.
    pub(super) fn heed_choice(&mut self, node: NodeIndex) {
        if self.nodes[node].take_unrepeatable() {
            self.loops.disturb_at(node);
        }
    }

    /// Going by rank across all nodes makes the result independent of the order in which they became ready.
    pub(super) fn start_transmissions(&mut self) -> io::Result<()> {
        let mut offers = std::mem::take(&mut self.ready.offers);
        while let Some(node) = self.ready.pop() {
            self.ask_node(node, |model, outside| model.offer(outside, &mut offers));
        }
        offers.sort_unstable();
        for (position, &Offer { link, .. }) in offers.iter().enumerate() {
            if self.transmitters[link].is_free(self.now) && self.is_layer_ready(link) {
                let node = self.scenario.lane(link).from;
                let chosen = self.ask_node(node, |model, outside| model.choose(outside, &offers[position..]));
                self.heed_choice(node);
                match chosen {
                    Some(offer) => self.start_transmission(offer.position.slot, link, offer.room)?,
                    None => self.ready.mark(node),
                }
            }
        }
        offers.clear();
        self.ready.offers = offers;
        Ok(())
    }

    fn start_transmission(&mut self, mut slot: Slot, link: LinkIndex, room: Size) -> io::Result<()> {
        if matches!(self.bundles[slot].place, Place::Stored(state) if state.spreads()) {
            let Some(copy) = self.copy_for(slot, link) else { return Ok(()) };
            slot = copy;
        } else if self.bundles[slot].size > room {
            slot = self.split_off(slot, room);
        }
        let (models, started) = (&self.scenario.lane_settings(link).models, self.now);
        if models.layer.is_some() {
            self.relocate(slot, Place::Sending { link: link as u32, started, until: Time::NEVER });
            self.begin_transfer(link, self.bundles[slot].size);
            return Ok(());
        }
        let (size, spare) =
            (models.code.coded(self.bundles[slot].size), self.transmitters[link].spare_at(started));
        let sent = self.scenario.lane(link).timeline.transmit(started, size, spare);
        let sent = sent.ok_or_else(|| {
            io::Error::other("a bundle that fitted its contact does not; please report this")
        })?;
        self.relocate(slot, Place::Sending { link: link as u32, started, until: sent.finish });
        self.transmitters[link].expect(sent.owlt, sent.spare);
        self.clear_the_way(link, sent.finish);
        Ok(())
    }

    /// Cuts the first `size` bytes off a stored bundle. They are nowhere yet.
    pub(super) fn split_off(&mut self, slot: Slot, size: Size) -> Slot {
        self.family_of(slot);
        self.abandon_custody(slot);
        self.relocate(slot, Place::Nowhere);
        let front = Fragmentation::cut(&mut self.bundles[slot], size);
        let front = self.add_bundle(front);
        self.enqueue(slot);
        front
    }

    /// A copy of a stored bundle for the far end of `link`, unless that has just been sent one.
    fn copy_for(&mut self, slot: Slot, link: LinkIndex) -> Option<Slot> {
        let Some(family) = self.family_of(slot) else { return Some(slot) };
        let (ends, link) = (self.scenario.lane(link), self.scenario.link_of(link));
        if !self.replication.is_wanted(family, link, ends.to) {
            self.ready.mark(ends.from);
            return None;
        }
        let halves = self.bundles[slot].place == Place::Stored(ForwardingState::Spray)
            && ends.to != self.flow_of(slot).to;
        let (copy, keeps_its_last) = self.replication.copy(&mut self.bundles[slot], link, halves);
        if keeps_its_last {
            self.enqueue(slot);
        }
        Some(self.add_bundle(copy))
    }
}
