//! What is due, and in which order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use slab::Slab;

use super::effect::Due;
use crate::units::Time;

/// At one instant, routes and links change first and bundles are created last. The rest keeps its order.
#[derive(Default)]
pub struct EventQueue {
    order: BinaryHeap<Reverse<(Time, u64, u32)>>,
    events: Slab<Due>,
    added: u64,
}

impl EventQueue {
    pub fn add(&mut self, time: Time, due: Due) {
        let rank = match due {
            Due::RouterCall(_) => 0,
            Due::LinkEdge(_) => 1,
            Due::Creation => 3,
            _ => 2,
        };
        if time != Time::NEVER {
            self.added += 1;
            self.order.push(Reverse((time, rank << 62 | self.added, self.events.insert(due) as u32)));
        }
    }

    pub fn next_time(&self) -> Time {
        self.order.peek().map_or(Time::NEVER, |first| first.0.0)
    }

    /// Whether a route or a link has yet to change at this instant.
    pub fn has_change_due(&self, now: Time) -> bool {
        self.order.peek().is_some_and(|&Reverse((time, order, _))| time <= now && order >> 62 < 2)
    }

    pub fn take(&mut self, now: Time) -> Option<Due> {
        (self.next_time() <= now)
            .then(|| self.order.pop())
            .flatten()
            .map(|first| self.events.remove(first.0.2 as usize))
    }

    pub fn into_events(self) -> impl Iterator<Item = Due> {
        self.events.into_iter().map(|(_, due)| due)
    }
}
