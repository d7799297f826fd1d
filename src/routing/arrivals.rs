//! Earliest arrivals of a bundle of no size: Dijkstra's search over the contact graph, or A* if it has bounds.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::period::{Edge, LowerBounds, Period};
use super::{ArrivalSearch, RoutingContext};
use crate::plan::NodeIndex;
use crate::units::Time;

/// A search that goes only as far as it has been asked to.
pub struct ContactGraphSearch<'a> {
    period: &'a Period,
    /// Bounds on the way to the one destination that the search will be asked for.
    guide: Option<&'a LowerBounds>,
    /// The search finds only arrivals before this time.
    horizon: Time,
    /// Each node's arrival: final on each route that is as early as was last asked for, else an upper bound.
    pub earliest: Vec<Time>,
    /// Contacts taken but not yet followed: the earliest that they could lead to, and where they land.
    frontier: BinaryHeap<Reverse<(Time, NodeIndex)>>,
}

impl<'a> ContactGraphSearch<'a> {
    pub fn new(
        context: &RoutingContext,
        period: &'a Period,
        guide: Option<&'a LowerBounds>,
        horizon: Time,
    ) -> Self {
        let earliest = vec![Time::NEVER; context.network().nodes.len()];
        Self { period, guide, horizon, earliest, frontier: BinaryHeap::with_capacity(64) }
    }

    pub fn from_source(context: &RoutingContext, period: &'a Period, guide: Option<&'a LowerBounds>) -> Self {
        let mut arrivals = Self::new(context, period, guide, guide.map_or(period.span.end, |it| it.until));
        arrivals.land(context.source, context.now);
        arrivals
    }

    fn at_best(&self, node: NodeIndex, time: Time) -> Time {
        self.guide.map_or(time, |guide| time + guide.lengths[node].0)
    }

    pub fn land(&mut self, node: NodeIndex, time: Time) {
        if time < self.earliest[node] && self.at_best(node, time) < self.horizon {
            self.earliest[node] = time;
            self.frontier.push(Reverse((self.at_best(node, time), node)));
        }
    }

    /// The earliest arrival at `destination` over the edges that `allowed` accepts.
    pub fn reach(
        &mut self,
        context: &RoutingContext,
        destination: NodeIndex,
        allowed: impl Fn(NodeIndex, &Edge) -> bool,
    ) -> Time {
        let least_owlt = self.period.least_owlt;
        let still_to_go = if self.guide.is_some() { Time::ZERO } else { least_owlt };
        while let Some(&Reverse((at_best, node))) = self.frontier.peek()
            && at_best + still_to_go <= self.earliest[destination]
        {
            self.frontier.pop();
            let time = self.earliest[node];
            let is_futile =
                || self.period.is_hub(node) && self.earliest.iter().all(|&it| it <= time + least_owlt);
            if at_best > self.at_best(node, time) || is_futile() {
                continue;
            }
            for edge in self.period.outgoing(node, time..self.horizon).filter(|edge| allowed(node, edge)) {
                self.land(edge.neighbour(), edge.landing(context.usable_from(edge.link(), time)));
            }
        }
        self.earliest[destination]
    }
}

impl ArrivalSearch for ContactGraphSearch<'_> {
    fn earliest_up_to(&mut self, context: &RoutingContext, destination: NodeIndex) -> &[Time] {
        self.reach(context, destination, |_, _| true);
        &self.earliest
    }
}
