//! Retains bundles, and sends and hears custody signals. A refusal for want of room is how a router
//! hears of a full neighbour.

use std::io;
use std::sync::Arc;

use super::IdealEngine;
use super::parts::{Answer, BundleEvent, LiveBundle, Location, Receipt, Role, Slot};
use crate::plan::NodeIndex;
use crate::sim::history::{Departure, Event, History};
use crate::sim::router::RouterEvent;
use crate::sim::{Halt, Path};

impl<H: History> IdealEngine<'_, H> {
    /// Keeps a twin of a bundle that has just left by `link`.
    pub(super) fn retain(&mut self, slot: Slot, link: u32) {
        let Some(settings) = self.scenario.custody else { return };
        self.family_of(slot);
        let (node, carried) = (self.bundles[slot].node(), self.bundles[slot].receipt_mut());
        let Some(receipt) = carried.and_then(|carried| self.custody.note_sent(node, carried)) else { return };
        let twin = self.add_bundle(self.bundles[slot].clone());
        self.begin_a_new_stay(twin);
        self.custody.retain(receipt, twin);
        self.relocate(twin, Location::Retained { link });
        self.set_bundle_timer(twin, self.now + settings.timeout);
    }

    /// The history counts a stay for each try, but a router is told when the bundle really came.
    fn begin_a_new_stay(&mut self, slot: Slot) {
        let (id, node) = (self.bundles[slot].id, self.bundles[slot].node());
        if self.routing[node].decides_bundles {
            self.arrivals_of_the_resent.insert((id, node, self.now), self.arrival_of(slot));
        }
        self.bundles[slot].since = self.now;
    }

    pub(super) fn abandon_custody(&mut self, slot: Slot) {
        if let Some(&mut Some(receipt)) = self.bundles[slot].receipt_mut() {
            self.custody.abandon(receipt, slot);
        }
    }

    /// Acts on a custody time-out, or on the time at which a router wants to decide again.
    pub(super) fn pass_bundle_timer(&mut self, timer: BundleEvent) -> io::Result<()> {
        let (Some(bundle), slot) = (self.bundles.awaiting(timer), timer.slot) else { return Ok(()) };
        self.loops.disturb_at(bundle.node());
        if let Location::Retained { .. } = self.bundles[slot].location {
            self.record_left(slot, Departure::TimedOut)?;
            self.count_custody_timeout(slot);
            self.begin_a_new_stay(slot);
        }
        self.enqueue(slot);
        Ok(())
    }

    /// What the bundle's node has said of this transfer before.
    pub(super) fn last_answer(&self, slot: Slot, receipt: Receipt) -> Option<Answer> {
        self.custody.last_answer(self.bundles[slot].family()?, receipt, self.bundles[slot].node())
    }

    /// Sends the custodian a signal about the bundle that has just arrived.
    pub(super) fn signal(&mut self, slot: Slot, receipt: Receipt, has_accepted: bool) {
        let (Some(settings), bundle) = (self.scenario.custody, &self.bundles[slot]) else { return };
        let (node, Some(family)) = (bundle.node(), bundle.family()) else { return };
        // With no way back, every repeat would add a signal to the queue.
        let is_still_waiting = |earlier: Answer| {
            let is_here = |it: &&LiveBundle| it.node() == node && matches!(it.location, Location::Stored(_));
            let role = self.bundles.get(earlier.signal).filter(is_here).and_then(|it| it.role.as_deref());
            earlier.has_accepted == has_accepted
                && matches!(role, Some(Role::Signal { receipt: its, .. }) if *its == receipt)
        };
        if self.last_answer(slot, receipt).is_some_and(is_still_waiting) {
            return;
        }
        let path = Arc::new(Path::starting_at(self.network.nodes[node]));
        let mut signal = LiveBundle::new(bundle.id, bundle.flow, node, settings.signal, self.now, path);
        signal.created = bundle.created;
        signal.role = Some(Box::new(Role::Signal { receipt, full: (!has_accepted).then_some(node) }));
        let signal = self.add_bundle(signal);
        self.custody.note_answer(family, receipt, node, Answer { has_accepted, signal });
        self.enqueue(signal);
    }

    pub(super) fn hear_signal(&mut self, receipt: Receipt, full: Option<NodeIndex>) -> Result<(), Halt> {
        if let Some(full) = full {
            let (node, neighbour) = (self.network.nodes[receipt.custodian], self.network.nodes[full]);
            self.history.record(&Event::NeighbourFull { time: self.now, node, neighbour })?;
            self.loops.disturb();
            return self.tell(receipt.custodian, RouterEvent::NeighbourFull(neighbour));
        }
        match self.custody.release(receipt).map(|slot| (slot, self.bundles[slot].location)) {
            Some((slot, Location::Retained { .. })) => Ok(self.end(slot, Departure::Released)?),
            Some((slot, Location::Stored(_))) => Ok(self.end(slot, Departure::Duplicate)?),
            _ => Ok(()),
        }
    }
}
