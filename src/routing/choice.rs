//! Picks among the routes that arrive earliest: fewest hops, then latest end, then lowest next hop.
//!
//! The search runs backwards from the destination, one hop a round, because a route with the
//! fewest hops need not reach its relays at their earliest.

use std::cmp::Reverse;

use super::RoutingContext;
use super::period::{Edge, Period};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::Time;

/// The rest of a route, seen from a node on it.
#[derive(Clone, Copy)]
pub struct Tail {
    node: NodeIndex,
    pub hops: u32,
    /// The earliest that the search's source can have a bundle at the node.
    reached: Time,
    /// The last moment at which to leave and still arrive earliest.
    pub on_time_until: Time,
    /// The last moment at which to leave and catch the tail's contacts at all.
    pub open_until: Time,
    /// When the first of the tail's links goes down.
    end: Time,
}

impl Tail {
    /// The tail with `edge` from `node` before it, if a bundle that is ready at `ready` is in time for both.
    fn behind(&self, edge: &Edge, node: NodeIndex, ready: Time) -> Option<Self> {
        let last_moment = edge.end - Time::TICK;
        (edge.landing(ready) <= self.on_time_until).then(|| Self {
            node,
            hops: self.hops + 1,
            reached: ready,
            on_time_until: last_moment.min(self.on_time_until - edge.owlt),
            open_until: last_moment.min(self.open_until - edge.owlt),
            end: edge.window_end.min(self.end),
        })
    }
}

pub struct Route {
    pub first_link: LinkIndex,
    pub arrival: Time,
    pub tail: Tail,
    /// The last moment at which to reach the next hop and still arrive earliest.
    pub due_at_next_hop: Time,
}

/// The best ways to one earliest arrival. They serve the source that they were found for, and every node that a
/// bundle from there reaches on time with fewer hops to go.
pub struct Tails {
    pub arrival: Time,
    /// The tails, in the order of their nodes and then of their hops.
    found: Vec<Tail>,
}

impl Tails {
    /// Finds the tails. `earliest` holds each node's earliest arrival; the destination's is within `period`.
    pub fn new(context: &RoutingContext, period: &Period, earliest: &[Time], destination: NodeIndex) -> Self {
        let arrival = earliest[destination];
        let (open_until, end) = (Time::NEVER, Time::NEVER);
        let (mut found, mut longer) = (Vec::with_capacity(64), Vec::with_capacity(32));
        found.push(Tail {
            node: destination,
            hops: 0,
            reached: arrival,
            on_time_until: arrival,
            open_until,
            end,
        });
        // A tail is of use only if it can be joined later than every shorter one.
        let mut joinable_from = earliest.to_vec();
        let (mut round, mut is_joined) = (0, false);
        let first_edges = || period.outgoing(context.source, context.now..arrival + Time::TICK);
        let setting_off = |edge: &Edge| context.usable_from(edge.link(), context.now);
        while round < found.len() && !is_joined {
            let shorter = &found[round..];
            for tail in shorter {
                joinable_from[tail.node] = joinable_from[tail.node].max(tail.on_time_until + Time::TICK);
            }
            for edge in first_edges().filter(|it| it.landing(setting_off(it)) < joinable_from[it.neighbour()])
            {
                let onward = of_node(shorter, edge.neighbour());
                longer.extend(onward.filter_map(|tail| tail.behind(edge, context.source, setting_off(edge))));
            }
            is_joined = !longer.is_empty();
            for tail in shorter.iter().filter(|_| !is_joined) {
                for edge in period.incoming(tail.node, context.now..tail.on_time_until + Time::TICK) {
                    let ready = context.usable_from(edge.link(), joinable_from[edge.neighbour()]);
                    longer.extend(tail.behind(edge, edge.neighbour(), ready));
                }
            }
            longer.sort_unstable_by_key(|it| (it.node, Reverse((it.on_time_until, it.end, it.open_until))));
            longer.dedup_by(|tail, kept| tail.node == kept.node && tail.end <= kept.end);
            round = found.len();
            found.extend(longer.drain(..).map(|tail| Tail { reached: earliest[tail.node], ..tail }));
        }
        found.sort_unstable_by_key(|tail| (tail.node, tail.hops));
        Self { arrival, found }
    }

    /// The best route for the context's node and time, if the tails serve it. `period` outlasts the arrival.
    pub fn route(&self, context: &RoutingContext, period: &Period) -> Option<Route> {
        let &RoutingContext { source, now, .. } = context;
        let hops =
            of_node(&self.found, source).find(|it| (it.reached..=it.on_time_until).contains(&now))?.hops;
        let routes = period.outgoing(source, now..self.arrival + Time::TICK).flat_map(|edge| {
            let onward = of_node(&self.found, edge.neighbour()).filter(move |tail| tail.hops + 1 == hops);
            let due_at_next_hop = onward.clone().map(|tail| tail.on_time_until).max().unwrap_or_default();
            onward.filter_map(move |tail| {
                let tail = tail.behind(edge, source, context.usable_from(edge.link(), now))?;
                Some(Route { first_link: edge.link(), arrival: self.arrival, tail, due_at_next_hop })
            })
        });
        // A node's links are in the order of their receivers' numbers.
        routes.max_by_key(|route| (route.tail.end, Reverse(route.first_link), route.tail.on_time_until))
    }
}

/// The tails that start at `node`, out of `tails` that are in the order of their nodes.
fn of_node(tails: &[Tail], node: NodeIndex) -> impl Iterator<Item = &Tail> + Clone {
    tails[tails.partition_point(|tail| tail.node < node)..].iter().take_while(move |tail| tail.node == node)
}
