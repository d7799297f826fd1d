//! What a router has yet to be told, and when it wants to be asked.

use std::collections::VecDeque;

use super::router::{Call, LinkState, News, RouterFailure};
use crate::plan::NodeIndex;
use crate::scenario::{Message, Scenario};
use crate::units::{NodeId, Time};

/// Whoever follows one makes the calls that the simulator will make, as long as no bundle gives
/// cause for another.
pub struct Briefing {
    node: NodeId,
    news: VecDeque<(Time, News)>,
    pub wake: Time,
}

impl Briefing {
    pub fn new(scenario: &Scenario, node: NodeIndex) -> Self {
        let network = &scenario.network;
        let mut news: Vec<_> = scenario.uploads.iter().map(|it| (it.time, News::Plan(it.clone()))).collect();
        for link in network.outgoing(node) {
            let state = |up| News::Link(LinkState { neighbour: network.receiver(link), up });
            for outage in &scenario.links[link].outages {
                news.extend([(outage.start, state(false)), (outage.end, state(true))]);
            }
        }
        news.sort_by_key(|(time, news)| (*time, matches!(news, News::Link(LinkState { up: true, .. }))));
        for event in scenario.router_events.iter().filter(|event| event.node == network.nodes[node]) {
            let message = match event.message {
                Message::NeighbourFull(neighbour) => News::NeighbourFull(neighbour),
                Message::Stray(stray) => News::Stray(stray),
            };
            news.insert(news.partition_point(|&(time, _)| time <= event.time), (event.time, message));
        }
        Self { node: network.nodes[node], news: news.into(), wake: Time::ZERO }
    }

    pub fn news(&self) -> impl Iterator<Item = &(Time, News)> {
        self.news.iter()
    }

    /// Only for a router that has had all the calls up to `now`.
    pub fn add(&mut self, now: Time, news: News) {
        self.news.push_front((now, news));
    }

    /// Takes the wake-up that the router has asked for in its reply to `call`.
    pub fn set_wake(&mut self, call: &Call, wake: Option<Time>) -> Result<(), RouterFailure> {
        self.wake = wake.unwrap_or(Time::NEVER);
        if self.wake <= call.time {
            let cause = format!("it asked to be woken at {} s, which is not later", self.wake);
            return Err(RouterFailure::during(call, cause));
        }
        Ok(())
    }

    pub fn next_time(&self) -> Time {
        self.news.front().map_or(self.wake, |&(time, _)| time.min(self.wake))
    }

    pub fn next_call(&mut self) -> Call {
        let time = self.next_time();
        let count = self.news.partition_point(|&(at, _)| at <= time);
        Call { news: self.news.drain(..count).map(|(_, news)| news).collect(), ..Call::new(self.node, time) }
    }
}
