//! Earliest arrivals by contact multigraph routing: the nodes are the vertices, and the contacts
//! between two of them are parallel edges, of which a binary search finds the best.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{ArrivalSearch, RoutingContext};
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::units::Time;

/// For each link and each of its contacts: the earliest landing by any contact after that one.
pub struct Multigraph(Vec<Vec<Time>>);

impl Multigraph {
    pub fn new(network: &Network) -> Self {
        let later_landings = network.links.iter().map(|link| {
            let backwards = link.timeline.segments().iter().rev();
            let mut landings: Vec<_> = backwards
                .scan(Time::NEVER, |best, segment| {
                    Some(std::mem::replace(best, (segment.start + segment.owlt).min(*best)))
                })
                .collect();
            landings.reverse();
            landings
        });
        Self(later_landings.collect())
    }

    fn landing(&self, network: &Network, link: LinkIndex, ready: Time) -> Time {
        let segments = network.links[link].timeline.segments();
        let first = segments.partition_point(|segment| segment.end <= ready);
        segments
            .get(first)
            .map_or(Time::NEVER, |segment| (segment.start.max(ready) + segment.owlt).min(self.0[link][first]))
    }
}

pub struct MultigraphSearch<'a> {
    graph: &'a Multigraph,
    earliest: Vec<Time>,
    visited: Vec<bool>,
    vertices: BinaryHeap<Reverse<(Time, NodeIndex)>>,
}

impl<'a> MultigraphSearch<'a> {
    pub fn new(graph: &'a Multigraph, context: &RoutingContext) -> Self {
        let count = context.network().nodes.len();
        let mut earliest = vec![Time::NEVER; count];
        earliest[context.source] = context.now;
        let vertices = BinaryHeap::from([Reverse((context.now, context.source))]);
        Self { graph, earliest, visited: vec![false; count], vertices }
    }
}

impl ArrivalSearch for MultigraphSearch<'_> {
    fn earliest_up_to(&mut self, context: &RoutingContext, destination: NodeIndex) -> &[Time] {
        let network = context.network();
        while self.vertices.peek().is_some_and(|first| first.0.0 <= self.earliest[destination])
            && let Some(Reverse((time, vertex))) = self.vertices.pop()
        {
            if std::mem::replace(&mut self.visited[vertex], true) {
                continue;
            }
            for link in network.outgoing(vertex).filter(|&link| !self.visited[network.links[link].to]) {
                let landing = self.graph.landing(network, link, context.usable_from(link, time));
                let neighbour = network.links[link].to;
                if landing < self.earliest[neighbour] {
                    self.earliest[neighbour] = landing;
                    self.vertices.push(Reverse((landing, neighbour)));
                }
            }
        }
        &self.earliest
    }
}
