//! Lets bundles circle in a routing loop without the run taking for ever.
//!
//! A lap may take microseconds while the loop lasts for hours, so [`repeats`] skips laps that are
//! sure to go as the last did. It may also take no time at all; then the bundle is [`parked`].

mod parked;
mod repeats;
#[cfg(test)]
mod tests;

use super::bundle::{Bundle, Place, Slot};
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

    /// To be called before a bundle's place or path changes.
    pub fn note_move(&mut self, slot: Slot, bundle: &Bundle) {
        self.watch.note_move(slot, bundle);
    }

    /// The bundle has been sent from its node, on a hop that takes `span` in all.
    pub fn note_hop(&mut self, bundle: &Bundle, now: Time, span: Time) {
        self.parking.note_hop(bundle, now, span);
    }

    /// Where a bundle that has just arrived at a relay is to go.
    pub fn receive(&mut self, slot: Slot, bundle: &Bundle, destination: NodeIndex, now: Time) -> Place {
        if self.parking.park_if_lapped(slot, bundle, destination, now) {
            self.disturb();
            return Place::Parked;
        }
        self.watch.note_arrival(slot, bundle);
        Place::Stored { since: now }
    }

    pub fn forget_parked(&mut self, slot: Slot) {
        self.parking.forget(slot);
    }

    #[cfg(test)]
    pub fn walk_every_lap(&mut self) {
        self.watch.disabled = true;
    }
}
