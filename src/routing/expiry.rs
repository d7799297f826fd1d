//! How long a route is sure to stay the best.
//!
//! Routes only ever close or get slower, so one that has a wait on it stays the best until the
//! wait is used up. One with no wait gets slower by the moment, and holds until it closes or a
//! route that is waiting for a contact catches up with it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::RoutingContext;
use super::arrivals::Arrivals;
use super::choice::Route;
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::units::Time;

/// Light time, then hops.
type Length = (Time, usize);

/// Lower bounds on the lengths of routes, whatever the time. They rule out most links as part of
/// a rival, and with them most wake-ups.
pub struct Bounds {
    least_owlt: Vec<Time>,
    from_source: Vec<Length>,
    to_destination: HashMap<NodeIndex, Vec<Length>>,
}

impl Bounds {
    pub fn new(network: &Network, source: NodeIndex) -> Self {
        let least_owlt: Vec<_> = (network.links.iter())
            .map(|link| link.timeline.segments().iter().map(|segment| segment.owlt).min())
            .map(|least| least.unwrap_or(Time::NEVER))
            .collect();
        let from_source = shortest(network, source, |node| {
            network.outgoing(node).map(|link| (network.links[link].to, least_owlt[link]))
        });
        Self { least_owlt, from_source, to_destination: HashMap::new() }
    }

    /// The first moment at which another route may be the best.
    pub fn expiry(
        &mut self,
        context: &RoutingContext,
        earliest: &[Time],
        destination: NodeIndex,
        route: &Route,
    ) -> Time {
        if route.tail.on_time_until > context.now || route.tail.open_until == context.now {
            return route.tail.on_time_until + Time::TICK;
        }
        let network = context.network;
        let to_destination = self.to_destination.entry(destination).or_insert_with(|| {
            shortest(network, destination, |node| {
                let incoming = network.incoming(node).iter();
                incoming.map(|&link| (network.links[link].from, self.least_owlt[link]))
            })
        });
        let delay = route.arrival - context.now;
        let within = |before: Length, step: Length, after: Length| {
            (before.0 + step.0 + after.0, before.1 + step.1 + after.1) <= (delay, route.hops)
        };
        let may_rival = |index: LinkIndex| {
            let link = &network.links[index];
            within(self.from_source[link.from], (self.least_owlt[index], 1), to_destination[link.to])
        };

        let mut after_waiting = Arrivals::new(context);
        for (node, &ready) in earliest.iter().enumerate() {
            if ready > route.arrival || !within(self.from_source[node], (Time::ZERO, 0), to_destination[node])
            {
                continue;
            }
            for link in network.outgoing(node).filter(|&link| may_rival(link)) {
                let first_start = context.usable_from(link, ready + Time::TICK);
                let link = &network.links[link];
                for segment in link.timeline.remaining(ready) {
                    if segment.start >= after_waiting.earliest[link.to] {
                        break;
                    } else if segment.start >= first_start {
                        after_waiting.land(link.to, segment.start + segment.owlt);
                    }
                }
            }
        }
        let caught_up = after_waiting.reach(context, destination, may_rival) - delay;
        caught_up.clamp(context.now + Time::TICK, route.tail.open_until + Time::TICK)
    }
}

fn shortest<I: Iterator<Item = (NodeIndex, Time)>>(
    network: &Network,
    origin: NodeIndex,
    steps: impl Fn(NodeIndex) -> I,
) -> Vec<Length> {
    let mut lengths = vec![(Time::NEVER, 0); network.nodes.len()];
    lengths[origin] = (Time::ZERO, 0);
    let mut frontier = BinaryHeap::from([Reverse((lengths[origin], origin))]);
    while let Some(Reverse((length, node))) = frontier.pop() {
        if length > lengths[node] {
            continue;
        }
        for (next, owlt) in steps(node) {
            let longer = (length.0 + owlt, length.1 + 1);
            if longer < lengths[next] {
                lengths[next] = longer;
                frontier.push(Reverse((longer, next)));
            }
        }
    }
    lengths
}
