//! Finds every decision of one node for one destination that does harm.
//!
//! A decision does harm if the earliest possible arrival is later after it than before it, both by
//! what the node knew and on the links as they turned out. Between two moments at which a table, a
//! link or an oracle's curve changes, all these arrivals are straight lines, so a look at the two
//! ends covers every moment between them.

use std::ops::Range;

use super::cause::Cause;
use super::fault::{Cost, Example, ExtraHops, RoutingFault, lateness};
use super::judge::{Oracles, Viewpoint};
use super::loops::Loop;
use super::oracle::Oracle;
use super::walk::{Opening, Walk, WalkEnd, Walker};
use crate::plan::NodeIndex;
use crate::scenario::finding_kind::FindingKind;
use crate::units::Time;

/// Finding the fewest hops takes a search, so only so many of a node's routes get one.
const ROUTES_SEARCHED_FOR_HOPS: usize = 4;

pub struct NodeCheck<'a, 'b> {
    pub oracles: &'b Oracles<'a>,
    /// The oracle of what the node knows in `view`.
    pub known: &'b Oracle<'a>,
    pub walker: &'b Walker<'b>,
    pub view: &'b Viewpoint<'a, 'b>,
    pub node: NodeIndex,
    pub until: Time,
}

impl NodeCheck<'_, '_> {
    pub fn sweep(&self, faults: &mut Vec<RoutingFault>, extra_hops: &mut Option<ExtraHops>) {
        let is_version_1 = self.oracles.judge.rules.is_version_1;
        let (mut start, end) = (self.view.interval.span.start, self.view.interval.span.end.min(self.until));
        let mut searched = Vec::new();
        while start < end {
            let walk = self.sending(start).map(|_| self.walker.walk(self.node, start));
            let same_path =
                walk.as_ref().filter(|_| !is_version_1).map_or(Time::NEVER, |walk| walk.holds_for);
            let piece = start..self.next_change(start).min(start + same_path).min(end);
            start = piece.end;
            let fault =
                if is_version_1 { self.fault_in_version_1(piece, &walk) } else { self.fault(piece, &walk) };
            match (fault, walk) {
                (Some(fault), _) => fault.join(faults),
                (None, Some(walk)) if walk.legs.len() > 1 && searched.len() < ROUTES_SEARCHED_FOR_HOPS => {
                    let route = (walk.legs[0].link, walk.legs.len());
                    if !searched.contains(&route) {
                        searched.push(route);
                        self.count_hops(&walk, extra_hops);
                    }
                }
                _ => {}
            }
        }
    }

    /// The node's fault during `piece`, if it has one. `walk` is that of a bundle that is sent at the start
    /// of `piece`, if one is.
    fn fault(&self, piece: Range<Time>, walk: &Option<Walk>) -> Option<RoutingFault> {
        let mut harmful = part_where(&piece, |time| self.seems_harmful(time));
        if self.oracles.judge.knowledge.reality.is_some() {
            harmful = harmful.and_then(|span| part_where(&span, |time| self.cost(time) > Time::ZERO));
        }
        let looping = walk.as_ref().and_then(|walk| Loop::through(self.node, walk, self.oracles));
        match (looping, harmful) {
            (Some(it), harmful)
                if it.keeps_circling() && (harmful == Some(piece.clone()) || !it.is_excused()) =>
            {
                let time = round_moments(&piece).next().map_or(piece.start, |[first, _]| first);
                Some(self.describe(piece, time, Some(it)))
            }
            (looping, Some(span)) => Some(self.describe(span.clone(), self.worst_moment(&span), looping)),
            (_, None) => self.leads_nowhere(piece.start).then(|| RoutingFault {
                kind: FindingKind::RouteNotWithdrawn,
                cause: Cause::NoWayLeft,
                ..self.describe(piece.clone(), piece.start, None)
            }),
        }
    }

