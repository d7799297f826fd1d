//! What the judge finds.

use std::cmp::Ordering;
use std::ops::Range;

use super::cause::Cause;
use super::walk::WalkEnd;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{NodeId, Time};

/// One node's decision for one destination or link, over a time in which it is wrong in one way.
#[derive(Clone, Debug)]
pub struct RoutingFault {
    pub kind: FindingKind,
    pub cause: Cause,
    pub node: NodeId,
    pub destination: NodeId,
    pub next_hop: Option<NodeId>,
    /// The moments at which a bundle that is at the node suffers from the fault.
    pub span: Range<Time>,
    /// The far end of the link that is held down, if the fault is of that kind.
    pub held_link: Option<NodeId>,
    /// What the fault costs over all of `span`, in order of time.
    pub costs: Vec<Cost>,
    /// The highest cost at any moment of `span`.
    pub cost: Time,
    pub rates: Option<WrongRate>,
    /// What becomes of a bundle at a moment at which the fault costs most, or at least half of that.
    pub example: Example,
}

/// By how much a decision alone puts off the earliest arrival, at the first and the last moment of a
/// span. In between that follows the clock. `Time::NEVER` is a bundle lost.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cost {
    pub span: Range<Time>,
    pub first: Time,
    pub last: Time,
}

impl Cost {
    pub fn flat(span: Range<Time>, cost: Time) -> Self {
        Self { span, first: cost, last: cost }
    }

    pub fn at(&self, time: Time) -> Time {
        match self.first.cmp(&self.last) {
            Ordering::Equal => self.first,
            Ordering::Less => self.last - (self.span.end - Time::TICK - time),
            Ordering::Greater => self.first - (time - self.span.start),
        }
    }

    /// Extends this cost over `next` if one line runs through both, and says whether it has.
    fn take_in(&mut self, next: &Self) -> bool {
        let joined = Self { span: self.span.start..next.span.end, first: self.first, last: next.last };
        let ends = |it: &Self| [(it.span.start, it.first), (it.span.end - Time::TICK, it.last)];
        let is_one_line =
            [ends(self), ends(next)].concat().iter().all(|&(time, cost)| joined.at(time) == cost);
        if is_one_line {
            *self = joined;
        }
        is_one_line
    }
}

/// The rate that egress was told, and the plan's. A rate of 0 is unlimited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WrongRate {
    pub told_bps: u64,
    pub planned_bps: u64,
}

/// What becomes of one bundle.
#[derive(Clone, Debug)]
pub struct Example {
    pub time: Time,
    pub path: Vec<NodeId>,
    pub end: WalkEnd,
    /// The earliest that the bundle could arrive, or `Time::NEVER` if no router could deliver it.
    pub best_arrival: Time,
    pub best_path: Vec<NodeId>,
}

/// A way that arrives as early as can be, by more hops than that takes. It does no harm.
#[derive(Clone, Debug)]
pub struct ExtraHops(pub Example);

impl Example {
    /// How much later the bundle arrives than it could, or `Time::NEVER` if it could arrive and does not.
    pub fn delay(&self) -> Time {
        if self.best_arrival == Time::NEVER {
            Time::ZERO
        } else {
            lateness(self.end.arrival(), self.best_arrival)
        }
    }
}

pub fn lateness(arrival: Time, best: Time) -> Time {
    if arrival == Time::NEVER && best != Time::NEVER { Time::NEVER } else { arrival - best }
}

impl RoutingFault {
    /// A fault of the first of `ends` for the second, with no next hop, held link or rates.
    pub fn new(kind: FindingKind, cause: Cause, ends: [NodeId; 2], whole: Cost, example: Example) -> Self {
        let ([node, destination], (next_hop, held_link, rates)) = (ends, Default::default());
        let (span, cost, costs) = (whole.span.clone(), whole.first.max(whole.last), vec![whole]);
        Self { kind, cause, node, destination, next_hop, span, held_link, costs, cost, rates, example }
    }

    /// A fault that no simulated bundle shows.
    pub fn without_a_bundle(kind: FindingKind, cause: Cause, ends: [NodeId; 2], span: Range<Time>) -> Self {
        let (time, path, best_path) = (span.start, ends.to_vec(), vec![ends[0]]);
        let example = Example { time, path, end: WalkEnd::Stranded, best_arrival: Time::NEVER, best_path };
        Self::new(kind, cause, ends, Cost::flat(span, Time::ZERO), example)
    }

    /// What it costs at `time`, if it stands then.
    pub fn cost_at(&self, time: Time) -> Option<Time> {
        self.costs.iter().find(|cost| cost.span.contains(&time)).map(|cost| cost.at(time))
    }

    /// Whether the fault counts even within the tolerance. Each hop of a loop may cost nothing, and some
    /// faults delay no simulated bundle.
    pub fn counts_at_any_cost(&self) -> bool {
        !self.kind.shows_in_bundles()
            || (self.kind == FindingKind::Loop && self.example.end == WalkEnd::Circling)
    }

    /// Adds this fault to `faults`, or extends the last of them if this one carries it on.
    pub fn join(self, faults: &mut Vec<Self>) {
        let traits = |it: &Self| {
            let losses = [it.cost, it.example.delay()].map(|time| time == Time::NEVER);
            (it.kind, it.cause, it.node, it.destination, it.next_hop, it.held_link, it.rates, losses)
        };
        match faults.last_mut() {
            Some(last) if last.span.end == self.span.start && traits(last) == traits(&self) => {
                last.span.end = self.span.end;
                if self.cost > last.cost {
                    (last.cost, last.example) = (self.cost, self.example);
                }
                for cost in self.costs {
                    if !last.costs.last_mut().is_some_and(|before| before.take_in(&cost)) {
                        last.costs.push(cost);
                    }
                }
            }
            _ => faults.push(self),
        }
    }
}

impl ExtraHops {
    pub fn count(&self) -> usize {
        self.0.path.len().saturating_sub(self.0.best_path.len())
    }
}
