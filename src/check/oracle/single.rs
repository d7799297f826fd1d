//! The oracle's answers for one moment. They take a search each, where curves take one for all time, so they
//! serve for a few bundles, or for a plan whose curves would not fit in memory.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;

use crate::plan::{LinkIndex, Network, NodeIndex, Timeline};
use crate::units::Time;

/// The earliest at which a bundle that is ready at `ready` lands at the far end.
pub(super) fn landing(link: &Timeline, ready: Time) -> Time {
    let mut best = Time::NEVER;
    for segment in link.remaining(ready) {
        if segment.start >= best {
            break;
        }
        best = best.min(segment.start.max(ready) + segment.owlt);
    }
    best
}

/// Searches forwards from a source, again and again in one network.
#[derive(Default)]
pub struct Spread {
    /// The span in which each link was last seen to be down. Most are down, and this spares a look at their
    /// contacts.
    down: Vec<Range<Time>>,
}

impl Spread {
    /// The earliest arrival at each node from `source` if it is within `span`, and otherwise `Time::NEVER`.
    pub fn arrivals(&mut self, network: &Network, source: NodeIndex, span: Range<Time>) -> Vec<Time> {
        self.down.resize(network.links.len(), Range::default());
        let mut arrivals = vec![Time::NEVER; network.nodes.len()];
        arrivals[source] = span.start;
        let mut open = BinaryHeap::from([Reverse((span.start, source))]);
        while let Some(Reverse((ready, node))) = open.pop() {
            if ready > arrivals[node] {
                continue;
            }
            for index in network.outgoing(node) {
                if self.down[index].start <= ready && span.end <= self.down[index].end {
                    continue;
                }
                let link = &network.links[index];
                let next_start = link.timeline.remaining(ready).first().map_or(Time::NEVER, |it| it.start);
                self.down[index] = ready..next_start;
                let landing = landing(&link.timeline, ready);
                if landing < arrivals[link.to].min(span.end) {
                    arrivals[link.to] = landing;
                    open.push(Reverse((landing, link.to)));
                }
            }
        }
        arrivals
    }
}

/// For each node, the first moment of `span` from which `destination` can no longer be reached within it.
pub fn closing_times(network: &Network, destination: NodeIndex, span: Range<Time>) -> Vec<Time> {
    let mut closing = vec![span.start; network.nodes.len()];
    closing[destination] = span.end;
    let mut open = BinaryHeap::from([(closing[destination], destination)]);
    while let Some((time, node)) = open.pop() {
        if time < closing[node] {
            continue;
        }
        for link in network.incoming(node).iter().map(|&link| &network.links[link]) {
            if closing[link.from] >= time {
                continue;
            }
            let segments = link.timeline.segments();
            let mut started = segments[..segments.partition_point(|segment| segment.start < time)].iter();
            let in_time = started.rfind(|segment| segment.start + segment.owlt < time);
            let last = in_time.map_or(Time::ZERO, |segment| segment.end.min(time - segment.owlt));
            if last > closing[link.from] {
                closing[link.from] = last;
                open.push((last, link.from));
            }
        }
    }
    closing
}

/// The links of a route with the fewest hops, among those on which every landing `is_on_time`.
pub(super) fn fewest_hops(
    network: &Network,
    [source, destination]: [NodeIndex; 2],
    ready: Time,
    is_on_time: impl Fn(NodeIndex, Time) -> bool,
) -> Vec<LinkIndex> {
    let mut reached = vec![Time::NEVER; network.nodes.len()];
    reached[source] = ready;
    let mut open = VecDeque::from([(source, ready, Vec::new())]);
    while let Some((node, time, route)) = open.pop_front() {
        for link in network.outgoing(node) {
            let (next, landing) = (network.links[link].to, landing(&network.links[link].timeline, time));
            if landing < reached[next] && is_on_time(next, landing) {
                let route = [&route[..], &[link]].concat();
                if next == destination {
                    return route;
                }
                reached[next] = landing;
                open.push_back((next, landing, route));
            }
        }
    }
    Vec::new()
}

/// The links of an earliest route with the fewest hops, as [`super::Oracle::route`] gives them, but with no
/// curves.
pub fn best_route(
    network: &Network,
    ends @ [source, destination]: [NodeIndex; 2],
    ready: Time,
) -> Vec<LinkIndex> {
    // Looking ever further ahead spares most of a long plan.
    let (mut spread, mut ahead) = (Spread::default(), Time::SECOND);
    let arrival = loop {
        let arrival = spread.arrivals(network, source, ready..ready + ahead)[destination];
        match ready + ahead {
            _ if arrival != Time::NEVER => break arrival,
            Time::NEVER => return Vec::new(),
            _ => ahead = Time(ahead.0.saturating_mul(64)),
        }
    };
    let closing = closing_times(network, destination, ready..arrival + Time::TICK);
    fewest_hops(network, ends, ready, |node, landing| landing < closing[node])
}
