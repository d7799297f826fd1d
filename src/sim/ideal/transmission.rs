//! Transmissions finish, and are cut off.

use std::io;

use super::IdealEngine;
use super::parts::{Location, Role, Slot};
use crate::plan::LinkIndex;
use crate::scenario::models::convergence::Channel;
use crate::sim::history::{Departure, Event, Fate, Form, History, Hop};
use crate::units::{Size, Time};

impl<H: History> IdealEngine<'_, H> {
    pub(super) fn finish_transmission(&mut self, slot: Slot) -> io::Result<()> {
        let Location::Sending { link, started, .. } = self.bundles[slot].location else { return Ok(()) };
        let link = link as LinkIndex;
        let owlt = self.transmitters[link].finish(self.now);
        let is_lost = self.corrupts(link, self.bundles[slot].size)
            || self.scenario.lane_settings(link).meets_gap(started, self.now);
        self.depart(slot, owlt, is_lost)
    }

    /// Sends the bundle on its flight, now that its last bit has left.
    pub(super) fn depart(&mut self, slot: Slot, owlt: Time, is_lost: bool) -> io::Result<()> {
        let bundle = &self.bundles[slot];
        let Location::Sending { link, started, .. } = bundle.location else { return Ok(()) };
        let hop = Hop {
            time: started,
            bundle: bundle.id,
            from: self.network.nodes[bundle.node()],
            to: self.scenario.far_end(link as LinkIndex),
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
        self.relocate(slot, Location::Flying { link, until: self.now + owlt });
        if hop.cargo.form == Form::Copy {
            self.note_copy_left(slot, link as LinkIndex, is_lost);
        } else if hop.cargo.form == Form::Signal {
            self.work.signalled = Some(self.now);
        } else if self.flow_of(slot).custody {
            self.retain(slot, link);
        }
        if is_lost { self.end(slot, Departure::Fate(Fate::Lost)) } else { Ok(()) }
    }

    /// Notes that a copy has left. From now on it is a bundle like any other, unless it has failed.
    pub(super) fn note_copy_left(&mut self, slot: Slot, link: LinkIndex, has_failed: bool) {
        let bundle = &mut self.bundles[slot];
        let Some(Role::Piece { family, form, .. }) = bundle.role.as_deref_mut() else { return };
        if has_failed {
            self.replication.note_failed(*family, self.scenario.link_of(link));
        } else {
            *form = if bundle.size == self.families.size(*family) { Form::Whole } else { Form::Fragment };
        }
    }

    /// Records that the bundle's transmission, if it is in one, ends unfinished.
    pub(super) fn record_cut_off(&mut self, slot: Slot) -> io::Result<()> {
        let bundle = &self.bundles[slot];
        let Location::Sending { link, started, .. } = bundle.location else { return Ok(()) };
        let (from, to) = (self.network.nodes[bundle.node()], self.scenario.far_end(link as LinkIndex));
        let length = self.now - started;
        self.history.record(&Event::CutOff { time: started, bundle: bundle.id, from, to, length })
    }

    pub(super) fn await_link_edge(&mut self, link: LinkIndex) {
        let needs_way_back = self.scenario.lane_settings(link).models.needs_return_link();
        let back = needs_way_back.then(|| self.network.way_back(link)).flatten();
        let edge = self.next_edge(link).min(back.map_or(Time::NEVER, |back| self.next_edge(back)));
        self.events.link_edges.add(edge, link);
    }

    pub(super) fn pass_link_edge(&mut self, link: LinkIndex) -> io::Result<()> {
        let (ends, settings) = (self.scenario.lane(link), self.scenario.lane_settings(link));
        if (!self.transmitters[link].is_idle(self.now) || settings.models.is_stream())
            && (settings.is_out(self.now) || ends.timeline.at(self.now).is_none())
        {
            self.cut_off(link)?;
        }
        let whole = self.scenario.link_of(link);
        if self.replication.pass_link_edge(whole) {
            self.queues[ends.from].look_anew(self.scenario.lanes_of(whole));
        }
        self.unpark(ends.from, None);
        self.ready.mark(ends.from);
        self.await_link_edge(link);
        Ok(())
    }

    fn cut_off(&mut self, link: LinkIndex) -> io::Result<()> {
        let received = self.end_transfer(link);
        self.with_layer(link, |layer, _| layer.disconnect(link));
        while let Some(&slot) = self.transmitters[link].following().back() {
            self.take_back(slot, link, Size(0))?;
        }
        self.transmitters[link].sending().map_or(Ok(()), |slot| self.take_back(slot, link, received))
    }

    /// Takes back a bundle that was cut off when the link's far end had `received` so much of it.
    fn take_back(&mut self, slot: Slot, link: LinkIndex, received: Size) -> io::Result<()> {
        let (form, location) = (self.bundles[slot].form(), self.bundles[slot].location);
        if form == Form::Copy {
            self.note_copy_left(slot, link, true);
            return self.end(slot, Departure::Fate(Fate::Lost));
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
        self.relocate(fragment, location);
        let last = self.scenario.lane(link).timeline.at(self.now - Time::TICK);
        self.depart(fragment, last.map_or(Time::ZERO, |segment| segment.owlt), false)
    }
}
