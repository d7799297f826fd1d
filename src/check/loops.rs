//! Whose fault a loop is. Each of its hops may be as good as any, taken alone.

use super::cause::Cause;
use super::diagnosis::Decision;
use super::judge::Oracles;
use super::knowledge::KnowledgeInterval;
use super::oracle::Oracle;
use super::walk::{End, Stay, Walk};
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
        self.walk.end == End::Circling && self.walk.last == self.walk.stays[0].node
    }

    /// Whether the loop's nodes differ in what they know of this destination: one has an outage that changes
    /// its best route, or a new plan comes meanwhile. No router can avoid such a loop.
    pub fn is_excused(self) -> bool {
        let (knowledge, Walk { stays, last_landing, .. }) = (&self.oracles.judge.knowledge, self.walk);
        let knows_more = |stay: &Stay| {
            knowledge.during(stay.node, stay.arrival, stay.departure).iter().any(|interval| {
                let time = stay.arrival.max(interval.span.start);
                let best = |it: &Oracle| (it.earliest(stay.node, time), it.route(stay.node, time).len());
                self.oracles
                    .informed(interval)
                    .is_some_and(|it| best(&it) != best(self.oracles.planned(interval.plan)))
            })
        };
        knowledge.plans.iter().any(|&(since, _)| stays[0].arrival < since && since <= *last_landing)
            || stays.iter().any(knows_more)
    }

    /// Whether, when the last of the loop's routes was given, each was a best one and led where it first had.
    pub fn is_tie(self) -> bool {
        let formed = self.lap().iter().map(|stay| self.since(stay)).max().unwrap_or_default();
        self.lap().iter().all(|stay| {
            let is_tied = |oracle: &Oracle, _| {
                let best = oracle.earliest(stay.node, formed);
                !self.has_lapsed(stay, oracle, formed)
                    && best != Time::NEVER
                    && oracle.earliest_by(stay.link, formed) == best
            };
            self.as_known(stay.node, formed, is_tied) == Some(true)
        })
    }

    /// The cause of the loop's first hop that is not a best one, or failing that, of a route that has lapsed.
    pub fn cause(self) -> Cause {
        let judge = self.oracles.judge;
        let of_wrong_hop = |&Stay { node, departure, link, .. }: &Stay| {
            self.as_known(node, departure, |oracle, interval| {
                let is_wrong = oracle.earliest_by(link, departure) > oracle.earliest(node, departure);
                is_wrong.then(|| Decision { judge, oracle, interval, node }.diagnose(departure, false).cause)
            })?
        };
        let has_slipped = |stay: &Stay| {
            self.as_known(stay.node, stay.departure, |oracle, _| {
                let since = self.since(stay);
                oracle.earliest_by(stay.link, since) == oracle.earliest(stay.node, since)
                    && self.has_lapsed(stay, oracle, stay.departure)
            }) == Some(true)
        };
        let fallback = if self.lap().iter().any(has_slipped) { Cause::StaleRoute } else { Cause::Unknown };
        self.lap().iter().find_map(of_wrong_hop).unwrap_or(fallback)
    }

    /// Whether the way that a leg's route was given for has gone by `time`.
    fn has_lapsed(self, stay: &Stay, oracle: &Oracle, time: Time) -> bool {
        oracle.curve(stay.node).jumps_between(self.since(stay), time)
    }

    /// The legs of the walk up to its first return to the node from which it set out.
    fn lap(self) -> &'b [Stay] {
        let stays = &self.walk.stays;
        &stays[..stays
            .iter()
            .skip(1)
            .position(|stay| stay.node == stays[0].node)
            .map_or(stays.len(), |at| at + 1)]
    }

    /// When the route that a leg follows was given.
    fn since(self, stay: &Stay) -> Time {
        self.oracles.judge.tables.route(stay.node, self.oracles.real().destination(), stay.departure).0.since
    }

    fn as_known<T>(
        self,
        node: NodeIndex,
        time: Time,
        look: impl FnOnce(&Oracle, &'a KnowledgeInterval) -> T,
    ) -> Option<T> {
        let interval = self.oracles.judge.knowledge.during(node, time, time).first()?;
        let informed = self.oracles.informed(interval);
        Some(look(informed.as_ref().unwrap_or_else(|| self.oracles.planned(interval.plan)), interval))
    }
}
