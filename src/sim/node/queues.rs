//! The bundles waiting at one node: a queue for each way out, destination, priority and policy.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::PolicyIndex;
use crate::sim::bundle::{ForwardingState, Slot};
use crate::units::Size;

/// A place in a queue: by order of creation, and among the pieces of one bundle by order of coming.
/// The slot never decides, since which one a piece gets depends on all the other traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct QueuePosition {
    pub id: u32,
    pub ticket: u32,
    pub slot: Slot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct QueueKey {
    pub state: ForwardingState,
    pub destination: NodeIndex,
    pub priority: Reverse<u8>,
    pub policy: PolicyIndex,
}

/// Spares a link a second look at the bundles that it has passed over since its last edge.
struct Cursor {
    link: LinkIndex,
    passed: QueuePosition,
    /// Those that came later and belong before `passed`.
    stragglers: BTreeSet<QueuePosition>,
}

pub struct Queue {
    key: QueueKey,
    bytes: u128,
    positions: BTreeSet<QueuePosition>,
    cursors: Vec<Cursor>,
}

impl Queue {
    pub fn key(&self) -> QueueKey {
        self.key
    }

    pub fn bytes(&self) -> u128 {
        self.bytes
    }

    pub fn len(&self) -> usize {
        self.positions.len()
    }

    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.positions.iter().map(|position| position.slot)
    }

    /// The oldest that `suits` the link. One that does not must not come to before the link's
    /// next edge.
    pub fn first(&mut self, link: LinkIndex, suits: impl Fn(Slot) -> bool) -> Option<QueuePosition> {
        let head = *self.positions.first()?;
        if suits(head.slot) {
            return Some(head);
        }
        let index = self.cursors.iter().position(|cursor| cursor.link == link).unwrap_or_else(|| {
            self.cursors.push(Cursor { link, passed: head, stragglers: BTreeSet::new() });
            self.cursors.len() - 1
        });
        let cursor = &mut self.cursors[index];
        while let Some(&position) = cursor.stragglers.first() {
            if self.positions.contains(&position) && suits(position.slot) {
                return Some(position);
            }
            cursor.stragglers.pop_first();
        }
        for &position in self.positions.range((Excluded(cursor.passed), Unbounded)) {
            if suits(position.slot) {
                return Some(position);
            }
            cursor.passed = position;
        }
        None
    }
}

/// Sorted by key.
#[derive(Default)]
pub struct Queues(Vec<Queue>);

impl Queues {
    /// Up to so many queues, an empty one is kept: it is likely to be needed again at once.
    const FEW: usize = 4;

    pub fn insert(&mut self, key: QueueKey, position: QueuePosition, size: Size) {
        let index = self.0.binary_search_by_key(&key, |queue| queue.key).unwrap_or_else(|index| {
            self.0.insert(index, Queue { key, bytes: 0, positions: BTreeSet::new(), cursors: Vec::new() });
            index
        });
        let queue = &mut self.0[index];
        queue.positions.insert(position);
        queue.bytes += u128::from(size.0);
        for cursor in queue.cursors.iter_mut().filter(|cursor| position <= cursor.passed) {
            cursor.stragglers.insert(position);
        }
    }

    pub fn remove(&mut self, key: QueueKey, position: QueuePosition, size: Size) {
        let Ok(index) = self.0.binary_search_by_key(&key, |queue| queue.key) else { return };
        let queue = &mut self.0[index];
        queue.positions.remove(&position);
        queue.bytes -= u128::from(size.0);
        if queue.is_empty() && self.0.len() > Self::FEW {
            self.0.remove(index);
        }
    }

    pub fn all(&self) -> &[Queue] {
        &self.0
    }

    pub fn all_mut(&mut self) -> &mut [Queue] {
        &mut self.0
    }

    pub fn pass_edge_of(&mut self, link: LinkIndex) {
        self.0.iter_mut().for_each(|queue| queue.cursors.retain(|cursor| cursor.link != link));
    }
}
