//! The bundles waiting at one node: a queue for each way out, destination and priority.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use super::bundle::{Slot, Way};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::Size;

/// A place in a queue: by order of creation, and among the pieces of one bundle by order of coming.
/// The slot never decides, since which one a piece gets depends on all the other traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Turn {
    pub id: u32,
    pub ticket: u32,
    pub slot: Slot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lane {
    pub way: Way,
    pub destination: NodeIndex,
    pub priority: Reverse<u8>,
}

/// Spares a link a second look at the bundles that it has passed over since its last edge.
struct Cursor {
    link: LinkIndex,
    passed: Turn,
    /// Those that came later and belong before `passed`.
    stragglers: BTreeSet<Turn>,
}

pub struct Queue {
    pub lane: Lane,
    pub bytes: u128,
    turns: BTreeSet<Turn>,
    cursors: Vec<Cursor>,
}

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.turns.is_empty()
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.turns.iter().map(|turn| turn.slot)
    }

    /// The oldest that `suits` the link. One that does not must not come to before the link's
    /// next edge.
    pub fn first(&mut self, link: LinkIndex, suits: impl Fn(Slot) -> bool) -> Option<Turn> {
        let head = *self.turns.first()?;
        if suits(head.slot) {
            return Some(head);
        }
        let position = self.cursors.iter().position(|cursor| cursor.link == link).unwrap_or_else(|| {
            self.cursors.push(Cursor { link, passed: head, stragglers: BTreeSet::new() });
            self.cursors.len() - 1
        });
        let cursor = &mut self.cursors[position];
        while let Some(&turn) = cursor.stragglers.first() {
            if self.turns.contains(&turn) && suits(turn.slot) {
                return Some(turn);
            }
            cursor.stragglers.pop_first();
        }
        for &turn in self.turns.range((Excluded(cursor.passed), Unbounded)) {
            if suits(turn.slot) {
                return Some(turn);
            }
            cursor.passed = turn;
        }
        None
    }
}

/// Sorted by lane.
#[derive(Default)]
pub struct Store(Vec<Queue>);

impl Store {
    /// Up to so many queues, an empty one is kept: it is likely to be needed again at once.
    const FEW: usize = 4;

    pub fn insert(&mut self, lane: Lane, turn: Turn, size: Size) {
        let position = self.0.binary_search_by_key(&lane, |queue| queue.lane).unwrap_or_else(|position| {
            self.0.insert(position, Queue { lane, bytes: 0, turns: BTreeSet::new(), cursors: Vec::new() });
            position
        });
        let queue = &mut self.0[position];
        queue.turns.insert(turn);
        queue.bytes += u128::from(size.0);
        for cursor in queue.cursors.iter_mut().filter(|cursor| turn <= cursor.passed) {
            cursor.stragglers.insert(turn);
        }
    }

    pub fn remove(&mut self, lane: Lane, turn: Turn, size: Size) {
        let Ok(position) = self.0.binary_search_by_key(&lane, |queue| queue.lane) else { return };
        let queue = &mut self.0[position];
        queue.turns.remove(&turn);
        queue.bytes -= u128::from(size.0);
        if queue.is_empty() && self.0.len() > Self::FEW {
            self.0.remove(position);
        }
    }

    pub fn queues(&self) -> &[Queue] {
        &self.0
    }

    pub fn queues_mut(&mut self) -> &mut [Queue] {
        &mut self.0
    }

    pub fn pass_edge_of(&mut self, link: LinkIndex) {
        self.0.iter_mut().for_each(|queue| queue.cursors.retain(|cursor| cursor.link != link));
    }
}
