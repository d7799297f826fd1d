//! What becomes of a bundle of no size on its whole way, and the faults that only that can show.

use std::collections::HashSet;
use std::ops::Range;

use super::cause::Cause;
use super::fault::{Cost, RoutingFault, lateness};
use super::judge::Oracles;
use super::walk::{Walk, WalkEnd};
use crate::plan::{Network, NodeIndex};
use crate::scenario::finding_kind::FindingKind;
use crate::sim::Path;
use crate::sim::history::{Fate, Journey};
use crate::units::{NodeId, Time};

/// A bundle of no size that sets out at `time`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Departure {
    pub source: NodeIndex,
    pub destination: NodeIndex,
    pub time: Time,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// The nodes of its path, without a loop's repeats. Each has its first and last moment there, or wider bounds.
    pub stops: Vec<(NodeId, [Time; 2])>,
    /// When it arrives, or `Time::NEVER`. `None` if it was not followed far enough to tell.
    pub arrival: Option<Time>,
    /// Whether it has left the routers that ran, so that its arrival is the best that the others could do.
    pub is_assumed: bool,
    /// The nodes of its first loop, with the first of them again at the end, if it ever comes back to one.
    pub first_lap: Option<Vec<NodeId>>,
    /// Whether it takes some link more than once.
    pub circles: bool,
}

impl Outcome {
    pub fn of_walk(walk: &Walk, network: &Network) -> Self {
        let last_moment =
            if matches!(walk.end, WalkEnd::Delivered(_)) { walk.last_landing } else { Time::NEVER };
        let legs = walk.legs.iter().map(|leg| (leg.node, [leg.arrival, leg.departure]));
        let stops = legs.chain([(walk.last, [walk.last_landing, last_moment])]);
        let (circles, path) =
            (walk.end == WalkEnd::Circling, Vec::from_iter(walk.path().map(|it| network.nodes[it])));
        Self {
            stops: stops.map(|(node, stay)| (network.nodes[node], stay)).collect(),
            arrival: (!circles).then(|| walk.end.arrival()),
            is_assumed: matches!(walk.end, WalkEnd::Unfollowed(_)),
            first_lap: Path::through(&path).and_then(|path| path.first_lap()),
            circles,
        }
    }

    /// `was_followed` says whether a bundle that was not delivered had been given all its time.
    pub fn of_journey(journey: &Journey, was_followed: bool) -> Self {
        let (visited, mut links) = (journey.path.visited(), HashSet::new());
        let is_delivered = journey.fate == Fate::Delivered;
        let stay = [journey.created, if is_delivered { journey.ended } else { Time::NEVER }];
        Self {
            stops: visited.iter().map(|&node| (node, stay)).collect(),
            arrival: (is_delivered || was_followed).then_some(stay[1]),
            is_assumed: false,
            first_lap: journey.path.first_lap(),
            circles: journey.path.hops() > visited.len() as u64
                || !visited.windows(2).all(|link| links.insert(link)),
        }
    }

    pub fn path(&self) -> Vec<NodeId> {
        self.stops.iter().map(|&(node, _)| node).collect()
    }

    /// Whether the bundle is at the fault's node while that stands. The fault is one for the bundle's destination.
    pub fn meets(&self, fault: &RoutingFault) -> bool {
        let Range { start, end } = fault.span;
        let is_there =
            |&(node, [first, last]): &(_, [Time; 2])| node == fault.node && start <= last && first < end;
        fault.kind.shows_in_bundles() && self.stops.iter().any(is_there)
    }
}

impl Oracles<'_> {
    /// The fault of a journey that no fault of a single order explains: a loop, or a delay that has added up. The
    /// journey stands for all that set out from its source during `span`.
    pub fn journey_fault(
        &self,
        source: NodeIndex,
        span: Range<Time>,
        outcome: &Outcome,
        known: &[RoutingFault],
    ) -> Option<RoutingFault> {
        let (knowledge, nodes, time) =
            (&self.judge.knowledge, &self.judge.scenario.network.nodes, span.start);
        let ends = [nodes[source], nodes[self.real().destination]];
        let best = self.real().earliest(source, time);
        let cost = outcome.arrival.map_or(Time::ZERO, |arrival| lateness(arrival, best));
        // No router can foresee these.
        let last = outcome.arrival.unwrap_or(Time::NEVER);
        if knowledge.has_outage_during(time, last) || knowledge.plans.iter().any(|&(since, _)| time < since) {
            return None;
        }
        let mut met =
            known.iter().filter(|fault| fault.destination == ends[1] && outcome.meets(fault)).peekable();
        let (cause, mut path) =
            (met.peek().map_or(Cause::SmallStepsAddUp, |fault| fault.cause), outcome.path());
        let (kind, end) = match outcome.arrival {
            _ if outcome.circles
                && best != Time::NEVER
                && met.clone().all(|it| it.kind != FindingKind::Loop) =>
            {
                // A loop that the bundle only runs into is reported for the loop's own nodes.
                path = outcome.first_lap.clone().filter(|lap| lap[0] == ends[0])?;
                (FindingKind::Loop, WalkEnd::Circling)
            }
            _ if met.peek().is_some() || cost <= self.judge.rules.tolerance => return None,
            Some(Time::NEVER) | None => (FindingKind::DeadEnd, WalkEnd::Stranded),
            Some(arrival) => (FindingKind::LateArrival, WalkEnd::Delivered(arrival)),
        };
        let (next_hop, example) = (path.get(1).copied(), self.example(source, time, path, end));
        Some(RoutingFault {
            next_hop,
            ..RoutingFault::new(kind, cause, ends, Cost::flat(span, cost), example)
        })
    }
}