    /// The fault that version 1 of the suite finds during `piece`. It excused every loop during any outage,
    /// and all harm unless the planned arrival was still to be had.
    fn fault_in_version_1(&self, piece: Range<Time>, walk: &Option<Walk>) -> Option<RoutingFault> {
        let (knowledge, start) = (&self.oracles.judge.knowledge, piece.start);
        let walk = walk.as_ref().filter(|walk| !knowledge.has_outage_during(start, walk.last_landing));
        let looping = walk.and_then(|walk| Loop::through(self.node, walk, self.oracles));
        if let Some(it) = looping.filter(|it| it.keeps_circling() || self.seems_harmful(start)) {
            return Some(self.describe(piece, start, Some(it)));
        }
        let span = part_where(&piece, |time| self.seems_harmful(time))?;
        let time = first_whole_second(&span);
        let best = self.known.earliest(self.node, time);
        let was_avoidable = knowledge.reality.is_none()
            || (self.oracles.real().earliest(self.node, time) <= best
                && self.walker.walk(self.node, time).end.arrival() > best);
        let fault = was_avoidable.then(|| self.describe(span, time, None))?;
        Some(RoutingFault { cost: fault.cost.max(Time::TICK), ..fault })
    }

    fn sending(&self, time: Time) -> Option<Opening> {
        self.walker.opening(self.node, time).filter(|opening| opening.start <= time)
    }

    fn receiver(&self, opening: Opening) -> NodeIndex {
        self.oracles.judge.scenario.network.links[opening.link].to
    }

    fn next_change(&self, time: Time) -> Time {
        let (judge, node, real) = (self.oracles.judge, self.node, self.oracles.real());
        let onward = |oracle: &Oracle| {
            self.sending(time).map(|it| oracle.curve(self.receiver(it)).next_bend(time + it.owlt) - it.owlt)
        };
        let changes = [
            Some(judge.tables.route(node, real.destination, time).1),
            Some(judge.tables.next_hold_change(node, time)),
            Some(self.known.curve(node).next_bend(time)),
            Some(real.curve(node).next_bend(time)),
            self.walker.opening(node, time).map(|it| if it.start > time { it.start } else { it.end }),
            onward(self.known),
            onward(real).filter(|_| !judge.rules.is_version_1),
        ];
        changes.into_iter().flatten().min().unwrap_or(Time::NEVER)
    }

    /// The earliest arrival that is left once the node has sent a bundle on, or made it wait, though
    /// no longer than to `longest_wait`.
    fn arrival_after(&self, oracle: &Oracle, time: Time, longest_wait: Time) -> Time {
        match self.walker.opening(self.node, time) {
            Some(opening) if opening.start <= time => {
                oracle.earliest(self.receiver(opening), time + opening.owlt)
            }
            later => oracle.earliest(self.node, later.map_or(self.until, |it| it.start).min(longest_wait)),
        }
    }

    fn seems_harmful(&self, time: Time) -> bool {
        self.arrival_after(self.known, time, self.view.interval.span.end)
            > self.known.earliest(self.node, time)
    }

    fn cost(&self, time: Time) -> Time {
        let real = self.oracles.real();
        lateness(self.arrival_after(real, time, Time::NEVER), real.earliest(self.node, time))
    }

    /// A moment of `span` at which the cost is at least half its highest. It is a round one, since people
    /// will look it up in the plan.
    fn worst_moment(&self, span: &Range<Time>) -> Time {
        let last = span.end - Time::TICK;
        let (at_first, at_last) = (self.cost(span.start), self.cost(last));
        let mut moments = round_moments(span).map(|ends| ends[usize::from(at_last > at_first)]);
        let is_telling = |&time: &Time| self.cost(time).0 >= at_first.max(at_last).0 / 2;
        moments.find(is_telling).unwrap_or(span.start)
    }

