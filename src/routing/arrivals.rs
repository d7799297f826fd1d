//! Earliest arrivals of a bundle of no size: Dijkstra's search over the contact graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{RoutingContext, Search};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::Time;

/// A search that goes only as far as it has been asked to.
pub struct Arrivals {
    /// By node; final up to the arrival last asked for, and an upper bound beyond it.
    pub earliest: Vec<Time>,
    /// Contacts taken but not yet followed, by when and where they land.
    frontier: BinaryHeap<Reverse<(Time, NodeIndex)>>,
}

impl Arrivals {
    pub fn new(context: &RoutingContext) -> Self {
        let earliest = vec![Time::NEVER; context.network.nodes.len()];
        Self { earliest, frontier: BinaryHeap::new() }
    }

    pub fn from_source(context: &RoutingContext) -> Self {
        let mut arrivals = Self::new(context);
        arrivals.land(context.source, context.now);
        arrivals
    }

    pub fn land(&mut self, node: NodeIndex, time: Time) {
        if time < self.earliest[node] {
            self.earliest[node] = time;
            self.frontier.push(Reverse((time, node)));
        }
    }

    /// The earliest arrival at `destination` over the links that `allowed` accepts.
    pub fn reach(
        &mut self,
        context: &RoutingContext,
        destination: NodeIndex,
        allowed: impl Fn(LinkIndex) -> bool,
    ) -> Time {
        while let Some(&Reverse((time, node))) = self.frontier.peek()
            && time <= self.earliest[destination]
        {
            self.frontier.pop();
            if time > self.earliest[node] {
                continue;
            }
            for link in context.network.outgoing(node).filter(|&link| allowed(link)) {
                self.take_contacts(context, link, context.usable_from(link, time));
            }
        }
        self.earliest[destination]
    }

    fn take_contacts(&mut self, context: &RoutingContext, link: LinkIndex, ready: Time) {
        let link = &context.network.links[link];
        if ready >= self.earliest[link.to] {
            return;
        }
        // A later contact with a shorter light time may land first.
        for segment in link.timeline.remaining(ready) {
            if segment.start >= self.earliest[link.to] {
                break;
            }
            self.land(link.to, segment.start.max(ready) + segment.owlt);
        }
    }
}

impl Search for Arrivals {
    fn earliest_up_to(&mut self, context: &RoutingContext, destination: NodeIndex) -> &[Time] {
        self.reach(context, destination, |_| true);
        &self.earliest
    }
}
