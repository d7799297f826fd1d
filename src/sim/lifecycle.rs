//! Bundles are created, arrive and end.

use std::io;
use std::sync::Arc;

use super::agenda::Kind;
use super::bundle::{Bundle, Place, Role, Slot};
use super::engine::Engine;
use super::history::{BundleId, Event, Fate, Form, Journey, Stay, Why};
use super::{Halt, Path};
use crate::plan::LinkIndex;
use crate::scenario::Creation;
use crate::units::{Size, Time};

impl Engine<'_> {
    pub fn create(&mut self) -> io::Result<()> {
        let Some(Creation { time, flow: index, size }) = self.creations.next() else { return Ok(()) };
        self.agenda.add(Kind::Create, self.creations.next_time(), 0, 0);
        self.created += 1;
        let flow = &self.scenario.flows[index];
        let (source, destination) = (self.network.nodes[flow.from], self.network.nodes[flow.to]);
        self.history.record(&Event::Created {
            time,
            bundle: self.created,
            source,
            destination,
            size,
            flow: index,
        })?;
        let path = self.paths.starting_at(index, source);
        let slot = self.give_birth(Bundle::new(self.created, index as u32, flow.from, size, time, path));
        if let Some(fate) = self.refusal(slot)? {
            return self.end(slot, Why::Fate(fate));
        }
        self.enqueue(slot);
        Ok(())
    }

    /// For a bundle or a further piece of one. It is nowhere yet.
    pub fn give_birth(&mut self, bundle: Bundle) -> Slot {
        let (id, created, family) = (bundle.id, bundle.created, bundle.family());
        let slot = self.bundles.insert(bundle.unplaced());
        family.into_iter().for_each(|family| self.families[family].pieces += 1);
        if let Some(lifetime) = self.flow_of(slot).lifetime {
            self.agenda.add(Kind::Expire, (created + lifetime).max(self.now), id, slot);
        }
        if family.is_some() || self.bundles[slot].form() == Form::Signal {
            self.loops.disturb_at(self.bundles[slot].node());
        }
        slot
    }

    pub fn arrive(&mut self, slot: Slot) -> Result<(), Halt> {
        let Place::Flying { link, .. } = self.bundles[slot].place else { return Ok(()) };
        let node = self.network.links[link as LinkIndex].to;
        self.note_move(slot, Place::Nowhere);
        let bundle = &mut self.bundles[slot];
        bundle.reach(node, self.now);
        self.paths.extend(bundle.flow as usize, &mut bundle.path, self.network.nodes[node]);
        let (destination, _) = self.destination_and_priority(slot);
        let (link, copied) = (link as LinkIndex, self.take_copy_mark(slot));
        if self.scenario.nodes[node].is_down(self.now) {
            copied.into_iter().for_each(|family| self.note_copy_landed(family, link, true));
            return Ok(self.end(slot, Why::Fate(Fate::NodeDown))?);
        } else if let Some(&Role::Signal { receipt, full }) = self.bundles[slot].role.as_deref()
            && node == destination
        {
            self.end(slot, Why::Fate(Fate::Delivered))?;
            return self.hear_signal(receipt, full);
        }
        let receipt = self.take_receipt(slot);
        let why = match receipt {
            _ if copied.is_some_and(|family| self.is_second_copy(family, link)) => Some(Why::Duplicate),
            _ if node == destination => Some(Why::Fate(Fate::Delivered)),
            Some(receipt) if self.has_accepted(slot, receipt) => Some(Why::Duplicate),
            _ => self.refusal(slot)?.map(Why::Fate),
        };
        let is_refused = matches!(why, Some(Why::Fate(fate)) if fate != Fate::Delivered);
        copied.into_iter().for_each(|family| self.note_copy_landed(family, link, is_refused));
        receipt.into_iter().for_each(|receipt| self.answer(slot, receipt, is_refused));
        match why {
            Some(why) => self.end(slot, why)?,
            None if self.loops.parks(slot, &self.bundles[slot], destination, self.now) => {
                self.relocate(slot, Place::Parked)
            }
            None => self.enqueue(slot),
        }
        Ok(())
    }

    pub fn expire(&mut self, id: BundleId, slot: Slot) -> io::Result<()> {
        let is_meant = self.bundles.get(slot).is_some_and(|bundle| bundle.id == id);
        if is_meant { self.end(slot, Why::Fate(Fate::Expired)) } else { Ok(()) }
    }

    /// Of the bundle at its node, up to `until`.
    pub fn stay_of(&self, slot: Slot, until: Time) -> Stay {
        let bundle = &self.bundles[slot];
        let stored = Size(self.nodes[bundle.node()].used.try_into().unwrap_or(u64::MAX));
        Stay { length: until - bundle.since, stored }
    }

    pub fn record_left(&mut self, slot: Slot, why: Why) -> io::Result<()> {
        let bundle = &self.bundles[slot];
        let is_there = !matches!(bundle.place, Place::Flying { .. }) && bundle.form() != Form::Copy;
        let stay = self.stay_of(slot, if is_there { self.now } else { Time::ZERO });
        let (node, cargo) = (self.network.nodes[bundle.node()], self.cargo_of(slot));
        self.history.record(&Event::Left { time: self.now, bundle: bundle.id, node, cargo, stay, why })
    }

    /// Ends a bundle or a piece of one, wherever it is.
    pub fn end(&mut self, slot: Slot, why: Why) -> io::Result<()> {
        if self.bundles[slot].path.is_circling() {
            self.effort.note_end_of_circling();
        }
        match self.bundles[slot].place {
            _ if why == Why::Fate(Fate::Delivered) => {}
            Place::Retained { .. } if why != Why::Released => self.record_left(slot, Why::Abandoned)?,
            Place::Sending { link, .. } => {
                self.end_exchange(link as LinkIndex);
                self.record_cut_off(slot)?;
                self.record_left(slot, why)?;
            }
            _ => self.record_left(slot, why)?,
        }
        self.relocate(slot, Place::Nowhere);
        self.loops.forget(slot);
        self.forget_custody(slot);
        let bundle = self.bundles.remove(slot);
        match (bundle.role.as_deref(), why) {
            (None, Why::Fate(fate)) => self.conclude(&bundle, bundle.size, fate, bundle.path.clone()),
            (Some(&Role::Piece { family, offset, .. }), _) => self.end_piece(&bundle, family, offset, why),
            _ => Ok(()),
        }
    }

    /// Tells how the whole bundle, of `size`, has fared.
    pub fn conclude(&mut self, bundle: &Bundle, size: Size, fate: Fate, path: Arc<Path>) -> io::Result<()> {
        let (id, flow, created, time) = (bundle.id, bundle.flow as usize, bundle.created, self.now);
        let [source, destination] = [self.scenario.flows[flow].from, self.scenario.flows[flow].to]
            .map(|node| self.network.nodes[node]);
        self.history.record(&Event::Ended {
            time,
            bundle: id,
            node: path.last(),
            fate,
            flow,
            size,
            age: time - created,
        })?;
        self.history.conclude(&Journey {
            id,
            flow,
            source,
            destination,
            size,
            created,
            ended: time,
            fate,
            path,
        })
    }
}
