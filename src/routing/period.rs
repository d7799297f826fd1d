//! The contacts of a stretch of time, by node. They are all that a route needs if it arrives in that time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::OnceLock;

use crate::plan::{Link, LinkIndex, Network, NodeIndex, Segment};
use crate::units::Time;

/// A route's length: its light time, then its hops.
pub type Length = (Time, u32);

/// A contact, as one of its two nodes sees it.
#[derive(Clone, Copy)]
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

    /// When a bundle of no size lands that is ready at `ready`; `Time::NEVER` if it is too late.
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
    fn outgoing(network: &Network, span: &Range<Time>) -> Self {
        let (mut edges, mut firsts) = (Vec::with_capacity(network.links.len()), vec![0]);
        for node in 0..network.nodes.len() {
            for link in network.outgoing(node) {
                let Link { to, timeline, .. } = &network.links[link];
                let segments = timeline.remaining(span.start).iter().take_while(|it| it.start < span.end);
                edges.extend(segments.map(|&Segment { start, end, owlt, window_end, .. }| Edge {
                    start,
                    end,
                    owlt,
                    window_end,
                    link: link as u32,
                    neighbour: *to as u32,
                }));
            }
            firsts.push(edges.len());
        }
        Self { edges, firsts }.sorted()
    }

    /// The contacts as their other nodes see them.
    fn reversed(&self) -> Self {
        let mut firsts = vec![0; self.firsts.len()];
        self.edges.iter().for_each(|edge| firsts[edge.neighbour() + 1] += 1);
        (0..self.nodes()).for_each(|node| firsts[node + 1] += firsts[node]);
        let (mut edges, mut next) = (self.edges.clone(), firsts.clone());
        for node in 0..self.nodes() {
            for edge in self.of(node) {
                edges[next[edge.neighbour()]] = Edge { neighbour: node as u32, ..*edge };
                next[edge.neighbour()] += 1;
            }
        }
        Self { edges, firsts }.sorted()
    }

    fn sorted(mut self) -> Self {
        self.firsts
            .windows(2)
            .for_each(|it| self.edges[it[0]..it[1]].sort_unstable_by_key(|edge| edge.start));
        self
    }

    fn within(&self, span: &Range<Time>) -> Self {
        let (mut edges, mut firsts) = (Vec::new(), vec![0]);
        for node in 0..self.nodes() {
            edges.extend(self.during(node, span.clone()));
            firsts.push(edges.len());
        }
        Self { edges, firsts }
    }

    fn nodes(&self) -> usize {
        self.firsts.len() - 1
    }

    fn of(&self, node: NodeIndex) -> &[Edge] {
        &self.edges[self.firsts[node]..self.firsts[node + 1]]
    }

    fn during(&self, node: NodeIndex, span: Range<Time>) -> impl Iterator<Item = &Edge> {
        let edges = self.of(node).iter();
        edges.take_while(move |edge| edge.start < span.end).filter(move |edge| edge.end > span.start)
    }

    /// Whether a look at every node costs little beside a look at this one's edges.
    fn is_hub(&self, node: NodeIndex) -> bool {
        4 * self.of(node).len() >= self.nodes()
    }

    /// The shortest length from `origin` to each node, as if all the contacts of `span` were up at once.
    fn shortest(&self, origin: NodeIndex, span: &Range<Time>, least_owlt: Time) -> Vec<Length> {
        let mut lengths = vec![(Time::NEVER, 0); self.nodes()];
        lengths[origin] = (Time::ZERO, 0);
        let mut frontier = BinaryHeap::from([Reverse((lengths[origin], origin as u32))]);
        while let Some(Reverse((length, node))) = frontier.pop() {
            if length > lengths[node as NodeIndex] {
                continue;
            }
            let at_best = (length.0 + least_owlt, length.1 + 1);
            if self.is_hub(node as NodeIndex) && lengths.iter().all(|&known| known <= at_best) {
                break;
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

/// For each node, a length that no route between it and one other beats, if it arrives before `until`.
pub struct LowerBounds {
    pub lengths: Vec<Length>,
    pub until: Time,
}

pub struct Period {
    pub span: Range<Time>,
    pub least_owlt: Time,
    outgoing: Adjacency,
    incoming: Adjacency,
    from_source: Vec<OnceLock<LowerBounds>>,
    to_destination: Vec<OnceLock<LowerBounds>>,
}

impl Period {
    pub fn new(network: &Network, span: Range<Time>) -> Self {
        let outgoing = Adjacency::outgoing(network, &span);
        let incoming = outgoing.reversed();
        Self::of(span, outgoing, incoming)
    }

    /// The period of `span`, which lies within this one.
    pub fn part(&self, span: Range<Time>) -> Self {
        Self::of(span.clone(), self.outgoing.within(&span), self.incoming.within(&span))
    }

    fn of(span: Range<Time>, outgoing: Adjacency, incoming: Adjacency) -> Self {
        let unknown = || (0..outgoing.nodes()).map(|_| OnceLock::new()).collect();
        let least_owlt = outgoing.edges.iter().map(|edge| edge.owlt).min().unwrap_or_default();
        Self { span, least_owlt, from_source: unknown(), to_destination: unknown(), outgoing, incoming }
    }

    /// The memory that the period takes once all its bounds have been asked for.
    pub fn most_bytes(&self) -> usize {
        2 * (size_of_val(&self.outgoing.edges[..]) + self.from_source.len().pow(2) * size_of::<Length>())
    }

    /// The contacts from `node` that are up at some moment of `span`.
    pub fn outgoing(&self, node: NodeIndex, span: Range<Time>) -> impl Iterator<Item = &Edge> {
        self.outgoing.during(node, span)
    }

    /// The contacts from `node` that start within `span`.
    pub fn upcoming(&self, node: NodeIndex, span: Range<Time>) -> impl Iterator<Item = &Edge> {
        let edges = self.outgoing.of(node);
        let later = &edges[edges.partition_point(|edge| edge.start < span.start)..];
        later.iter().take_while(move |edge| edge.start < span.end)
    }

    pub fn is_hub(&self, node: NodeIndex) -> bool {
        self.outgoing.is_hub(node)
    }

    pub fn incoming(&self, node: NodeIndex, span: Range<Time>) -> impl Iterator<Item = &Edge> {
        self.incoming.during(node, span)
    }

    pub fn bounds_from(&self, source: NodeIndex) -> &LowerBounds {
        self.from_source[source].get_or_init(|| LowerBounds {
            lengths: self.outgoing.shortest(source, &self.span, self.least_owlt),
            until: self.span.end,
        })
    }

    pub fn bounds_to(&self, destination: NodeIndex) -> &LowerBounds {
        self.to_destination[destination].get_or_init(|| self.bounds_during(self.span.clone(), destination))
    }

    /// Bounds on the way to `destination` within `span`. The shorter that is, the closer they are.
    pub fn bounds_during(&self, span: Range<Time>, destination: NodeIndex) -> LowerBounds {
        LowerBounds { lengths: self.incoming.shortest(destination, &span, self.least_owlt), until: span.end }
    }
}
