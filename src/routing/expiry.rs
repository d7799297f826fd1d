//! How long a route is sure to stay the best.
//!
//! Routes only ever close or get slower, so one that has a wait on it stays the best until the
//! wait is used up. One with no wait gets slower by the moment, and holds until it closes or a
//! route that is waiting for a contact catches up with it.

use super::RoutingContext;
use super::arrivals::ContactGraphSearch;
use super::choice::{Route, Tails};
use super::period::{Edge, Length, LowerBounds, Period};
use crate::plan::NodeIndex;
use crate::units::Time;

/// The best route, the first moment at which another may be the best, and the tails that it was chosen from.
///
/// `earliest` is what a search has found. `bounds` gives those from the source, if any, and to the
/// destination; it is called only for a route with no wait.
pub fn best_route<'a>(
    context: &RoutingContext,
    period: &Period,
    earliest: &[Time],
    destination: NodeIndex,
    bounds: impl FnOnce() -> (Option<&'a LowerBounds>, &'a LowerBounds),
) -> Option<(Route, Time, Tails)> {
    let tails = Tails::new(context, period, earliest, destination);
    let route = tails.route(context, period)?;
    let expiry = of_waiting(&route, context.now).unwrap_or_else(|| {
        let (from_source, to_destination) = bounds();
        Rivals { period, earliest, destination, from_source, to_destination }.expiry(context, &route)
    });
    Some((route, expiry, tails))
}

/// The first moment at which another route may be the best, if that takes no search.
pub fn of_waiting(route: &Route, now: Time) -> Option<Time> {
    (route.tail.on_time_until > now || route.tail.open_until == now)
        .then(|| route.tail.on_time_until + Time::TICK)
}

/// The search for routes that could catch up. The bounds rule out most contacts, and with them most wake-ups.
struct Rivals<'a> {
    period: &'a Period,
    /// Each node's earliest arrival, from the search that found the route.
    earliest: &'a [Time],
    destination: NodeIndex,
    from_source: Option<&'a LowerBounds>,
    to_destination: &'a LowerBounds,
}

impl Rivals<'_> {
    /// The first moment at which another route may be the best.
    fn expiry(&self, context: &RoutingContext, route: &Route) -> Time {
        let (delay, onward) = (route.arrival - context.now, &self.to_destination.lengths);
        let within = |before: Length, step: Length, after: Length| {
            (before.0 + step.0 + after.0, before.1 + step.1 + after.1) <= (delay, route.tail.hops)
        };
        let least_to = |node: NodeIndex| self.from_source.map_or((Time::ZERO, 0), |it| it.lengths[node]);
        let may_rival =
            |before: Length, edge: &Edge| within(before, (edge.owlt, 1), onward[edge.neighbour()]);

        let horizon = (route.tail.open_until + Time::TICK + delay).min(self.to_destination.until);
        let mut after_waiting = None;
        for (node, &ready) in self.earliest.iter().enumerate().filter(|(_, ready)| **ready <= route.arrival) {
            // Up to its first wait, a rival is no shorter than the fastest way there.
            let before = least_to(node).max((ready - context.now, 0));
            if !within(before, (Time::ZERO, 0), onward[node]) {
                continue;
            }
            for edge in self.period.upcoming(node, ready + Time::TICK..horizon) {
                if edge.start >= context.usable_from(edge.link(), ready) && may_rival(before, edge) {
                    after_waiting
                        .get_or_insert_with(|| {
                            ContactGraphSearch::new(context, self.period, Some(self.to_destination), horizon)
                        })
                        .land(edge.neighbour(), edge.start + edge.owlt);
                }
            }
        }
        let caught_up = after_waiting.map_or(Time::NEVER, |mut search| {
            search.reach(context, self.destination, |node, edge| may_rival(least_to(node), edge))
        });
        (caught_up.min(horizon) - delay).max(context.now + Time::TICK)
    }
}
