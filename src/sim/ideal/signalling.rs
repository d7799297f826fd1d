//! Tells routers that sense their neighbours of those, and carries their messages over the links.

use super::IdealEngine;
use super::parts::Method;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::convergence::{BurstContent, Channel};
use crate::sim::Halt;
use crate::sim::history::History;
use crate::sim::router::{Call, RouterEvent, RouterFailure, RoutingMessage};
use crate::units::Time;

impl<H: History> IdealEngine<'_, H> {
    /// Sets up signalling for a router that has just said that it senses its neighbours.
    pub(super) fn begin_sensing(&mut self, node: NodeIndex) {
        let (scenario, network) = (self.scenario, self.network);
        let adjacencies: Vec<_> =
            network.outgoing(node).map(|link| (link, scenario.adjacency(link))).collect();
        let is_here =
            |&slot: &_| self.bundles[slot].node() == node && self.bundles[slot].location.is_at_node();
        let here = self.bundles.slots().into_iter().filter(is_here);
        let wanted: Vec<_> = here.map(|slot| self.destination_and_priority(slot).0).collect();
        self.routing[node]
            .begin_sensing(adjacencies.iter().map(|(link, spans)| (network.receiver(*link), spans)), wanted);
        self.signalling.add_node(adjacencies.into_iter());
        // A message may change a route at any moment, so no bundle may coast.
        self.loops.choice.keep_to(Method::Cycles);
    }

    pub(super) fn post(
        &mut self,
        node: NodeIndex,
        call: &Call,
        message: &RoutingMessage,
    ) -> Result<(), RouterFailure> {
        if call.time < self.now {
            let cause = "it sent a message before any bundle or message had reached it; use --all-routers";
            return Err(RouterFailure::during(call, cause));
        }
        let signed = RoutingMessage { neighbour: call.node, ..message.clone() };
        let link = self
            .network
            .link_to(node, message.neighbour)
            .filter(|&it| self.signalling.post(self.now, it, signed));
        let stranger =
            || format!("it sent a message to node {}, which is not its neighbour", message.neighbour);
        self.look_at_outbox(self.now, link.ok_or_else(|| RouterFailure::during(call, stranger()))?);
        Ok(())
    }

    /// Plans a look at a link's outbox. It counts as a router call, so that it costs other runs nothing.
    fn look_at_outbox(&mut self, time: Time, link: LinkIndex) {
        if self.signalling.look_at(time, link) {
            self.events.router_calls.add(time, self.network.links[link].from);
        }
    }

    /// Lands and sends the messages of this instant, once the routers that are due have been consulted.
    pub(super) fn exchange_messages(&mut self) -> Result<(), Halt> {
        let mut told = Vec::new();
        while let Some((node, messages)) = self.signalling.take_landed(self.now) {
            told.extend((!messages.is_empty()).then_some(node));
            // Each goes in front of the last.
            for message in messages.into_iter().rev() {
                self.routing[node].tell(self.now, RouterEvent::Message(message));
            }
        }
        self.consult(told)?;
        while let Some(link) = self.signalling.take_due(self.now) {
            match self.signalling.next_start(self.now, link) {
                Some(start) if start > self.now => self.look_at_outbox(start, link),
                Some(_) if self.scenario.links[link].models.is_radio() => self.send_by_radio(link),
                Some(_) => self.send_directly(link),
                None => {}
            }
        }
        Ok(self.record_deferred()?)
    }

    /// Lets a message contend for the channel as a bundle would. A busy radio comes back to it afterwards.
    fn send_by_radio(&mut self, link: LinkIndex) {
        if !self.transmitters[link].is_transferring()
            && self.is_layer_ready(link)
            && let Some(size) = self.signalling.begin(link)
        {
            self.begin_transfer(link, size);
        }
    }

    /// Sends a message ahead of the bundles that wait, and beside any convergence layer.
    fn send_directly(&mut self, link: LinkIndex) {
        let Some(size) = self.signalling.begin(link) else { return };
        // A router that senses its neighbours also senses which type of link reaches them.
        let up = self.scenario.lanes_of(link).filter(|&lane| self.light_time(lane, self.now).is_some());
        let lane = up
            .min_by_key(|&lane| (self.is_unheard(lane, self.now..self.now), self.light_time(lane, self.now)));
        self.count_message(link);
        match lane.and_then(|lane| self.send_packet(lane, size, BurstContent::RoutingMessage)) {
            Some((burst, true)) => self.pass_message(link, burst.finish, burst.owlt),
            Some((burst, false)) => self.signalling.note_lost(link, burst.finish, burst.owlt),
            None => self.signalling.note_lost(link, self.now, Time::ZERO),
        }
        self.look_at_outbox(self.now, link);
    }

    /// Lets the message that the link is sending, if any, get through by `finish`.
    pub(super) fn pass_message(&mut self, link: LinkIndex, finish: Time, owlt: Time) {
        let receiver = self.scenario.lane(link).to;
        if let Some(landing) = self.signalling.note_through(link, receiver, finish, owlt) {
            self.events.router_calls.add(landing, receiver);
        }
    }

    /// Frees the radio at the end of a transfer. A message that is not through by then is lost.
    pub(super) fn release_radio(&mut self, link: LinkIndex) {
        self.signalling.note_lost(link, self.now, Time::ZERO);
        self.network
            .outgoing(self.scenario.lane(link).from)
            .for_each(|link| self.look_at_outbox(self.now, link));
    }
}
