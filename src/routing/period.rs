//! The contacts of a stretch of time, by node. They are all that a route needs if it arrives in that time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::OnceLock;

use crate::plan::{LinkIndex, Network, NodeIndex, Segment};
use crate::units::Time;

/// Light time, then hops.
pub type Length = (Time, u32);

/// A contact, as one of its two nodes sees it.
#[derive(Clone, Copy, Default)]
pub struct Edge {
    pub start: Time,
    pub end: Time,
    pub owlt: Time,
    pub window_end: Time,
    link: u32,
    neighbour: u32,
}

impl Edge {
    pub fn link(&self) -> LinkIndex {
        self.link as LinkIndex
    }

    pub fn neighbour(&self) -> NodeIndex {
        self.neighbour as NodeIndex
    }

    /// Of a bundle of no size that is ready at `ready`; `Time::NEVER` if it is too late.
    pub fn landing(&self, ready: Time) -> Time {
        if ready < self.end { self.start.max(ready) + self.owlt } else { Time::NEVER }
    }
}

/// Each node's edges, in the order of their starts.
struct Adjacency {
    edges: Vec<Edge>,
    firsts: Vec<usize>,
}

impl Adjacency {
    fn new(nodes: usize, edges: impl Iterator<Item = (NodeIndex, Edge)> + Clone) -> Self {
        let mut firsts = vec![0; nodes + 1];
        edges.clone().for_each(|(node, _)| firsts[node + 1] += 1);
        (0..nodes).for_each(|node| firsts[node + 1] += firsts[node]);
        let (mut sorted, mut next) = (vec![Edge::default(); firsts[nodes]], firsts.clone());
        for (node, edge) in edges {
            sorted[next[node]] = edge;
            next[node] += 1;
        }
        firsts.windows(2).for_each(|it| sorted[it[0]..it[1]].sort_unstable_by_key(|edge| edge.start));
        Self { edges: sorted, firsts }
    }

    fn during(&self, node: NodeIndex, span: Range<Time>) -> impl Iterator<Item = &Edge> {
        let edges = self.edges[self.firsts[node]..self.firsts[node + 1]].iter();
        edges.take_while(move |edge| edge.start < span.end).filter(move |edge| edge.end > span.start)
    }

    /// As if all the contacts of `span` were up at once.
    fn shortest(&self, origin: NodeIndex, span: &Range<Time>) -> Vec<Length> {
        let mut lengths = vec![(Time::NEVER, 0); self.firsts.len() - 1];
        lengths[origin] = (Time::ZERO, 0);
        let mut frontier = BinaryHeap::from([Reverse((lengths[origin], origin as u32))]);
        while let Some(Reverse((length, node))) = frontier.pop() {
            if length > lengths[node as NodeIndex] {
                continue;
            }
            for edge in self.during(node as NodeIndex, span.clone()) {
                let longer = (length.0 + edge.owlt, length.1 + 1);
                if longer < lengths[edge.neighbour()] {
                    lengths[edge.neighbour()] = longer;
                    frontier.push(Reverse((longer, edge.neighbour)));
                }
            }
        }
        lengths
    }
}

/// By node: no route between it and one other node is shorter, among those that arrive before `until`.
pub struct LowerBounds {
    pub lengths: Vec<Length>,
    pub until: Time,
}

pub struct Period {
    pub span: Range<Time>,
    outgoing: Adjacency,
    incoming: Adjacency,
    from_source: Vec<OnceLock<LowerBounds>>,
    to_destination: Vec<OnceLock<LowerBounds>>,
}

impl Period {
    pub fn new(network: &Network, span: Range<Time>) -> Self {
        let mut found = Vec::new();
        for (index, link) in network.links.iter().enumerate() {
            let segments = link.timeline.remaining(span.start).iter().take_while(|it| it.start < span.end);
            found.extend(segments.map(|&Segment { start, end, owlt, window_end, .. }| {
                (link.from, Edge { start, end, owlt, window_end, link: index as u32, neighbour: link.to as u32 })
            }));
        }
        let reversed =
            found.iter().map(|&(from, edge)| (edge.neighbour(), Edge { neighbour: from as u32, ..edge }));
        let unknown = || network.nodes.iter().map(|_| OnceLock::new()).collect();
        Self {
            span,
            outgoing: Adjacency::new(network.nodes.len(), found.iter().copied()),
            incoming: Adjacency::new(network.nodes.len(), reversed),
            from_source: unknown(),
            to_destination: unknown(),
        }
    }

    /// Once all its bounds have been asked for.
    pub fn most_bytes(&self) -> usize {
        2 * (size_of_val(&self.outgoing.edges[..]) + self.from_source.len().pow(2) * size_of::<Length>())
    }

    /// Those that are up at some moment of `span`.
    pub fn outgoing(&self, node: NodeIndex, span: Range<Time>) -> impl Iterator<Item = &Edge> {
        self.outgoing.during(node, span)
    }

    pub fn incoming(&self, node: NodeIndex, span: Range<Time>) -> impl Iterator<Item = &Edge> {
        self.incoming.during(node, span)
    }

    pub fn bounds_from(&self, source: NodeIndex) -> &LowerBounds {
        self.from_source[source].get_or_init(|| LowerBounds {
            lengths: self.outgoing.shortest(source, &self.span),
            until: self.span.end,
        })
    }

    pub fn bounds_to(&self, destination: NodeIndex) -> &LowerBounds {
        self.to_destination[destination].get_or_init(|| self.bounds_during(self.span.clone(), destination))
    }

    /// The shorter `span` is, the closer they are.
    pub fn bounds_during(&self, span: Range<Time>, destination: NodeIndex) -> LowerBounds {
        LowerBounds { lengths: self.incoming.shortest(destination, &span), until: span.end }
    }
}
