//! The bundles waiting at one node: a queue for each way out, destination, priority and policy.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use super::{ForwardingState, Slot};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::PolicyIndex;

use crate::units::Size;

/// A position in a queue: by order of creation, and among the pieces of one bundle by order of coming.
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

/// A bundle in one of a node's queues.
pub struct Waiting {
    pub key: QueueKey,
    pub position: QueuePosition,
    pub ticket: u64,
    pub size: Size,
    /// Whether it is in custody. A custodian never drops a bundle to make room.
    pub is_in_custody: bool,
}

/// Spares a link a second look at the bundles that it has passed over.
struct Cursor {
    link: LinkIndex,
    /// The least room with which one of them could go.
    least_need: u64,
    passed: QueuePosition,
    /// The bundles that came later and belong before `passed`.
    stragglers: BTreeSet<QueuePosition>,
}

pub struct Queue {
    pub key: QueueKey,
    pub bytes: u128,
    /// The first bundle, kept apart since at a relay it is often the only one.
    head: Option<QueuePosition>,
    rest: BTreeSet<QueuePosition>,
    cursors: Vec<Cursor>,
}

impl Queue {
    pub fn len(&self) -> usize {
        usize::from(self.head.is_some()) + self.rest.len()
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.head.iter().chain(&self.rest).map(|position| position.slot)
    }

    /// The oldest bundle whose `need` is within the link's `room`. One that has no need, since it is not wanted
    /// there, must not get one before [`Queues::look_anew`].
    pub fn first(
        &mut self,
        link: LinkIndex,
        room: Size,
        need: impl Fn(Slot) -> Option<Size>,
    ) -> Option<QueuePosition> {
        let head = self.head?;
        if need(head.slot).is_some_and(|need| need <= room) {
            return Some(head);
        }
        self.cursors.retain(|cursor| cursor.link != link || room.0 < cursor.least_need);
        let index = self.cursors.iter().position(|cursor| cursor.link == link).unwrap_or_else(|| {
            self.cursors.push(Cursor {
                link,
                least_need: u64::MAX,
                passed: head,
                stragglers: BTreeSet::new(),
            });
            self.cursors.len() - 1
        });
        let cursor = &mut self.cursors[index];
        let mut suits = |slot| {
            need(slot).is_some_and(|need| {
                cursor.least_need = cursor.least_need.min(if need > room { need.0 } else { u64::MAX });
                need <= room
            })
        };
        // It will be passed over too, and may not be the head for ever.
        suits(head.slot);
        while let Some(&position) = cursor.stragglers.first() {
            if self.rest.contains(&position) && suits(position.slot) {
                return Some(position);
            }
            cursor.stragglers.pop_first();
        }
        cursor.passed = cursor.passed.max(head);
        for &position in self.rest.range((Excluded(cursor.passed), Unbounded)) {
            if suits(position.slot) {
                return Some(position);
            }
            cursor.passed = position;
        }
        None
    }
}

/// One node's queues, sorted by key.
#[derive(Default)]
pub struct Queues(Vec<Queue>);

impl Queues {
    /// Up to so many queues, an empty one is kept: it is likely to be needed again at once.
    const FEW: usize = 4;

    pub fn insert(&mut self, &Waiting { key, position, size, .. }: &Waiting) {
        let index = self.0.binary_search_by_key(&key, |queue| queue.key).unwrap_or_else(|index| {
            self.0.insert(
                index,
                Queue { key, bytes: 0, head: None, rest: BTreeSet::new(), cursors: Vec::new() },
            );
            index
        });
        let queue = &mut self.0[index];
        if let Some(head) = queue.head.replace(queue.head.map_or(position, |head| head.min(position))) {
            queue.rest.insert(head.max(position));
        }
        queue.bytes += u128::from(size.0);
        for cursor in queue.cursors.iter_mut().filter(|cursor| position <= cursor.passed) {
            cursor.stragglers.insert(position);
        }
        // A link that does not come back would gather stragglers for ever.
        queue.cursors.retain(|cursor| cursor.stragglers.len() <= queue.rest.len());
    }

    pub fn remove(&mut self, &Waiting { key, position, size, .. }: &Waiting) {
        let Ok(index) = self.0.binary_search_by_key(&key, |queue| queue.key) else { return };
        let queue = &mut self.0[index];
        if queue.head != Some(position) {
            queue.rest.remove(&position);
        } else {
            queue.head = if queue.rest.is_empty() { None } else { queue.rest.pop_first() };
        }
        queue.bytes -= u128::from(size.0);
        if queue.head.is_none() && self.0.len() > Self::FEW {
            self.0.remove(index);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|queue| queue.head.is_none())
    }

    /// The queues that have bundles.
    pub fn iter(&self) -> impl Iterator<Item = &Queue> {
        self.0.iter().filter(|queue| queue.head.is_some())
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Queue> {
        self.0.iter_mut().filter(|queue| queue.head.is_some())
    }

    pub fn look_anew(&mut self, links: std::ops::Range<LinkIndex>) {
        self.0.iter_mut().for_each(|queue| queue.cursors.retain(|cursor| !links.contains(&cursor.link)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn waiting(id: u32) -> Waiting {
        let key = QueueKey { state: ForwardingState::Table, destination: 0, priority: Reverse(0), policy: 0 };
        let position = QueuePosition { id, ticket: 0, slot: id };
        Waiting { key, position, ticket: 0, size: Size(1), is_in_custody: false }
    }

    #[test]
    fn the_oldest_that_suits_goes_first_however_late_it_came() {
        let mut queues = Queues::default();
        let first_even = |queues: &mut Queues| {
            Some(queues.iter_mut().next()?.first(0, Size(1), |slot| (slot % 2 == 0).then_some(Size(1)))?.id)
        };
        [5, 8, 1].into_iter().for_each(|id| queues.insert(&waiting(id)));
        assert_eq!(first_even(&mut queues), Some(8));
        queues.insert(&waiting(4));
        assert_eq!(first_even(&mut queues), Some(4));
        [1, 5].into_iter().for_each(|id| queues.remove(&waiting(id)));
        assert_eq!(Vec::from_iter(queues.iter().flat_map(Queue::slots)), [4, 8]);
        [4, 8].into_iter().for_each(|id| queues.remove(&waiting(id)));
        assert!(queues.is_empty());
    }
}
