//! Transmissions finish, and are cut off.

use std::io;

use super::agenda::Kind;
use super::bundle::{Place, Slot};
use super::engine::Engine;
use super::history::{Event, Fate, Form, Hop, Why};
use crate::models::{Purpose, stream};
use crate::plan::LinkIndex;
use crate::scenario::Carriage;
use crate::units::{Size, Time};

impl Engine<'_> {
    pub fn finish_transmission(&mut self, slot: Slot) -> io::Result<()> {
        let Place::Sending { link, .. } = self.bundles[slot].place else { return Ok(()) };
        let link = link as LinkIndex;
        let (owlt, spare) = self.links[link].outcome;
        self.links[link].spare = (self.now, spare);
        let is_lost = self.is_spoilt(link, self.bundles[slot].size);
        self.depart(slot, owlt, is_lost)
    }

    /// The bundle's last bit has left.
    pub fn depart(&mut self, slot: Slot, owlt: Time, is_lost: bool) -> io::Result<()> {
        let bundle = &self.bundles[slot];
        let Place::Sending { link, started, .. } = bundle.place else { return Ok(()) };
        let hop = Hop {
            time: started,
            bundle: bundle.id,
            from: self.network.nodes[bundle.node()],
            to: self.network.receiver(link as LinkIndex),
            length: self.now - started,
            owlt,
            cargo: self.cargo_of(slot),
            stay: self.stay_of(slot, started),
            is_lost,
        };
        self.loops.note_hop(slot, bundle, &hop);
        if bundle.path.is_circling() {
            self.count_loop_hop(slot);
        }
        self.history.record(&Event::Sent(hop))?;
        self.relocate(slot, Place::Flying { link, until: self.now + owlt });
        if hop.cargo.form == Form::Copy {
            self.note_copy_left(slot, link as LinkIndex, is_lost);
        } else if hop.cargo.form == Form::Signal {
            self.effort.note_signal_sent(self.now);
        } else if self.flow_of(slot).custody {
            self.retain(slot, link);
        }
        if is_lost { self.end(slot, Why::Fate(Fate::Lost)) } else { Ok(()) }
    }

    pub fn is_spoilt(&mut self, link: LinkIndex, size: Size) -> bool {
        let models = &self.scenario.links[link].models;
        if models.impairments.is_empty() {
            return false;
        }
        self.loops.disturb_at(self.network.links[link].from);
        let impairments = &mut self.links[link].impairments;
        if impairments.is_empty() {
            let ends = [self.network.nodes[self.network.links[link].from], self.network.receiver(link)];
            let random = |number| stream(self.scenario.seed, Purpose::Impairment, ends, number);
            impairments
                .extend(models.impairments.iter().map(|(number, recipe)| (recipe.make(), random(*number))));
        }
        // Each draws whatever the others say, so that adding one leaves their streams alone.
        let bits = models.code.bits(size);
        impairments.iter_mut().fold(false, |spoilt, (model, random)| model.spoils(bits, random) | spoilt)
    }

    /// Records that the bundle's transmission, if it is in one, ends unfinished.
    pub fn record_cut_off(&mut self, slot: Slot) -> io::Result<()> {
        let bundle = &self.bundles[slot];
        let Place::Sending { link, started, .. } = bundle.place else { return Ok(()) };
        let (from, to) = (self.network.nodes[bundle.node()], self.network.receiver(link as LinkIndex));
        self.history.record(&Event::CutOff {
            time: started,
            bundle: bundle.id,
            from,
            to,
            length: self.now - started,
        })
    }

    pub fn next_edge_of(&self, link: LinkIndex) -> Time {
        self.network.links[link]
            .timeline
            .next_edge(self.now)
            .min(self.scenario.links[link].next_edge(self.now))
    }

    pub fn await_link_edge(&mut self, link: LinkIndex) {
        let needs_way_back = matches!(self.scenario.links[link].models.carriage, Carriage::Arq(_));
        let back = needs_way_back.then(|| self.network.way_back(link)).flatten();
        let edge = self.next_edge_of(link).min(back.map_or(Time::NEVER, |back| self.next_edge_of(back)));
        self.agenda.add(Kind::LinkEdge, edge, link as u64, 0);
    }

    pub fn pass_link_edge(&mut self, link: LinkIndex) -> io::Result<()> {
        let ends = &self.network.links[link];
        if !self.links[link].is_free(self.now)
            && (self.scenario.links[link].is_out(self.now) || ends.timeline.at(self.now).is_none())
        {
            self.cut_off(link)?;
        }
        self.forgive_failed_copies(link);
        self.nodes[ends.from].store.pass_edge_of(link);
        self.unpark(ends.from, None);
        self.stir(ends.from);
        self.await_link_edge(link);
        Ok(())
    }

    fn cut_off(&mut self, link: LinkIndex) -> io::Result<()> {
        let received = self.end_exchange(link);
        let Some(slot) = self.links[link].sending else { return Ok(()) };
        let (form, place) = (self.bundles[slot].form(), self.bundles[slot].place);
        if form == Form::Copy {
            self.note_copy_left(slot, link, true);
            return self.end(slot, Why::Fate(Fate::Lost));
        }
        let may_split =
            form != Form::Signal && self.flow_of(slot).fragment.is_some_and(|least| least <= received);
        if !may_split || received >= self.bundles[slot].size {
            self.record_cut_off(slot)?;
            self.enqueue(slot);
            return Ok(());
        }
        // What the receiver has acknowledged goes on as a fragment.
        self.enqueue(slot);
        let fragment = self.split_off(slot, received);
        self.relocate(fragment, place);
        let last = self.network.links[link].timeline.at(self.now - Time::TICK);
        self.depart(fragment, last.map_or(Time::ZERO, |segment| segment.owlt), false)
    }
}
