//! What is due, and in which order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bundle::Slot;
use super::history::BundleId;
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::Time;

/// At one instant, in the order written here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Due {
    Finish { ticket: u64, slot: Slot },
    LinkEdge(LinkIndex),
    Consult(NodeIndex),
    Arrive { ticket: u64, slot: Slot },
    Expire { id: BundleId, slot: Slot },
    Create { flow: usize, position: u64 },
}

impl Due {
    /// The bundle whose movement this is.
    pub fn mover(self) -> Option<Slot> {
        match self {
            Self::Finish { slot, .. } | Self::Arrive { slot, .. } => Some(slot),
            _ => None,
        }
    }
}

type Queue = BinaryHeap<Reverse<(Time, Due)>>;

#[derive(Default)]
pub struct Agenda {
    /// Apart from the rest, so that skipping the laps of a loop has few entries to look through.
    movements: Queue,
    others: Queue,
}

impl Agenda {
    pub fn add(&mut self, time: Time, due: Due) {
        let queue = if due.mover().is_some() { &mut self.movements } else { &mut self.others };
        if time != Time::NEVER {
            queue.push(Reverse((time, due)));
        }
    }

    pub fn peek(&self) -> Option<(Time, Due)> {
        self.movements.peek().max(self.others.peek()).map(|first| first.0)
    }

    /// Takes the first entry, if it is at `now` and `wanted` accepts it.
    pub fn take(&mut self, now: Time, wanted: impl Fn(Due) -> bool) -> Option<Due> {
        let (_, due) = self.peek().filter(|&(time, due)| time == now && wanted(due))?;
        if due.mover().is_some() { &mut self.movements } else { &mut self.others }.pop();
        Some(due)
    }

    /// The latest entry of the bundles in `group`, and the earliest entry of any other kind.
    pub fn slack(&self, group: impl Fn(Slot) -> bool) -> (Time, Time) {
        let mut latest = Time::ZERO;
        let mut horizon = self.others.peek().map_or(Time::NEVER, |first| first.0.0);
        for &Reverse((time, due)) in &self.movements {
            if due.mover().is_some_and(&group) {
                latest = latest.max(time);
            } else {
                horizon = horizon.min(time);
            }
        }
        (latest, horizon)
    }

    pub fn postpone(&mut self, group: impl Fn(Slot) -> bool, span: Time) {
        let postpone = |Reverse((time, due)): Reverse<(Time, Due)>| {
            Reverse((if due.mover().is_some_and(&group) { time + span } else { time }, due))
        };
        self.movements = self.movements.drain().map(postpone).collect();
    }
}
