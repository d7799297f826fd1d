//! The bundles waiting at one node.

use std::collections::BTreeMap;

use super::bundle::{Rank, Slot};
use crate::plan::NodeIndex;
use crate::units::Size;

/// Queues by destination and then by size, so that bundles too large for a link cost nothing to
/// pass over. No queue is empty.
#[derive(Default)]
pub struct Store(BTreeMap<NodeIndex, BTreeMap<Size, BTreeMap<Rank, Slot>>>);

impl Store {
    pub fn insert(&mut self, destination: NodeIndex, size: Size, rank: Rank, slot: Slot) {
        self.0.entry(destination).or_default().entry(size).or_default().insert(rank, slot);
    }

    pub fn remove(&mut self, destination: NodeIndex, size: Size, rank: Rank) {
        let Some(sizes) = self.0.get_mut(&destination) else { return };
        let Some(queue) = sizes.get_mut(&size) else { return };
        queue.remove(&rank);
        if queue.is_empty() {
            sizes.remove(&size);
        }
        if sizes.is_empty() {
            self.0.remove(&destination);
        }
    }

    pub fn destinations(&self) -> impl Iterator<Item = NodeIndex> {
        self.0.keys().copied()
    }

    /// The first in rank of the bundles for `destination` that are no larger than `room`.
    pub fn first_fitting(&self, destination: NodeIndex, room: Size) -> Option<(Rank, Slot)> {
        let fitting = self.0.get(&destination)?.range(..=room);
        let heads = fitting.filter_map(|(_, queue)| queue.first_key_value());
        heads.map(|(&rank, &slot)| (rank, slot)).min()
    }
}