    /// Whether the node sends by a route that was already dead when the router last opened a link, or got a
    /// plan. A route that lapses while its link is open is only out of date.
    fn leads_nowhere(&self, time: Time) -> bool {
        let (judge, plan) = (self.oracles.judge, self.view.interval.plan);
        let planned = self.oracles.planned(plan);
        let sending = self.sending(time).filter(|_| planned.earliest(self.node, time) == Time::NEVER);
        sending.is_some_and(|opening| {
            let told = judge.knowledge.plans[plan].0.max(judge.tables.last_release(self.node, time));
            planned.earliest(self.node, opening.since.max(told)) == Time::NEVER
        })
    }

    fn count_hops(&self, walk: &Walk, worst: &mut Option<ExtraHops>) {
        let time = walk.legs[0].departure;
        if self.oracles.judge.knowledge.reality.is_none()
            && walk.end == WalkEnd::Delivered(self.known.earliest(self.node, time))
        {
            let found = ExtraHops(self.example(time));
            if found.count() > worst.as_ref().map_or(0, ExtraHops::count) {
                *worst = Some(found);
            }
        }
    }

    fn example(&self, time: Time) -> Example {
        let (nodes, walk) = (&self.oracles.judge.scenario.network.nodes, self.walker.walk(self.node, time));
        self.oracles.example(self.node, time, walk.path().map(|node| nodes[node]).collect(), walk.end)
    }

    fn describe(&self, span: Range<Time>, time: Time, looping: Option<Loop>) -> RoutingFault {
        let (judge, node) = (self.oracles.judge, self.node);
        let ends = [node, self.known.destination].map(|end| judge.scenario.network.nodes[end]);
        let decisive =
            if self.sending(time).is_some() { time } else { self.known.curve(node).last_chance(time) };
        let decisive = decisive.min(self.until - Time::TICK);
        let lost = self.arrival_after(self.known, time, self.view.interval.span.end) == Time::NEVER;
        let diagnosis = self.view.diagnose(decisive, lost);
        let [first, last] = [span.start, span.end - Time::TICK].map(|time| self.cost(time));
        let (kind, cause) = match looping {
            Some(it) if it.is_tie() => (FindingKind::Loop, Cause::TiedRoutes),
            Some(it) if !self.seems_harmful(time) => (FindingKind::Loop, it.cause()),
            Some(_) => (FindingKind::Loop, diagnosis.cause),
            None => (diagnosis.kind, diagnosis.cause),
        };
        let fault = RoutingFault::new(kind, cause, ends, Cost { span, first, last }, self.example(time));
        RoutingFault { next_hop: diagnosis.next_hop, held_link: diagnosis.held_link, ..fault }
    }
}

/// The first and the last whole second in `span`, then the first and the last tenth, and so on.
pub(super) fn round_moments(span: &Range<Time>) -> impl Iterator<Item = [Time; 2]> {
    let ends =
        |grain: u64| [span.start.0.next_multiple_of(grain), (span.end.0 - 1) / grain * grain].map(Time);
    (0..=9).rev().map(move |digits| ends(10_u64.pow(digits))).filter(|[first, last]| first <= last)
}

fn first_whole_second(span: &Range<Time>) -> Time {
    let second = Time::seconds((span.start + Time::SECOND - Time::TICK).whole_seconds());
    if span.contains(&second) { second } else { span.start }
}

/// The part of `span` in which `holds` is true. It may change at most once in `span`.
fn part_where(span: &Range<Time>, holds: impl Fn(Time) -> bool) -> Option<Range<Time>> {
    let (mut before, mut after) = (span.start, span.end - Time::TICK);
    let at_first = holds(before);
    if at_first == holds(after) {
        return at_first.then(|| span.clone());
    }
    while after - before > Time::TICK {
        let middle = before + Time((after - before).0 / 2);
        *if holds(middle) == at_first { &mut before } else { &mut after } = middle;
    }
    Some(if at_first { span.start..after } else { after..span.end })
}
