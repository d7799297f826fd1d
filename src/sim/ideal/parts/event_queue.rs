//! What is due: a queue for each kind of event. The engine's `handle_next` has their order at one instant.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::Slot;
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::history::BundleId;
use crate::units::Time;

/// An event of a bundle. It is out of date once the bundle has another ticket.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct BundleEvent {
    pub ticket: u64,
    pub slot: Slot,
}

/// A timer of a link's convergence layer. It is out of date once the link awaits another ticket.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LayerTimer {
    pub ticket: u64,
    pub link: LinkIndex,
}

/// The end of a bundle's lifetime. Another bundle may have the slot by then.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Expiry {
    pub id: BundleId,
    pub slot: Slot,
}

#[derive(Default)]
pub struct EventQueue {
    /// When the last bit of each transmission leaves.
    pub finishes: Agenda<BundleEvent>,
    pub layer_timers: Agenda<LayerTimer>,
    pub link_edges: Agenda<LinkIndex>,
    /// When each node's router is to be called, or a router's message leaves or lands there.
    pub router_calls: Agenda<NodeIndex>,
    pub arrivals: Agenda<BundleEvent>,
    pub expiries: Agenda<Expiry>,
    /// Custody time-outs, and the times at which routers want to decide again.
    pub bundle_timers: Agenda<BundleEvent>,
    pub creations: Agenda<()>,
    /// When a transmitter of each node is free of frames and acknowledgements.
    pub wake_ups: Agenda<NodeIndex>,
}

impl EventQueue {
    /// The time of the next event, or `Time::NEVER`.
    pub fn next_time(&self) -> Time {
        let movements = self.finishes.first.min(self.arrivals.first);
        let of_links = self.layer_timers.first.min(self.link_edges.first).min(self.wake_ups.first);
        let of_bundles = self.creations.first.min(self.expiries.first).min(self.bundle_timers.first);
        movements.min(of_links).min(of_bundles).min(self.router_calls.first)
    }
}

/// The events of one kind, by time and then by their own order.
pub struct Agenda<T> {
    first: Time,
    /// Most events are added in order, and those need no heap.
    in_order: VecDeque<(Time, T)>,
    others: BinaryHeap<Reverse<(Time, T)>>,
}

impl<T: Ord> Default for Agenda<T> {
    fn default() -> Self {
        Self { first: Time::NEVER, in_order: VecDeque::new(), others: BinaryHeap::new() }
    }
}

impl<T: Copy + Ord> Agenda<T> {
    #[inline]
    pub fn add(&mut self, time: Time, event: T) {
        if time == Time::NEVER {
            return;
        }
        if self.in_order.back().is_none_or(|last| *last <= (time, event)) {
            self.in_order.push_back((time, event));
        } else {
            self.others.push(Reverse((time, event)));
        }
        self.first = self.first.min(time);
    }

    #[inline]
    pub fn take(&mut self, now: Time) -> Option<T> {
        if self.first == now { self.pop() } else { None }
    }

    fn pop(&mut self) -> Option<T> {
        let (_, event) = match self.others.peek() {
            Some(other) if self.in_order.front().is_none_or(|first| other.0 < *first) => self.others.pop()?.0,
            _ => self.in_order.pop_front()?,
        };
        self.find_first();
        Some(event)
    }

    fn find_first(&mut self) {
        let in_order = self.in_order.front().map_or(Time::NEVER, |first| first.0);
        self.first = self.others.peek().map_or(in_order, |&Reverse((time, _))| time.min(in_order));
    }

    pub fn first_time(&self) -> Time {
        self.first
    }

    /// The events that are due before `end`, in no order.
    pub fn before(&self, end: Time) -> impl Iterator<Item = (Time, T)> {
        let others = self.others.iter().map(|other| other.0).filter(move |&(time, _)| time < end);
        self.in_order.iter().copied().take_while(move |&(time, _)| time < end).chain(others)
    }

    /// The time of the first event that `matters`, or `end` if that is earlier.
    pub fn first_that(&self, end: Time, matters: impl Fn(T) -> bool) -> Time {
        self.before(end).filter(|&(_, event)| matters(event)).map(|(time, _)| time).fold(end, Time::min)
    }

    pub fn retain(&mut self, keeps: impl Fn(T) -> bool) {
        self.in_order.retain(|&(_, event)| keeps(event));
        self.others.retain(|&Reverse((_, event))| keeps(event));
        self.find_first();
    }

    pub fn postpone(&mut self, span: Time, is_chosen: impl Fn(T) -> bool) {
        for (time, event) in std::mem::take(self).before(Time::NEVER) {
            self.add(if is_chosen(event) { time + span } else { time }, event);
        }
    }
}
