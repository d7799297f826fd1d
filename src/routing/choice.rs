//! Picks among the routes that arrive earliest: fewest hops, then latest end, then lowest next hop.
//!
//! The search runs backwards from the destination, one hop a round, because a route with the
//! fewest hops need not reach its relays at their earliest.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::RoutingContext;
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::Time;

/// The rest of a route, seen from a node on it.
#[derive(Clone, Copy)]
pub struct Tail {
    /// The last moment at which to leave and still arrive earliest.
    pub on_time_until: Time,
    /// The last moment at which to leave and catch its contacts at all.
    pub open_until: Time,
    /// When the first of its links goes down.
    end: Time,
}

impl Tail {
    fn is_as_good_as(&self, other: &Self) -> bool {
        self.on_time_until >= other.on_time_until && self.end >= other.end
    }
}

pub struct Route {
    pub first_link: LinkIndex,
    pub arrival: Time,
    pub hops: usize,
    pub tail: Tail,
    /// The last moment at which to reach the next hop and still arrive earliest.
    pub due_at_next_hop: Time,
}

/// `earliest` holds each node's earliest arrival, final up to the destination's.
pub fn best_route(context: &RoutingContext, earliest: &[Time], destination: NodeIndex) -> Option<Route> {
    let network = context.network;
    let arrival = earliest[destination];
    if arrival == Time::NEVER {
        return None;
    }
    let at_destination = Tail { on_time_until: arrival, open_until: Time::NEVER, end: Time::NEVER };
    let mut tails = BTreeMap::from([(destination, vec![at_destination])]);
    // A tail is of use only if it can be joined later than every shorter one.
    let mut joinable_from = earliest.to_vec();

    for hops in 1..=network.nodes.len() {
        if let Some(route) = join_source(context, &tails, arrival, hops) {
            return Some(route);
        }
        for (&node, found) in &tails {
            joinable_from[node] = latest_on_time(found) + Time::TICK;
        }
        let mut longer: BTreeMap<NodeIndex, Vec<Tail>> = BTreeMap::new();
        for (&node, found) in &tails {
            for &link in network.incoming(node) {
                let from = network.links[link].from;
                if from == context.source {
                    continue;
                }
                for tail in found.iter().filter_map(|tail| extend(context, link, joinable_from[from], tail)) {
                    let kept = longer.entry(from).or_default();
                    if !kept.iter().any(|other| other.is_as_good_as(&tail)) {
                        kept.retain(|other| !tail.is_as_good_as(other));
                        kept.push(tail);
                    }
                }
            }
        }
        tails = longer;
    }
    None
}

fn latest_on_time(tails: &[Tail]) -> Time {
    tails.iter().map(|tail| tail.on_time_until).max().unwrap_or_default()
}

fn join_source(
    context: &RoutingContext,
    tails: &BTreeMap<NodeIndex, Vec<Tail>>,
    arrival: Time,
    hops: usize,
) -> Option<Route> {
    let network = context.network;
    let routes = tails.iter().flat_map(|(&neighbour, found)| {
        let link = network.link_to(context.source, network.nodes[neighbour]);
        found.iter().filter_map(move |tail| {
            let first_link = link?;
            let tail = extend(context, first_link, context.usable_from(first_link, context.now), tail)?;
            Some(Route { first_link, arrival, hops, tail, due_at_next_hop: latest_on_time(found) })
        })
    });
    // A node's links are in the order of their receivers' numbers.
    routes.max_by_key(|route| (route.tail.end, Reverse(route.first_link), route.tail.on_time_until))
}

/// Puts the last contact of `link` that is in time before `tail`; an earlier one is never better.
fn extend(context: &RoutingContext, link: LinkIndex, ready: Time, tail: &Tail) -> Option<Tail> {
    if ready > tail.on_time_until {
        return None;
    }
    let segments = context.network.links[link].timeline.remaining(ready);
    let started = segments.partition_point(|segment| segment.start <= tail.on_time_until);
    let segment = segments[..started]
        .iter()
        .rfind(|segment| segment.start.max(ready) + segment.owlt <= tail.on_time_until)?;
    let last_moment = segment.end - Time::TICK;
    Some(Tail {
        on_time_until: last_moment.min(tail.on_time_until - segment.owlt),
        open_until: last_moment.min(tail.open_until - segment.owlt),
        end: segment.window_end.min(tail.end),
    })
}
