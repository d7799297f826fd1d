//! Loops whose laps take no time. A bundle that has been round one waits where it closed the lap,
//! until a link or its route changes at a node of the lap.

use std::collections::{BTreeMap, HashMap};

use crate::plan::NodeIndex;
use crate::sim::ideal::parts::{LiveBundle, Slot};
use crate::units::Time;

struct Parked {
    destination: NodeIndex,
    lap: Vec<NodeIndex>,
}

#[derive(Default)]
pub struct Parking {
    /// The nodes that each bundle has left at `instant`, on hops that took no time.
    trails: HashMap<Slot, Vec<NodeIndex>>,
    instant: Time,
    parked: BTreeMap<Slot, Parked>,
}

impl Parking {
    pub fn note_hop(&mut self, slot: Slot, node: NodeIndex, now: Time, span: Time) {
        if span > Time::ZERO {
            return;
        }
        if std::mem::replace(&mut self.instant, now) != now {
            // A new map: clearing one that a burst has grown would cost its size every time.
            self.trails = HashMap::new();
        }
        self.trails.entry(slot).or_default().push(node);
    }

    #[inline]
    pub fn park_if_lapped(
        &mut self,
        slot: Slot,
        bundle: &LiveBundle,
        destination: NodeIndex,
        now: Time,
    ) -> bool {
        if self.instant == now
            && let Some(trail) = self.trails.get_mut(&slot)
            && let Some(start) = trail.iter().position(|&node| node == bundle.node())
        {
            self.parked.insert(slot, Parked { destination, lap: trail.split_off(start) });
            return true;
        }
        false
    }

    pub fn forget_trail(&mut self, slot: Slot) {
        if !self.trails.is_empty() {
            self.trails.remove(&slot);
        }
    }

    pub fn forget(&mut self, slot: Slot) {
        self.parked.remove(&slot);
    }

    /// The parked bundles whose lap has `node`; with a `destination`, only those for it.
    pub fn parked_on(&self, node: NodeIndex, destination: Option<NodeIndex>) -> Vec<Slot> {
        let is_affected = |parked: &Parked| {
            parked.lap.contains(&node) && destination.is_none_or(|it| it == parked.destination)
        };
        self.parked.iter().filter(|(_, parked)| is_affected(parked)).map(|(&slot, _)| slot).collect()
    }
}
