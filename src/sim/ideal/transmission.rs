//! Transmissions finish, and are cut off.

use std::io;

use super::IdealEngine;
use crate::plan::LinkIndex;
use crate::sim::bundle::{Place, Role, Slot};
use crate::sim::event_queue::Kind;
use crate::sim::history::{Departure, Event, Fate, Form, History, Hop};
use crate::sim::router::Routers;
use crate::units::{Size, Time};

impl<R: Routers, H: History> IdealEngine<'_, R, H> {
    pub(super) fn finish_transmission(&mut self, slot: Slot) -> io::Result<()> {
        let Place::Sending { link, started, .. } = self.bundles[slot].place else { return Ok(()) };
        let link = link as LinkIndex;
        let owlt = self.transmitters[link].finish(self.now);
        let is_lost = self.is_corrupted(link, self.bundles[slot].size)
            || self.scenario.lane_settings(link).meets_gap(started, self.now);
        self.depart(slot, owlt, is_lost)
    }

    /// The bundle's last bit has left.
    pub(super) fn depart(&mut self, slot: Slot, owlt: Time, is_lost: bool) -> io::Result<()> {
        let bundle = &self.bundles[slot];
        let Place::Sending { link, started, .. } = bundle.place else { return Ok(()) };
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
        self.relocate(slot, Place::Flying { link, until: self.now + owlt });
        if hop.cargo.form == Form::Copy {
            self.note_copy_left(slot, link as LinkIndex, is_lost);
        } else if hop.cargo.form == Form::Signal {
            self.work.note_signal_sent(self.now);
        } else if self.flow_of(slot).custody {
            self.retain(slot, link);
        }
        if is_lost { self.end(slot, Departure::Fate(Fate::Lost)) } else { Ok(()) }
    }

    /// From now on a copy is a bundle like any other, unless it has failed.
    pub(super) fn note_copy_left(&mut self, slot: Slot, link: LinkIndex, has_failed: bool) {
        let bundle = &mut self.bundles[slot];
        let Some(Role::Piece { family, form, .. }) = bundle.role.as_deref_mut() else { return };
        if has_failed {
            self.replication.note_failed(*family, self.scenario.link_of(link));
        } else {
            *form = if bundle.size == self.families.size(*family) { Form::Whole } else { Form::Fragment };
        }
    }

    pub(super) fn is_corrupted(&mut self, link: LinkIndex, size: Size) -> bool {
        if self.scenario.lane_settings(link).models.impairments.is_empty() {
            return false;
        }
        self.loops.disturb_at(self.scenario.lane(link).from);
        self.transmitters[link].is_corrupted(self.scenario, link, size)
    }

    /// Records that the bundle's transmission, if it is in one, ends unfinished.
    pub(super) fn record_cut_off(&mut self, slot: Slot) -> io::Result<()> {
        let bundle = &self.bundles[slot];
        let Place::Sending { link, started, .. } = bundle.place else { return Ok(()) };
        let (from, to) = (self.network.nodes[bundle.node()], self.scenario.far_end(link as LinkIndex));
        self.history.record(&Event::CutOff {
            time: started,
            bundle: bundle.id,
            from,
            to,
            length: self.now - started,
        })
    }

    pub(super) fn next_edge_of(&self, link: LinkIndex) -> Time {
        self.scenario
            .lane(link)
            .timeline
            .next_edge(self.now)
            .min(self.scenario.lane_settings(link).next_edge(self.now))
    }

    pub(super) fn await_link_edge(&mut self, link: LinkIndex) {
        let needs_way_back = self.scenario.lane_settings(link).models.needs_return_link();
        let back = needs_way_back.then(|| self.network.way_back(link)).flatten();
        let edge = self.next_edge_of(link).min(back.map_or(Time::NEVER, |back| self.next_edge_of(back)));
        self.events.add(Kind::LinkEdge, edge, link as u64, 0);
    }

    pub(super) fn pass_link_edge(&mut self, link: LinkIndex) -> io::Result<()> {
        let (ends, settings) = (self.scenario.lane(link), self.scenario.lane_settings(link));
        if (!self.transmitters[link].is_idle(self.now) || settings.models.is_stream())
            && (settings.is_out(self.now) || ends.timeline.at(self.now).is_none())
        {
            self.cut_off(link)?;
        }
        self.replication.pass_link_edge(self.scenario.link_of(link));
        self.nodes[ends.from].pass_link_edge(link);
        self.unpark(ends.from, None);
        self.ready.mark(ends.from);
        self.await_link_edge(link);
        Ok(())
    }

    fn cut_off(&mut self, link: LinkIndex) -> io::Result<()> {
        let received = self.end_transfer(link);
        self.disconnect(link);
        while let Some(&slot) = self.transmitters[link].following().back() {
            self.take_back(slot, link, Size(0))?;
        }
        self.transmitters[link].sending().map_or(Ok(()), |slot| self.take_back(slot, link, received))
    }

    /// For a bundle of which the link's far end has `received` so much.
    fn take_back(&mut self, slot: Slot, link: LinkIndex, received: Size) -> io::Result<()> {
        let (form, place) = (self.bundles[slot].form(), self.bundles[slot].place);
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
        self.relocate(fragment, place);
        let last = self.scenario.lane(link).timeline.at(self.now - Time::TICK);
        self.depart(fragment, last.map_or(Time::ZERO, |segment| segment.owlt), false)
    }
}
