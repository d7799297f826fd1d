//! Chooses what each free link sends next.

use std::cmp::Reverse;
use std::io;

use super::bundle::{Place, Slot, Way};
use super::engine::Engine;
use super::history::Form;
use super::store::{Lane, Turn};
use crate::models::scheduler::{Head, Heads};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Carriage;
use crate::units::{Size, Time};

/// The first bundle of one queue that a link could take. The least goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Offer {
    priority: Reverse<u8>,
    turn: Turn,
    link: LinkIndex,
    ticket: u64,
    room: Size,
}

impl Engine<'_> {
    /// Going by rank across all nodes makes the result independent of the order in which they were
    /// stirred.
    pub fn start_transmissions(&mut self) -> io::Result<()> {
        let mut offers = std::mem::take(&mut self.offers);
        while let Some(node) = self.stirred.pop() {
            self.nodes[node].stirred = false;
            for queue in 0..self.nodes[node].store.queues().len() {
                self.make_offers(node, queue, &mut offers);
            }
        }
        offers.sort_unstable();
        for (position, &Offer { link, .. }) in offers.iter().enumerate() {
            if self.links[link].is_free(self.now) && self.is_transport_ready(link) {
                match self.schedule(link, &offers[position..]) {
                    Some(offer) => self.start(offer.turn.slot, link, offer.room)?,
                    None => self.stir(self.network.links[link].from),
                }
            }
        }
        offers.clear();
        self.offers = offers;
        Ok(())
    }

    fn make_offers(&mut self, node: NodeIndex, queue: usize, offers: &mut Vec<Offer>) {
        let waiting = &self.nodes[node].store.queues()[queue];
        if waiting.is_empty() {
            return;
        }
        let Lane { way, destination, .. } = waiting.lane;
        let destination = self.network.nodes[destination];
        let links = match way {
            Way::Table => self.nodes[node].egress.route(destination).link.map_or(0..0, |link| link..link + 1),
            Way::Via(link) => link..link + 1,
            Way::Flood | Way::Spray => self.network.outgoing(node),
            Way::Undecided | Way::Held => 0..0,
        };
        for link in links {
            if self.links[link].is_free(self.now) && !self.nodes[node].egress.holds(link) {
                offers.extend(self.offer(node, queue, link));
            }
        }
        // As in HDTN, a contact that the router knows nothing of takes the bundles for its far end.
        if self.scenario.has_opportunities
            && let Some(link) = self.network.link_to(node, destination)
            && self.scenario.links[link].is_opportune(self.now)
            && self.links[link].is_free(self.now)
        {
            offers.extend(self.offer(node, queue, link));
        }
    }

    fn offer(&mut self, node: NodeIndex, queue: usize, link: LinkIndex) -> Option<Offer> {
        let (settings, ends) = (&self.scenario.links[link], &self.network.links[link]);
        let segment = ends.timeline.at(self.now).filter(|_| !settings.is_out(self.now))?;
        let room =
            settings.models.code.payload(segment.room_from(self.now, self.links[link].spare_at(self.now)));
        let queue = &mut self.nodes[node].store.queues_mut()[queue];
        let spreads = queue.lane.way.spreads();
        let turn = queue.first(link, |slot| {
            let bundle = &self.bundles[slot];
            if spreads {
                return bundle.size <= room
                    && bundle.family().is_none_or(|it| self.families[it].is_wanted(link, ends.to));
            }
            let least = || {
                self.scenario.flows[bundle.flow as usize].fragment.filter(|_| bundle.form() != Form::Signal)
            };
            bundle.size <= room || least().is_some_and(|least| least <= room)
        })?;
        Some(Offer {
            priority: queue.lane.priority,
            turn,
            link,
            ticket: self.bundles[turn.slot].ticket,
            room,
        })
    }

    /// The first of `offers` is for `link`. `None` if another link has taken one meanwhile.
    fn schedule(&mut self, link: LinkIndex, offers: &[Offer]) -> Option<Offer> {
        let is_open = |offer: &Offer| self.bundles[offer.turn.slot].ticket == offer.ticket;
        let Some(recipe) = &self.scenario.nodes[self.network.links[link].from].scheduler else {
            return Some(offers[0]).filter(is_open);
        };
        let (mut heads, mut firsts): (Heads, [Option<Offer>; 5]) = Default::default();
        for offer in offers.iter().rev().filter(|offer| offer.link == link) {
            let bundle =
                Some(offer).filter(|offer| is_open(offer)).map(|offer| &self.bundles[offer.turn.slot])?;
            let priority = usize::from(offer.priority.0);
            heads[priority] =
                Some(Head { size: bundle.size.min(offer.room), waited: self.now - bundle.since });
            firsts[priority] = Some(*offer);
        }
        if heads.iter().flatten().count() > 1 {
            self.loops.disturb_at(self.network.links[link].from);
        }
        firsts[self.links[link].scheduler.get_or_insert_with(|| recipe.make()).pick(&heads)]
    }

    fn start(&mut self, mut slot: Slot, link: LinkIndex, room: Size) -> io::Result<()> {
        if matches!(self.bundles[slot].place, Place::Stored(way) if way.spreads()) {
            let Some(copy) = self.copy_for(slot, link) else { return Ok(()) };
            slot = copy;
        } else if self.bundles[slot].size > room {
            slot = self.split_off(slot, room);
        }
        let (models, started) = (&self.scenario.links[link].models, self.now);
        if !matches!(models.carriage, Carriage::Plain) {
            self.relocate(slot, Place::Sending { link: link as u32, started, until: Time::NEVER });
            self.links[link].frames_sent = 0;
            self.begin_exchange(link, slot);
            return Ok(());
        }
        let (size, spare) = (models.code.coded(self.bundles[slot].size), self.links[link].spare_at(started));
        match self.network.links[link].timeline.transmit(started, size, spare) {
            Some(sent) => {
                self.relocate(slot, Place::Sending { link: link as u32, started, until: sent.finish });
                self.links[link].outcome = (sent.owlt, sent.spare);
                Ok(())
            }
            None => Err(io::Error::other("a bundle that fitted its contact does not; please report this")),
        }
    }
}
