//! Every move of a bundle goes through here, so that its place, its node, the transmitters and the
//! event queue always agree.

use std::cmp::Reverse;

use super::IdealEngine;
use crate::plan::NodeIndex;
use crate::sim::bundle::{ForwardingState, Place, Slot};
use crate::sim::demand::Demand;
use crate::sim::event_queue::Kind;
use crate::sim::history::History;
use crate::sim::node::{QueueKey, QueuePosition, Waiting};
use crate::sim::router::Routers;

impl<R: Routers, H: History> IdealEngine<'_, R, H> {
    /// Puts a bundle in the queue of the node that it is at.
    pub(super) fn enqueue(&mut self, slot: Slot) {
        let decides = self.routing[self.bundles[slot].node()].decides_bundles();
        self.relocate(
            slot,
            Place::Stored(if decides { ForwardingState::Undecided } else { ForwardingState::Table }),
        );
    }

    /// Sets off again the parked bundles whose lap has `node`; with a `destination`, only those for it.
    pub(super) fn unpark(&mut self, node: NodeIndex, destination: Option<NodeIndex>) {
        self.loops.parked_on(node, destination).into_iter().for_each(|slot| self.enqueue(slot));
    }

    pub(super) fn relocate(&mut self, slot: Slot, place: Place) {
        self.loops.note_move(slot, &self.bundles[slot], place, &self.transmitters);
        let took_storage = self.bundles[slot].takes_storage();
        self.note_demand(slot, place);
        self.leave_place(slot);
        let ticket = self.ticket();
        let bundle = &mut self.bundles[slot];
        (bundle.place, bundle.ticket) = (place, ticket);
        let node = bundle.node();
        match (took_storage, bundle.takes_storage()) {
            (false, true) => self.nodes[node].occupy(bundle.size),
            (true, false) => self.nodes[node].vacate(bundle.size),
            _ => {}
        }
        match place {
            Place::Stored(state) => {
                let waiting = self.as_waiting(slot, state);
                self.nodes[node].enqueue(waiting);
                self.ready.mark(node);
            }
            Place::Sending { link, until, .. } => {
                self.transmitters[link as usize].begin_sending(slot);
                self.events.add(Kind::Finish, until, ticket, slot);
            }
            Place::Flying { until, .. } => self.events.add(Kind::Arrive, until, ticket, slot),
            Place::Nowhere | Place::Parked | Place::Retained { .. } => {}
        }
    }

    fn note_demand(&mut self, slot: Slot, next: Place) {
        let (node, is_at_node) = (self.bundles[slot].node(), next.is_at_node());
        if self.routing[node].demand().is_some() && self.bundles[slot].place.is_at_node() != is_at_node {
            let (destination, _) = self.destination_and_priority(slot);
            let note = if is_at_node { Demand::note_come } else { Demand::note_gone };
            self.routing[node].demand().into_iter().for_each(|demand| note(demand, destination));
        }
    }

    fn leave_place(&mut self, slot: Slot) {
        let node = self.bundles[slot].node();
        match self.bundles[slot].place {
            Place::Stored(state) => {
                let waiting = self.as_waiting(slot, state);
                self.nodes[node].dequeue(waiting);
            }
            Place::Parked => self.loops.forget_parked(slot),
            Place::Sending { link, .. } => {
                self.transmitters[link as usize].stop_sending(slot);
                self.ready.mark(node);
            }
            Place::Nowhere | Place::Flying { .. } | Place::Retained { .. } => {}
        }
    }

    #[inline]
    fn as_waiting(&self, slot: Slot, state: ForwardingState) -> Waiting {
        let (bundle, (destination, priority)) = (&self.bundles[slot], self.destination_and_priority(slot));
        Waiting {
            key: QueueKey { state, destination, priority: Reverse(priority), policy: self.policy_of(slot) },
            position: QueuePosition { id: bundle.id as u32, ticket: bundle.ticket as u32, slot },
            ticket: bundle.ticket,
            size: bundle.size,
            is_in_custody: self.flow_of(slot).custody,
        }
    }
}
