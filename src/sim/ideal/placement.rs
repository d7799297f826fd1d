//! Every move of a bundle goes through here, so that its location, its node, the transmitters and the
//! event queue always agree.

use std::cmp::Reverse;

use super::IdealEngine;
use super::parts::{BundleEvent, ForwardingState, Location, QueueKey, QueuePosition, Slot, Waiting};
use crate::plan::NodeIndex;
use crate::sim::demand::RouteDemand;
use crate::sim::history::History;
use crate::units::Time;

impl<H: History> IdealEngine<'_, H> {
    /// Puts a bundle in the queue of the node that it is at.
    pub(super) fn enqueue(&mut self, slot: Slot) {
        let decides = self.routing[self.bundles[slot].node()].decides_bundles;
        let state = if decides { ForwardingState::Undecided } else { ForwardingState::Table };
        self.relocate(slot, Location::Stored(state));
    }

    /// Gives a bundle that stays where it is a timer, which is void once it moves.
    pub(super) fn set_bundle_timer(&mut self, slot: Slot, time: Time) {
        self.events.bundle_timers.add(time, BundleEvent { ticket: self.bundles[slot].ticket, slot });
    }

    /// Sets off again the parked bundles whose lap has `node`; with a `destination`, only those for it.
    pub(super) fn unpark(&mut self, node: NodeIndex, destination: Option<NodeIndex>) {
        self.loops.parking.parked_on(node, destination).into_iter().for_each(|slot| self.enqueue(slot));
    }

    pub(super) fn relocate(&mut self, slot: Slot, location: Location) {
        self.loops.search.note_move(slot, &self.bundles[slot], location, &self.transmitters);
        let took_storage = self.bundles[slot].takes_storage();
        self.note_demand(slot, location);
        self.leave_location(slot);
        let ticket = self.ticket();
        let bundle = &mut self.bundles[slot];
        (bundle.location, bundle.ticket) = (location, ticket);
        let node = bundle.node();
        match (took_storage, bundle.takes_storage()) {
            (false, true) => self.storages[node].occupy(bundle.size),
            (true, false) => self.storages[node].vacate(bundle.size),
            _ => {}
        }
        match location {
            Location::Stored(state) => {
                let waiting = self.as_waiting(slot, state);
                self.queues[node].insert(&waiting);
                self.storages[node].note_waiting(&waiting);
                self.ready.mark(node);
            }
            Location::Sending { link, until, .. } => {
                self.transmitters[link as usize].begin_sending(slot);
                self.events.finishes.add(until, BundleEvent { ticket, slot });
            }
            Location::Flying { until, .. } => self.events.arrivals.add(until, BundleEvent { ticket, slot }),
            Location::Nowhere | Location::Parked | Location::Retained { .. } => {}
        }
    }

    fn note_demand(&mut self, slot: Slot, next: Location) {
        let (node, is_at_node) = (self.bundles[slot].node(), next.is_at_node());
        if self.routing[node].demand.is_some() && self.bundles[slot].location.is_at_node() != is_at_node {
            let (destination, _) = self.destination_and_priority(slot);
            let note = if is_at_node { RouteDemand::note_come } else { RouteDemand::note_gone };
            self.routing[node].demand.iter_mut().for_each(|demand| note(demand, destination));
        }
    }

    fn leave_location(&mut self, slot: Slot) {
        let node = self.bundles[slot].node();
        match self.bundles[slot].location {
            Location::Stored(state) => {
                let waiting = self.as_waiting(slot, state);
                self.queues[node].remove(&waiting);
                self.storages[node].note_not_waiting(&waiting);
            }
            Location::Parked => self.loops.parking.forget(slot),
            Location::Sending { link, .. } => {
                self.transmitters[link as usize].stop_sending(slot);
                self.ready.mark(node);
            }
            Location::Nowhere | Location::Flying { .. } | Location::Retained { .. } => {}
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
