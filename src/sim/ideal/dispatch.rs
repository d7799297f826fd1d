//! Starts what each free link sends next.

use std::cmp::Reverse;
use std::io;

use super::IdealEngine;
use super::parts::{ForwardingState, Fragmentation, Location, Queue, QueueKey, QueuePosition, Slot};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::PRIORITIES;
use crate::scenario::models::scheduler::{Head, Heads};
use crate::sim::history::{Form, History};
use crate::units::{Size, Time};

/// The first bundle of one queue that a link could take. The least goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    priority: Reverse<u8>,
    position: QueuePosition,
    /// Ties go by the receiver, whether or not the link to it has lanes.
    receiver: NodeIndex,
    link: LinkIndex,
    ticket: u64,
    /// What the contact can still carry. Of a larger bundle, only a fragment of this size goes.
    room: Size,
}

/// The nodes that may have something new to send at this instant.
pub struct ReadyNodes {
    nodes: Vec<NodeIndex>,
    is_listed: Vec<bool>,
    /// A buffer that is empty between instants, and kept for its memory.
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
}

impl<H: History> IdealEngine<'_, H> {
    /// Adds what each of the node's free links could take now.
    fn add_offers(&mut self, node: NodeIndex, offers: &mut Vec<Offer>) {
        let (scenario, now, table) = (self.scenario, self.now, &self.routing[node].table);
        // The first bundle that fits the rest of the contact, whole or in part.
        let first_that_fits = |queue: &mut Queue, link: LinkIndex| {
            let (settings, ends, key) = (scenario.lane_settings(link), scenario.lane(link), queue.key);
            let segment = ends.timeline.at(now).filter(|_| !settings.is_out(now))?;
            let room =
                settings.models.code.payload(segment.room_from(now, self.transmitters[link].spare_at(now)));
            let is_wanted = |family| self.replication.is_wanted(family, scenario.link_of(link), ends.to);
            let position = queue.first(link, room, |slot| {
                let bundle = &self.bundles[slot];
                if key.state.spreads() {
                    return bundle.family().is_none_or(is_wanted).then_some(bundle.size);
                }
                let least = || scenario.flows[bundle.flow as usize].fragment;
                let is_whole = bundle.size <= room || bundle.form() == Form::Signal;
                Some(if is_whole {
                    bundle.size
                } else {
                    least().map_or(bundle.size, |it| it.min(bundle.size))
                })
            })?;
            Some(Offer {
                priority: key.priority,
                position,
                receiver: ends.to,
                link,
                ticket: self.bundles[position.slot].ticket,
                room,
            })
        };
        for queue in self.queues[node].iter_mut() {
            let QueueKey { state, destination, policy, .. } = queue.key;
            let destination = scenario.network.nodes[destination];
            let links = match state {
                ForwardingState::Table => table.route(destination).link.map_or(0..0, |link| link..link + 1),
                ForwardingState::Via(link) => link..link + 1,
                ForwardingState::Flood | ForwardingState::Spray => scenario.network.outgoing(node),
                ForwardingState::Undecided | ForwardingState::Held => 0..0,
            };
            for link in links.filter(|&link| !table.holds(link)) {
                for lane in scenario.lanes_of(link) {
                    if self.transmitters[lane].is_free(now) && scenario.may_use(policy, lane) {
                        offers.extend(first_that_fits(queue, lane));
                    }
                }
            }
            // As in HDTN, a contact that the router knows nothing of takes the bundles for its far end.
            if scenario.has_opportunities
                && let Some(link) = scenario.network.link_to(node, destination)
                && scenario.links[link].is_opportune(now)
                && self.transmitters[link].is_free(now)
            {
                offers.extend(first_that_fits(queue, link));
            }
        }
    }

    /// Picks among the `offers` for the first one's link, unless another link has taken one of the bundles.
    fn choose(&mut self, node: NodeIndex, offers: &[Offer]) -> Option<Offer> {
        let bundle_of =
            |offer: &Offer| Some(&self.bundles[offer.position.slot]).filter(|it| it.ticket == offer.ticket);
        let Some(factory) = &self.scenario.nodes[node].scheduler else {
            return bundle_of(&offers[0]).map(|_| offers[0]);
        };
        let (link, mut heads, mut firsts) = (offers[0].link, Heads::default(), [None; PRIORITIES]);
        for offer in offers.iter().rev().filter(|offer| offer.link == link) {
            let (bundle, priority) = (bundle_of(offer)?, usize::from(offer.priority.0));
            heads[priority] =
                Some(Head { size: bundle.size.min(offer.room), waited: self.now - bundle.since });
            firsts[priority] = Some(*offer);
        }
        // A scheduler need not choose the same again a lap later.
        if heads.iter().flatten().count() > 1 {
            self.loops.disturb_at(node);
        }
        firsts[self.schedulers.entry(link).or_insert_with(|| factory.make()).pick(&heads)]
    }

    /// Starts transmissions by rank across all nodes, so the order in which those became ready is immaterial.
    pub(super) fn start_transmissions(&mut self) -> io::Result<()> {
        let mut offers = std::mem::take(&mut self.ready.offers);
        while let Some(node) = self.ready.nodes.pop() {
            self.ready.is_listed[node] = false;
            self.add_offers(node, &mut offers);
        }
        offers.sort_unstable();
        for (position, &Offer { link, .. }) in offers.iter().enumerate() {
            if self.transmitters[link].is_free(self.now) && self.is_layer_ready(link) {
                let node = self.scenario.lane(link).from;
                match self.choose(node, &offers[position..]) {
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
        if matches!(self.bundles[slot].location, Location::Stored(state) if state.spreads()) {
            let Some(copy) = self.copy_for(slot, link) else { return Ok(()) };
            slot = copy;
        } else if self.bundles[slot].size > room {
            slot = self.split_off(slot, room);
        }
        let (models, started) = (&self.scenario.lane_settings(link).models, self.now);
        if models.layer.is_some() {
            self.relocate(slot, Location::Sending { link: link as u32, started, until: Time::NEVER });
            self.begin_transfer(link, self.bundles[slot].size);
            return Ok(());
        }
        let (size, spare) =
            (models.code.coded(self.bundles[slot].size), self.transmitters[link].spare_at(started));
        let sent = self.scenario.lane(link).timeline.transmit(started, size, spare);
        let sent = sent.ok_or_else(|| {
            io::Error::other("a bundle that fitted its contact does not; please report this")
        })?;
        self.relocate(slot, Location::Sending { link: link as u32, started, until: sent.finish });
        self.transmitters[link].outcome = (sent.owlt, sent.spare);
        self.clear_the_way(link, sent.finish);
        Ok(())
    }

    /// Cuts the first `size` bytes off a stored bundle. They are nowhere yet.
    pub(super) fn split_off(&mut self, slot: Slot, size: Size) -> Slot {
        self.family_of(slot);
        self.abandon_custody(slot);
        self.relocate(slot, Location::Nowhere);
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
        let halves = self.bundles[slot].location == Location::Stored(ForwardingState::Spray)
            && ends.to != self.flow_of(slot).to;
        let (copy, keeps_its_last) = self.replication.copy(&mut self.bundles[slot], link, halves);
        if keeps_its_last {
            self.enqueue(slot);
        }
        Some(self.add_bundle(copy))
    }
}
