//! Lets bundles circle in a routing loop without the run taking for ever.
//!
//! A lap may take microseconds while the loop lasts for hours, so [`repeats`] skips laps that are
//! sure to go as the last did. It may also take no time at all; then the bundle is [`parked`].

mod horizon;
mod parked;
mod repeats;
#[cfg(test)]
mod tests;

use super::bundle::{Bundle, Slot};
use super::history::Hop;
use crate::plan::NodeIndex;
use crate::units::Time;
use parked::Parking;
use repeats::Watch;

#[derive(Default)]
pub struct Loops {
    parking: Parking,
    watch: Watch,
}

impl Loops {
    /// Something has happened that need not happen again a lap later.
    pub fn disturb(&mut self) {
        self.watch.reset();
    }

    /// The same, where it matters only to the loops that have `node`.
    pub fn disturb_at(&mut self, node: NodeIndex) {
        self.watch.touch(node);
    }

    /// The bundle has been sent from its node.
    pub fn note_hop(&mut self, slot: Slot, bundle: &Bundle, hop: &Hop) {
        self.parking.note_hop(slot, bundle.node(), hop.time + hop.length, hop.length + hop.owlt);
        if bundle.path.is_circling() {
            self.watch.note_hop(slot, hop);
        }
    }

    /// Whether a bundle that has just arrived at a relay is to be parked.
    pub fn parks(&mut self, slot: Slot, bundle: &Bundle, destination: NodeIndex, now: Time) -> bool {
        let is_parked = self.parking.park_if_lapped(slot, bundle, destination, now);
        if is_parked {
            self.disturb()
        } else {
            self.watch.note_arrival(slot, bundle)
        }
        is_parked
    }

    /// The bundle is about to end.
    pub fn forget(&mut self, slot: Slot) {
        self.watch.forget(slot);
        self.parking.forget_trail(slot);
    }

    pub fn forget_parked(&mut self, slot: Slot) {
        self.parking.forget(slot);
    }

    #[cfg(test)]
    pub fn walk_every_lap(&mut self) {
        self.watch.disabled = true;
    }
}
