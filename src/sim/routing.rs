//! Keeps each node's router in step with the simulation.

use std::collections::VecDeque;

use super::Halt;
use super::agenda::Due;
use super::engine::Engine;
use super::history::Event;
use super::router::{Call, LinkState, Reply, RouterFailure};
use crate::plan::NodeIndex;
use crate::scenario::Scenario;
use crate::units::Time;

/// What a router has yet to be told, and when it wants to be asked.
pub struct Briefing {
    news: VecDeque<(Time, LinkState)>,
    wake: Time,
}

impl Briefing {
    fn new(scenario: &Scenario, node: NodeIndex) -> Self {
        let network = &scenario.plan.network;
        let mut news = Vec::new();
        for link in network.outgoing(node) {
            let state = |up| LinkState { neighbour: network.receiver(link), up };
            for outage in &scenario.links[link].outages {
                news.extend([(outage.start, state(false)), (outage.end, state(true))]);
            }
        }
        news.sort_by_key(|&(time, state)| (time, state.up));
        Self { news: news.into(), wake: Time::ZERO }
    }

    fn next_call(&self) -> Time {
        self.news.front().map_or(self.wake, |&(time, _)| time.min(self.wake))
    }

    fn take_news(&mut self, time: Time) -> Vec<LinkState> {
        let count = self.news.partition_point(|&(at, _)| at <= time);
        self.news.drain(..count).map(|(_, state)| state).collect()
    }
}

impl Engine<'_> {
    /// Brings these nodes' routers up to now. One that starts late goes through all the calls that
    /// it would have had, so that it ends up saying the same.
    pub fn consult(&mut self, mut behind: Vec<NodeIndex>) -> Result<(), Halt> {
        behind.sort_unstable();
        while !behind.is_empty() {
            let calls: Vec<_> = behind.iter().map(|&node| self.next_call(node)).collect();
            let replies = self.routers.consult(&calls)?;
            for ((node, call), reply) in std::mem::take(&mut behind).into_iter().zip(&calls).zip(&replies) {
                self.apply(node, call.time, reply)?;
                let briefing = self.briefing(node);
                briefing.wake = reply.wake.unwrap_or(Time::NEVER);
                if briefing.wake <= call.time {
                    let cause = format!("it asked to be woken at {} s, which is not later", briefing.wake);
                    return Err(RouterFailure {
                        at: Some((call.node, call.time)),
                        ..RouterFailure::new(cause)
                    }
                    .into());
                }
                match briefing.next_call() {
                    time if time <= self.now => behind.push(node),
                    time => self.agenda.add(time, Due::Consult(node)),
                }
            }
        }
        Ok(())
    }

    fn briefing(&mut self, node: NodeIndex) -> &mut Briefing {
        if self.nodes[node].briefing.is_none() {
            self.loops.disturb();
            self.network.outgoing(node).for_each(|link| self.await_link_edge(link));
        }
        self.nodes[node].briefing.get_or_insert_with(|| Briefing::new(self.scenario, node))
    }

    fn next_call(&mut self, node: NodeIndex) -> Call {
        let id = self.network.nodes[node];
        let briefing = self.briefing(node);
        let time = briefing.next_call();
        Call { node: id, time, news: briefing.take_news(time) }
    }

    fn apply(&mut self, node: NodeIndex, time: Time, reply: &Reply) -> Result<(), Halt> {
        let id = self.network.nodes[node];
        let changes = self.nodes[node].egress.apply(self.network, node, reply);
        for (destination, before, after) in changes.routes {
            if before.next_hop != after.next_hop {
                self.history.record(&Event::Route {
                    time,
                    node: id,
                    destination,
                    next_hop: after.next_hop,
                })?;
            }
            if let Some(index) =
                self.network.index_of(destination).filter(|&index| self.is_destination[index])
            {
                self.nodes[node].diary.note_route(time, destination, after);
                self.unpark(node, Some(index));
            }
        }
        for (link, held) in changes.holds {
            self.history.record(&Event::Hold {
                time,
                node: id,
                neighbour: self.network.receiver(link),
                held,
            })?;
            self.nodes[node].diary.note_hold(time, link, held);
            self.unpark(node, None);
        }
        self.stir(node);
        Ok(())
    }
}
