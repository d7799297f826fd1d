//! The earliest possible arrival of a bundle of no size, from any node at any time.
//!
//! Each node's whole curve is found at once, by lowering curves across links until none changes.

mod curve;
mod single;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

pub use curve::Curve;
pub use single::{Spread, best_route, closing_times};

use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::units::Time;

const MOST_BENDS: usize = 30_000_000;

/// The earliest possible arrivals at one destination, from every node and at every time.
#[derive(Clone)]
pub struct Oracle<'a> {
    pub network: &'a Network,
    pub destination: NodeIndex,
    /// The arrival from each node, by node index.
    pub curves: Vec<Curve>,
}

impl<'a> Oracle<'a> {
    /// Whether its curves are sure to be found in seconds. Each contact may put a bend in each node's curve.
    pub fn is_affordable(network: &Network) -> bool {
        let contacts: usize = network.links.iter().map(|link| link.timeline.segments().len()).sum();
        contacts * network.nodes.len() <= MOST_BENDS
    }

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

    pub fn curve(&self, node: NodeIndex) -> &Curve {
        &self.curves[node]
    }

    /// The earliest arrival of a bundle that is ready at `node`, or `Time::NEVER` if there is no way.
    pub fn earliest(&self, node: NodeIndex, ready: Time) -> Time {
        self.curves[node].at(ready)
    }

    /// The earliest arrival that starts with `link`.
    pub fn earliest_by(&self, link: LinkIndex, ready: Time) -> Time {
        let link = &self.network.links[link];
        self.earliest(link.to, single::landing(&link.timeline, ready))
    }

    /// The links of an earliest route with the fewest hops; none if there is no way.
    pub fn route(&self, source: NodeIndex, ready: Time) -> Vec<LinkIndex> {
        let arrival = self.earliest(source, ready);
        let is_on_time = |node, landing| arrival != Time::NEVER && self.earliest(node, landing) == arrival;
        single::fewest_hops(self.network, [source, self.destination], ready, is_on_time)
    }
}
