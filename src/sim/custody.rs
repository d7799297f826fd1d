//! Custody transfer. A node keeps what it has sent until a signal, itself a bundle, says that the
//! next node has it. A refusal for want of room is how a router hears of a full neighbour.

use std::io;
use std::sync::Arc;

use super::agenda::Kind;
use super::bundle::{Bundle, Place, Receipt, Role, Slot};
use super::engine::Engine;
use super::history::{Event, Why};
use super::router::News;
use super::{Halt, Path};
use crate::plan::NodeIndex;

impl Engine<'_> {
    fn receipt_mut(&mut self, slot: Slot) -> Option<&mut Option<Receipt>> {
        if let Role::Piece { receipt, .. } = self.bundles[slot].role.as_deref_mut()? {
            Some(receipt)
        } else {
            None
        }
    }

    pub fn take_receipt(&mut self, slot: Slot) -> Option<Receipt> {
        self.receipt_mut(slot)?.take()
    }

    /// Keeps a twin of a bundle that has just left by `link`.
    pub fn retain(&mut self, slot: Slot, link: u32) {
        let Some(custody) = self.scenario.custody else { return };
        self.family_of(slot);
        let fresh = Receipt { custodian: self.bundles[slot].node(), serial: self.ticket() };
        let Some(receipt) = self.receipt_mut(slot).map(|receipt| *receipt.get_or_insert(fresh)) else {
            return;
        };
        // The signal for an earlier try may have come while this one was being sent.
        if receipt.serial != fresh.serial && !self.in_custody.contains_key(&receipt.serial) {
            return;
        }
        let twin = self.give_birth(self.bundles[slot].clone());
        self.bundles[twin].since = self.now;
        self.in_custody.insert(receipt.serial, twin);
        self.relocate(twin, Place::Retained { link });
        self.agenda.add(Kind::Review, self.now + custody.timeout, self.bundles[twin].ticket, twin);
    }

    pub fn forget_custody(&mut self, slot: Slot) {
        if let Some(&mut Some(Receipt { serial, .. })) = self.receipt_mut(slot)
            && self.in_custody.get(&serial) == Some(&slot)
        {
            self.in_custody.remove(&serial);
        }
    }

    /// A custody time-out, or the time at which a router wants to decide again.
    pub fn review(&mut self, slot: Slot) -> io::Result<()> {
        if let Place::Retained { .. } = self.bundles[slot].place {
            self.record_left(slot, Why::TimedOut)?;
            self.count_custody_timeout(slot);
            self.bundles[slot].since = self.now;
        }
        self.enqueue(slot);
        Ok(())
    }

    pub fn has_accepted(&self, slot: Slot, receipt: Receipt) -> bool {
        let bundle = &self.bundles[slot];
        let answer = |family: usize| self.families[family].answers.get(&(receipt.serial, bundle.node()));
        bundle.family().and_then(answer).is_some_and(|&(has_accepted, _)| has_accepted)
    }

    /// Sends the custodian a signal about the bundle that has just arrived.
    pub fn answer(&mut self, slot: Slot, receipt: Receipt, refuses: bool) {
        let (Some(custody), bundle) = (self.scenario.custody, &self.bundles[slot]) else { return };
        let (node, Some(family)) = (bundle.node(), bundle.family()) else { return };
        // With no way back, every repeat would add a signal to the queue.
        let is_still_waiting = |&(has_accepted, signal): &(bool, Slot)| {
            let waiting = self
                .bundles
                .get(signal)
                .filter(|it| it.node() == node && matches!(it.place, Place::Stored(_)));
            let role = waiting.and_then(|signal| signal.role.as_deref());
            has_accepted != refuses
                && matches!(role, Some(Role::Signal { receipt: its, .. }) if its.serial == receipt.serial)
        };
        if self.families[family].answers.get(&(receipt.serial, node)).is_some_and(is_still_waiting) {
            return;
        }
        let path = Arc::new(Path::starting_at(self.network.nodes[node]));
        let mut signal = Bundle::new(bundle.id, bundle.flow, node, custody.signal, self.now, path);
        signal.created = bundle.created;
        signal.role = Some(Box::new(Role::Signal { receipt, full: refuses.then_some(node) }));
        let signal = self.give_birth(signal);
        self.families[family].answers.insert((receipt.serial, node), (!refuses, signal));
        self.enqueue(signal);
    }

    pub fn hear_signal(&mut self, receipt: Receipt, full: Option<NodeIndex>) -> Result<(), Halt> {
        if let Some(full) = full {
            let (node, neighbour) = (self.network.nodes[receipt.custodian], self.network.nodes[full]);
            self.history.record(&Event::NeighbourFull { time: self.now, node, neighbour })?;
            self.loops.disturb();
            return self.tell(receipt.custodian, News::NeighbourFull(neighbour));
        }
        match self.in_custody.remove(&receipt.serial).map(|slot| (slot, self.bundles[slot].place)) {
            Some((slot, Place::Retained { .. })) => Ok(self.end(slot, Why::Released)?),
            Some((slot, Place::Stored(_))) => Ok(self.end(slot, Why::Duplicate)?),
            _ => Ok(()),
        }
    }
}
