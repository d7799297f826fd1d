//! Bundles are created, arrive and end.

use std::io;
use std::sync::Arc;

use super::IdealEngine;
use super::parts::{Copying, Expiry, FamilyId, LiveBundle, Location, Role, Slot};
use crate::plan::LinkIndex;
use crate::sim::history::{Cargo, Departure, Event, Fate, Form, History, Stay};
use crate::sim::traffic::Track;
use crate::sim::{Halt, Path};
use crate::units::{Size, Time};

impl<H: History> IdealEngine<'_, H> {
    pub(super) fn create(&mut self) -> io::Result<()> {
        let Some(Track { id, cargo, path, .. }) = self.workload.create(&mut self.history)? else {
            return Ok(());
        };
        self.events.creations.add(self.workload.creations.next_time(), ());
        let source = self.scenario.flows[cargo.flow].from;
        let slot =
            self.add_bundle(LiveBundle::new(id, cargo.flow as u32, source, cargo.size, self.now, path));
        if let Some(fate) = self.refusal(slot)? {
            return self.end(slot, Departure::Fate(fate));
        }
        self.enqueue(slot);
        Ok(())
    }

    /// Gives a bundle, or a further piece of one, a slot and an expiry. It is nowhere yet.
    pub(super) fn add_bundle(&mut self, mut bundle: LiveBundle) -> Slot {
        (bundle.location, bundle.ticket) = (Location::Nowhere, 0);
        let (id, created, family) = (bundle.id, bundle.created, bundle.family());
        let slot = self.bundles.insert(bundle);
        family.into_iter().for_each(|family| self.families.add_piece(family));
        let expiry = self.flow_of(slot).lifetime.map(|lifetime| created + lifetime);
        if let Some(expiry) = expiry.filter(|&expiry| expiry <= self.scenario.duration) {
            self.events.expiries.add(expiry.max(self.now), Expiry { id, slot });
        }
        if family.is_some() || self.bundles[slot].form() == Form::Signal {
            self.loops.disturb_at(self.bundles[slot].node());
        }
        slot
    }

    /// The bundle's family, which is founded if it has none. A custody signal never has one.
    pub(super) fn family_of(&mut self, slot: Slot) -> Option<FamilyId> {
        let (copies, bundle) = (self.flow_of(slot).copies, &mut self.bundles[slot]);
        if bundle.role.is_none() {
            let family = self.families.found(bundle.size);
            let role =
                Role::Piece { family, offset: 0, form: Form::Whole, copies, is_copy: false, receipt: None };
            bundle.role = Some(Box::new(role));
        }
        bundle.family()
    }

    /// Why the bundle's node does not take it. If it does, there is room now.
    #[inline]
    fn refusal(&mut self, slot: Slot) -> io::Result<Option<Fate>> {
        let bundle = &self.bundles[slot];
        let node = bundle.node();
        if self.storages[node].takes_all || bundle.form() == Form::Signal {
            return Ok(None);
        } else if self.storages[node].drops_at_random() {
            self.loops.disturb_at(node);
        }
        let priority = self.flow_of(slot).priority;
        match self.storages[node].admit(bundle.size, priority, bundle.id as u32) {
            Ok(victims) => {
                victims.into_iter().try_for_each(|it| self.end(it, Departure::Fate(Fate::PushedOut)))?
            }
            Err(fate) => return Ok(Some(fate)),
        }
        Ok(None)
    }

    pub(super) fn arrive(&mut self, slot: Slot) -> Result<(), Halt> {
        let Location::Flying { link, .. } = self.bundles[slot].location else { return Ok(()) };
        let (link, bundle) = (self.scenario.link_of(link as LinkIndex), &mut self.bundles[slot]);
        let node = self.scenario.lane(link).to;
        self.loops.search.note_move(slot, bundle, Location::Nowhere, &self.transmitters);
        bundle.reach(node, self.now);
        self.workload.paths.extend(bundle.flow as usize, &mut bundle.path, self.network.nodes[node]);
        let copied = Copying::take_copy_mark(bundle);
        let (destination, _) = self.destination_and_priority(slot);
        if self.scenario.nodes[node].is_down(self.now) {
            copied.into_iter().for_each(|family| self.replication.note_failed(family, link));
            return Ok(self.end(slot, Departure::Fate(Fate::NodeDown))?);
        } else if let Some(&Role::Signal { receipt, full }) = self.bundles[slot].role.as_deref()
            && node == destination
        {
            self.end(slot, Departure::Fate(Fate::Delivered))?;
            return self.hear_signal(receipt, full);
        }
        let receipt = self.bundles[slot].receipt_mut().and_then(Option::take);
        let why = match receipt {
            _ if copied.is_some_and(|family| self.replication.has_reached(family, node)) => {
                Some(Departure::Duplicate)
            }
            _ if node == destination => Some(Departure::Fate(Fate::Delivered)),
            Some(receipt) if self.last_answer(slot, receipt).is_some_and(|it| it.has_accepted) => {
                Some(Departure::Duplicate)
            }
            _ => self.refusal(slot)?.map(Departure::Fate),
        };
        let is_refused = matches!(why, Some(Departure::Fate(fate)) if fate != Fate::Delivered);
        match copied {
            Some(family) if is_refused => self.replication.note_failed(family, link),
            Some(family) => self.replication.note_taken_in(family, link, node),
            None => {}
        }
        receipt.into_iter().for_each(|receipt| self.signal(slot, receipt, !is_refused));
        match why {
            Some(why) => self.end(slot, why)?,
            None if self.loops.parks(slot, &self.bundles[slot], destination, self.now) => {
                self.relocate(slot, Location::Parked)
            }
            None => self.enqueue(slot),
        }
        Ok(())
    }

    pub(super) fn expire(&mut self, Expiry { id, slot }: Expiry) -> io::Result<()> {
        let is_meant = self.bundles.get(slot).is_some_and(|bundle| bundle.id == id);
        if is_meant { self.end(slot, Departure::Fate(Fate::Expired)) } else { Ok(()) }
    }

    /// The bundle's stay at its node, up to `until`.
    pub(super) fn stay_of(&self, slot: Slot, until: Time) -> Stay {
        let bundle = &self.bundles[slot];
        let stored = Size(self.storages[bundle.node()].bytes().try_into().unwrap_or(u64::MAX));
        Stay { length: until - bundle.since, stored }
    }

    pub(super) fn record_left(&mut self, slot: Slot, why: Departure) -> io::Result<()> {
        let bundle = &self.bundles[slot];
        let is_there = !matches!(bundle.location, Location::Flying { .. }) && bundle.form() != Form::Copy;
        let stay = self.stay_of(slot, if is_there { self.now } else { Time::ZERO });
        let (node, cargo) = (self.network.nodes[bundle.node()], self.cargo_of(slot));
        self.history.record(&Event::Left { time: self.now, bundle: bundle.id, node, cargo, stay, why })
    }

    /// Ends a bundle or a piece of one, wherever it is.
    pub(super) fn end(&mut self, slot: Slot, why: Departure) -> io::Result<()> {
        if self.bundles[slot].path.is_circling() {
            self.work.restart_loop_pace();
        }
        match self.bundles[slot].location {
            _ if why == Departure::Fate(Fate::Delivered) => {}
            Location::Retained { .. } if why != Departure::Released => {
                self.record_left(slot, Departure::Abandoned)?
            }
            Location::Sending { link, .. } => {
                self.withdraw(link as LinkIndex, slot);
                self.record_cut_off(slot)?;
                self.record_left(slot, why)?;
            }
            _ => self.record_left(slot, why)?,
        }
        self.relocate(slot, Location::Nowhere);
        self.loops.forget(slot);
        self.abandon_custody(slot);
        let bundle = self.bundles.remove(slot);
        match (bundle.family(), why) {
            (Some(family), _) => self.end_piece(&bundle, family, why),
            (None, Departure::Fate(fate)) if bundle.role.is_none() => {
                self.conclude(&bundle, bundle.size, fate, bundle.path.clone())
            }
            _ => Ok(()),
        }
    }

    fn end_piece(&mut self, piece: &LiveBundle, family: FamilyId, why: Departure) -> io::Result<()> {
        let size = self.families.size(family);
        let fate = match why {
            Departure::Fate(Fate::Delivered) if !self.fragmentation.reassemble(piece, size) => None,
            Departure::Fate(fate) => Some(fate),
            _ => None,
        };
        let end = self.families.end_piece(family, fate, &piece.path);
        if end.was_last {
            self.fragmentation.forget(family);
            self.replication.forget(family);
            self.custody.forget(family);
        }
        end.verdict.map_or(Ok(()), |(fate, path)| self.conclude(piece, size, fate, path))
    }

    /// Tells how the whole bundle, of `size`, has fared.
    fn conclude(&mut self, bundle: &LiveBundle, size: Size, fate: Fate, path: Arc<Path>) -> io::Result<()> {
        let cargo = Cargo { flow: bundle.flow as usize, size, form: Form::Whole };
        let track = Track { id: bundle.id, cargo, created: bundle.created, since: bundle.since, path };
        track.end(self.now, fate, self.scenario, &mut self.history)
    }
}
