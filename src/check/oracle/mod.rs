//! The earliest possible arrival of a bundle of no size, from any node at any time.
//!
//! Each node's whole curve is found at once, by lowering curves across links until none changes.

mod curve;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

pub use curve::Curve;

use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::units::Time;

/// For one destination.
pub struct Oracle<'a> {
    network: &'a Network,
    destination: NodeIndex,
    curves: Vec<Curve>,
}

impl<'a> Oracle<'a> {
    pub fn new(network: &'a Network, destination: NodeIndex) -> Self {
        let mut curves = vec![Curve::unreachable(); network.nodes.len()];
        curves[destination] = Curve::already_there();
        let mut changed = VecDeque::from([destination]);
        while let Some(node) = changed.pop_front() {
            for link in network.incoming(node).iter().map(|&link| &network.links[link]) {
                let offer = curves[node].behind(&link.timeline);
                if curves[link.from].lower_to(&offer) && !changed.contains(&link.from) {
                    changed.push_back(link.from);
                }
            }
        }
        Self { network, destination, curves }
    }

    pub fn network(&self) -> &'a Network {
        self.network
    }

    pub fn destination(&self) -> NodeIndex {
        self.destination
    }

    pub fn into_curves(self) -> Vec<Curve> {
        self.curves
    }

    pub fn curve(&self, node: NodeIndex) -> &Curve {
        &self.curves[node]
    }

    /// `Time::NEVER` if there is no way.
    pub fn earliest(&self, node: NodeIndex, ready: Time) -> Time {
        self.curves[node].at(ready)
    }

    /// Each moment at which a bundle that is ready at `ready` could land at the far end of `link`.
    fn landings(&self, link: LinkIndex, ready: Time) -> impl Iterator<Item = Time> {
        let remaining = self.network.links[link].timeline.remaining(ready);
        remaining.iter().map(move |segment| segment.start.max(ready) + segment.owlt)
    }

    /// The earliest arrival that starts with `link`.
    pub fn earliest_by(&self, link: LinkIndex, ready: Time) -> Time {
        let landing = self.landings(link, ready).min();
        landing.map_or(Time::NEVER, |landing| self.earliest(self.network.links[link].to, landing))
    }

    /// The links of an earliest route with the fewest hops; none if there is no way.
    pub fn route(&self, source: NodeIndex, ready: Time) -> Vec<LinkIndex> {
        let arrival = self.earliest(source, ready);
        let mut reached = vec![Time::NEVER; self.curves.len()];
        reached[source] = ready;
        let mut open = VecDeque::from([(source, ready, Vec::new())]);
        while let Some((node, time, route)) = open.pop_front().filter(|_| arrival != Time::NEVER) {
            for link in self.network.outgoing(node) {
                let next = self.network.links[link].to;
                let landing = self.landings(link, time).min().unwrap_or(Time::NEVER);
                if landing < reached[next] && self.earliest(next, landing) == arrival {
                    let route = [&route[..], &[link]].concat();
                    if next == self.destination {
                        return route;
                    }
                    reached[next] = landing;
                    open.push_back((next, landing, route));
                }
            }
        }
        Vec::new()
    }
}
