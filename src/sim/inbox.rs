//! What a router has yet to be told, and when it wants to be asked.

use std::collections::VecDeque;
use std::ops::Range;

use super::router::{Call, LinkState, RouterEvent, RouterFailure};
use crate::plan::NodeIndex;
use crate::scenario::{Message, Scenario};
use crate::sim::hdtn::reported_outages;
use crate::units::{NodeId, Time};

/// What a router has yet to be told. It gives the calls that the simulator will make, as long as no
/// bundle gives cause for another.
pub struct RouterInbox {
    node: NodeId,
    events: VecDeque<(Time, RouterEvent)>,
    pub wake: Time,
}

impl RouterInbox {
    pub fn new(scenario: &Scenario, node: NodeIndex) -> Self {
        let network = &scenario.network;
        let mut events: Vec<_> =
            scenario.uploads.iter().map(|it| (it.time, RouterEvent::Plan(it.clone()))).collect();
        for link in network.outgoing(node) {
            let state = |up| RouterEvent::Link(LinkState { neighbour: network.receiver(link), up });
            for outage in reported_outages(scenario, link).iter() {
                events.extend([(outage.start, state(false)), (outage.end, state(true))]);
            }
        }
        events.sort_by_key(|(time, event)| {
            (*time, matches!(event, RouterEvent::Link(LinkState { up: true, .. })))
        });
        for event in scenario.router_events.iter().filter(|event| event.node == network.nodes[node]) {
            let message = match event.message {
                Message::NeighbourFull(neighbour) => RouterEvent::NeighbourFull(neighbour),
                Message::InertMessage(inert) => RouterEvent::InertMessage(inert),
            };
            events.insert(events.partition_point(|&(time, _)| time <= event.time), (event.time, message));
        }
        Self { node: network.nodes[node], events: events.into(), wake: Time::ZERO }
    }

    pub fn events(&self) -> impl Iterator<Item = &(Time, RouterEvent)> {
        self.events.iter()
    }

    /// Puts an event first, for a router that has had all the calls up to `now`.
    pub fn add(&mut self, now: Time, event: RouterEvent) {
        self.events.push_front((now, event));
    }

    /// Adds an event for each time that a node becomes or ceases to be a neighbour.
    pub fn add_neighbours<'a>(&mut self, adjacencies: impl Iterator<Item = (NodeId, &'a Vec<Range<Time>>)>) {
        for (neighbour, spans) in adjacencies {
            let event = |time, up| (time, RouterEvent::Neighbour(LinkState { neighbour, up }));
            self.events
                .extend(spans.iter().flat_map(|span| [event(span.start, true), event(span.end, false)]));
        }
        self.events.make_contiguous().sort_by_key(|&(time, _)| time);
    }

    /// Takes the wake-up that the router has asked for in its reply to `call`.
    pub fn set_wake(&mut self, call: &Call, wake: Option<Time>) -> Result<(), RouterFailure> {
        self.wake = call.checked_wake(wake)?;
        Ok(())
    }

    pub fn next_time(&self) -> Time {
        self.events.front().map_or(self.wake, |&(time, _)| time.min(self.wake))
    }

    pub fn next_call(&mut self) -> Call {
        let time = self.next_time();
        let count = self.events.partition_point(|&(at, _)| at <= time);
        Call {
            events: self.events.drain(..count).map(|(_, event)| event).collect(),
            ..Call::new(self.node, time)
        }
    }
}
