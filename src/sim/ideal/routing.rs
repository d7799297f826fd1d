//! Keeps each node's router in step with the simulation.

use super::IdealEngine;
use crate::plan::NodeIndex;
use crate::sim::Halt;
use crate::sim::history::History;
use crate::sim::router::{Call, Reply, RouterEvent};

impl<H: History> IdealEngine<'_, H> {
    /// Brings these nodes' routers up to now. One that starts late goes through all the calls that
    /// it would have had, so that it ends up saying the same.
    pub(super) fn consult(&mut self, mut behind: Vec<NodeIndex>) -> Result<(), Halt> {
        behind.sort_unstable();
        behind.dedup();
        behind.iter().for_each(|&node| self.start_router(node));
        while !behind.is_empty() {
            let next_call = |&node: &NodeIndex| {
                let is_parked_for =
                    |destination| !self.loops.parking.parked_on(node, Some(destination)).is_empty();
                self.routing[node].call_by(self.now, self.network, is_parked_for)
            };
            let calls: Vec<_> = behind.iter().filter_map(next_call).collect();
            let replies = self.routers.consult(&calls)?;
            for ((node, call), reply) in std::mem::take(&mut behind).into_iter().zip(&calls).zip(&replies) {
                if self.take_reply(node, call, reply)? {
                    self.reopen_decisions(node);
                }
                if self.routing[node].next_call_time() <= self.now || self.routing[node].lacks_routes() {
                    behind.push(node)
                } else {
                    self.await_call(node)
                }
            }
        }
        Ok(())
    }

    /// Serves the router calls that are due. A router may have put off the call that it asked for.
    pub(super) fn consult_those_due(&mut self) -> Result<(), Halt> {
        let due = std::iter::from_fn(|| self.events.router_calls.take(self.now));
        let nodes = due.filter(|&node| self.routing[node].next_call_time() <= self.now).collect();
        self.consult(nodes)?;
        if self.signalling.is_active() { self.exchange_messages() } else { Ok(()) }
    }

    /// Tells a router of an event that could not be known before the run.
    pub(super) fn tell(&mut self, node: NodeIndex, event: RouterEvent) -> Result<(), Halt> {
        self.start_router(node);
        self.routing[node].tell(self.now, event);
        self.consult(vec![node])
    }

    pub(super) fn await_call(&mut self, node: NodeIndex) {
        if let Some(time) = self.routing[node].call_to_queue() {
            self.events.router_calls.add(time, node);
        }
    }

    fn start_router(&mut self, node: NodeIndex) {
        if !self.routing[node].is_started() {
            self.loops.disturb();
            self.scenario.lanes_from(node).for_each(|lane| self.await_link_edge(lane));
            self.routing[node].start(self.scenario, node);
        }
    }

    /// Acts on a router's reply, and gives whether the node's bundles must be decided again.
    pub(super) fn take_reply(&mut self, node: NodeIndex, call: &Call, reply: &Reply) -> Result<bool, Halt> {
        let (network, reopens) = (self.network, self.routing[node].note_reply(call, reply)?);
        if reply.senses_neighbours && !self.routing[node].senses_neighbours {
            self.begin_sensing(node);
        }
        reply.messages.iter().try_for_each(|message| self.post(node, call, message))?;
        let matters =
            |destination| network.index_of(destination).is_some_and(|index| self.is_destination[index]);
        let changes =
            self.routing[node].apply((network, node), (call.time, reply), &mut self.history, matters)?;
        changes.routes.iter().for_each(|&(destination, ..)| self.unpark(node, network.index_of(destination)));
        changes.holds.iter().for_each(|_| self.unpark(node, None));
        self.ready.mark(node);
        Ok(reopens)
    }
}
