//! Whose fault a loop is. Each of its hops may be as good as any, taken alone.

use super::cause::Cause;
use super::judge::{Oracles, Viewpoint};
use super::oracle::Oracle;
use super::walk::{Leg, Walk, WalkEnd};
use crate::plan::NodeIndex;
use crate::units::Time;

/// A walk that comes back to the node from which it set out.
#[derive(Clone, Copy)]
pub struct Loop<'a, 'b> {
    walk: &'b Walk,
    oracles: &'b Oracles<'a>,
}

impl<'a, 'b> Loop<'a, 'b> {
    pub fn through(node: NodeIndex, walk: &'b Walk, oracles: &'b Oracles<'a>) -> Option<Self> {
        walk.path().skip(1).any(|visited| visited == node).then_some(Self { walk, oracles })
    }

    /// Whether the bundle sets out on a second lap. Coming back once, at no cost, is an equally good choice.
    pub fn keeps_circling(self) -> bool {
        self.walk.end == WalkEnd::Circling && self.walk.last == self.walk.legs[0].node
    }

    /// Whether the loop's nodes differ in what they know of this destination: one has an outage that changes
    /// its best route, or a new plan comes meanwhile. No router can avoid such a loop.
    pub fn is_excused(self) -> bool {
        let (knowledge, Walk { legs, last_landing, .. }) = (&self.oracles.judge.knowledge, self.walk);
        let knows_more = |leg: &Leg| {
            knowledge.during(leg.node, leg.arrival, leg.departure).iter().any(|interval| {
                let time = leg.arrival.max(interval.span.start);
                let best = |it: &Oracle| (it.earliest(leg.node, time), it.route(leg.node, time).len());
                let planned = || best(self.oracles.planned(interval.plan));
                interval.network.is_some()
                    && best(&self.oracles.viewpoint(leg.node, interval).known) != planned()
            })
        };
        knowledge.plans.iter().any(|&(since, _)| legs[0].arrival < since && since <= *last_landing)
            || legs.iter().any(knows_more)
    }

    /// Whether, when the last of the loop's routes was given, each was a best one and led where it first had.
    pub fn is_tie(self) -> bool {
        let formed = self.lap().iter().map(|leg| self.since(leg)).max().unwrap_or_default();
        self.lap().iter().all(|leg| {
            self.viewpoint(leg.node, formed).is_some_and(|Viewpoint { known, .. }| {
                let best = known.earliest(leg.node, formed);
                !self.has_lapsed(leg, &known, formed)
                    && best != Time::NEVER
                    && known.earliest_by(leg.link, formed) == best
            })
        })
    }

    /// The cause of the loop's first hop that is not a best one, or failing that, of a route that has lapsed.
    pub fn cause(self) -> Cause {
        let of_wrong_hop = |&Leg { node, departure, link, .. }: &Leg| {
            let view = self.viewpoint(node, departure)?;
            let is_wrong = view.known.earliest_by(link, departure) > view.known.earliest(node, departure);
            is_wrong.then(|| view.diagnose(departure, false).cause)
        };
        let has_slipped = |leg: &Leg| {
            self.viewpoint(leg.node, leg.departure).is_some_and(|Viewpoint { known, .. }| {
                let since = self.since(leg);
                known.earliest_by(leg.link, since) == known.earliest(leg.node, since)
                    && self.has_lapsed(leg, &known, leg.departure)
            })
        };
        let fallback = if self.lap().iter().any(has_slipped) { Cause::StaleRoute } else { Cause::Unknown };
        self.lap().iter().find_map(of_wrong_hop).unwrap_or(fallback)
    }

    /// Whether the way that a leg's route was given for has gone by `time`.
    fn has_lapsed(self, leg: &Leg, oracle: &Oracle, time: Time) -> bool {
        oracle.curve(leg.node).jumps_between(self.since(leg), time)
    }

    /// The legs of the walk up to its first return to the node from which it set out.
    fn lap(self) -> &'b [Leg] {
        let legs = &self.walk.legs;
        &legs[..legs.iter().skip(1).position(|leg| leg.node == legs[0].node).map_or(legs.len(), |at| at + 1)]
    }

    /// When the route that a leg follows was given.
    fn since(self, leg: &Leg) -> Time {
        self.oracles.judge.tables.route(leg.node, self.oracles.real().destination, leg.departure).0.since
    }

    fn viewpoint(self, node: NodeIndex, time: Time) -> Option<Viewpoint<'a, 'b>> {
        Some(self.oracles.viewpoint(node, self.oracles.judge.knowledge.during(node, time, time).first()?))
    }
}
