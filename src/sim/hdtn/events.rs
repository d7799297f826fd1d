//! What is due and in which order, and what a node or an outduct asks of the rest of the simulation.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use slab::Slab;

use super::bundle::{HdtnBundle, Parcel};
use super::node::NodeTimer;
use super::outduct::OutductTimer;
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::history::{Departure, Event};
use crate::units::{NodeId, Time};

/// Names a bundle to the outduct that waits to hear that the next node's ingress has taken it.
pub type TransferId = u64;

pub enum Effect {
    Schedule(Time, Due),
    Record(Event),
    /// An application hands its node a bundle.
    Originate(NodeIndex, HdtnBundle),
    Forward(LinkIndex, Parcel),
    Acknowledged(LinkIndex, Parcel),
    Failed(LinkIndex, Parcel),
    Processed(LinkIndex, TransferId),
    LinkStatus(LinkIndex, bool),
    /// The node has been refused custody by this neighbour.
    NeighbourFull(NodeIndex, NodeId),
    /// A copy is gone. With no reason, a copy that was sent has taken its place.
    Discard(HdtnBundle, Option<Departure>),
}

pub type Effects = VecDeque<Effect>;

pub enum Due {
    Creation,
    RouterCall(NodeIndex),
    /// An edge of a contact or of a reported outage.
    LinkEdge(LinkIndex),
    Landing(LinkIndex, HdtnBundle, TransferId),
    Node(NodeIndex, NodeTimer),
    Outduct(LinkIndex, OutductTimer),
}

/// The events to come. At one instant, routes and links change first, and bundles are created last.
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
        let Reverse((.., key)) = if self.next_time() <= now { self.order.pop()? } else { return None };
        Some(self.events.remove(key as usize))
    }

    pub fn into_events(self) -> impl Iterator<Item = Due> {
        self.events.into_iter().map(|(_, due)| due)
    }
}
