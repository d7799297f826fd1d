//! The faults that a baseline knows on one plan, and whether a present one is among them.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::check::fault::{Cost, RoutingFault};
use crate::report::stored::findings::FixedFinding;
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{SoundDecision, join};
use crate::units::{NodeId, Time};

/// One decision over one span, and how bad it is. Format version 1 lacks the last four.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Known {
    pub kind: FindingKind,
    pub node: NodeId,
    pub destination: NodeId,
    /// The next hop, or the far end of the link that is held down.
    pub next_hop: Option<NodeId>,
    pub from_ns: Time,
    /// The end of the span, if it has one.
    pub until_ns: Option<Time>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    lost: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    late_ns: Option<Time>,
    /// The fault's cost, if that differs from the lateness at the start.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    late_at_end_ns: Option<Time>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rate_bps: Option<u64>,
}

/// What the node does. How that turns out is a matter of degree, so the kinds that differ only in
/// it are one here.
type Decision = (Option<FindingKind>, NodeId, NodeId, Option<NodeId>, Option<u64>);

impl Known {
    pub fn of(fault: &RoutingFault) -> impl Iterator<Item = Self> {
        fault.costs.iter().map(|&Cost { ref span, first, last }| Self {
            kind: fault.kind,
            node: fault.node,
            destination: fault.destination,
            next_hop: fault.held_link.or(fault.next_hop),
            from_ns: span.start,
            until_ns: Some(span.end).filter(|&end| end != Time::NEVER),
            lost: first == Time::NEVER,
            late_ns: Some(first).filter(|&late| late != Time::NEVER && late > Time::ZERO),
            late_at_end_ns: Some(last).filter(|&last| last != first),
            rate_bps: fault.rates.map(|rates| rates.told_bps),
        })
    }

    /// Moves it to an edited plan, whose time 0 is at another Unix time. Gives `None` if it is over by then.
    pub fn moved(
        &self,
        [node, destination]: [NodeId; 2],
        next_hop: Option<NodeId>,
        then: Time,
        now: Time,
    ) -> Option<Self> {
        let (from_ns, until_ns) = (self.from_ns + then - now, self.until_ns.map(|until| until + then - now));
        let first = self.cost().at(self.from_ns.max(now - then));
        let late_ns = (!self.lost).then_some(first);
        (until_ns != Some(Time::ZERO)).then_some(Self {
            node,
            destination,
            next_hop,
            from_ns,
            until_ns,
            late_ns,
            ..*self
        })
    }

    /// The same fault over the span from time 0 until this one begins.
    pub fn lead(&self) -> Option<Self> {
        let lead = Self { from_ns: Time::ZERO, until_ns: Some(self.from_ns), late_at_end_ns: None, ..*self };
        (self.from_ns > Time::ZERO).then_some(lead)
    }

    fn span(&self) -> Range<Time> {
        self.from_ns..self.until_ns.unwrap_or(Time::NEVER)
    }

    fn cost(&self) -> Cost {
        let first = if self.lost { Time::NEVER } else { self.late_ns.unwrap_or_default() };
        Cost { span: self.span(), first, last: self.late_at_end_ns.unwrap_or(first) }
    }
}

pub struct PlanRecord {
    /// The known faults of each decision, in order of time.
    known: BTreeMap<Decision, Vec<Known>>,
    /// Whether costs were stored. If not, a fault is known whatever it costs, but only under the very same kind.
    has_costs: bool,
}

impl PlanRecord {
    pub fn new(entries: impl Iterator<Item = Known>, has_costs: bool) -> Self {
        let mut record = Self { known: BTreeMap::new(), has_costs };
        for known in entries {
            let decision = record.decision(&known);
            record.known.entry(decision).or_default().push(known);
        }
        record.known.values_mut().for_each(|list| list.sort_by_key(|known| known.from_ns));
        record
    }

    fn decision(&self, known: &Known) -> Decision {
        let kind = Some(known.kind).filter(|kind| !self.has_costs || !kind.is_of_route());
        (kind, known.node, known.destination, known.next_hop, known.rate_bps)
    }

    fn overlapping(&self, other: &Known) -> impl Iterator<Item = &Known> {
        let (alike, span) = (self.known.get(&self.decision(other)).into_iter().flatten(), other.span());
        alike.filter(move |known| known.from_ns < span.end && span.start < known.span().end)
    }

    /// At each of its moments, the node did the same before, at a cost no more than `tolerance`
    /// lower, and in a loop if it is in one now.
    pub fn knows(&self, fault: &RoutingFault, tolerance: Time) -> bool {
        Known::of(fault).all(|present| {
            let (cost, mut covered) = (present.cost(), present.from_ns);
            if self.has_costs && !fault.counts_at_any_cost() && cost.first.max(cost.last) <= tolerance {
                return true;
            }
            for known in self.overlapping(&present) {
                let (before, end) = (known.cost(), known.span().end.min(cost.span.end));
                let is_no_worse = [known.from_ns.max(present.from_ns), end - Time::TICK]
                    .iter()
                    .all(|&time| cost.at(time) <= before.at(time) + tolerance)
                    && (present.kind != FindingKind::Loop || known.kind == FindingKind::Loop);
                if known.from_ns <= covered && (is_no_worse || !self.has_costs) {
                    covered = covered.max(end);
                }
            }
            covered == cost.span.end
        })
    }

    /// A check that `fault` fails at one of its moments, and that the known faults pass.
    pub fn sound_decision(&self, fault: &RoutingFault, tolerance: Time) -> Option<SoundDecision> {
        let RoutingFault { node, destination, kind, .. } = *fault;
        let known = Vec::from_iter(
            self.known.values().flatten().filter(|it| (it.node, it.destination) == (node, destination)),
        );
        let spans = known.iter().map(|it| it.span()).chain(fault.costs.iter().map(|cost| cost.span.clone()));
        let edges = spans.flat_map(|span| [span.start, span.end]);
        let moments =
            [fault.example.time].into_iter().chain(edges.clone()).chain(edges.map(|edge| edge - Time::TICK));
        moments.filter(|_| !kind.is_leak()).find_map(|time| {
            let (cost, mut then) =
                (fault.cost_at(time)?, known.iter().filter(|it| it.span().contains(&time)));
            let delay = then.clone().map(|it| it.cost().at(time)).max().unwrap_or_default() + tolerance;
            if cost > delay {
                return Some(SoundDecision { destination, time, kind: None, delay: Some(delay) });
            }
            let is_of_new_kind = fault.counts_at_any_cost() && then.all(|it| it.kind != kind);
            let delay = kind.shows_in_bundles().then_some(tolerance);
            is_of_new_kind.then_some(SoundDecision { destination, time, kind: Some(kind), delay })
        })
    }

    pub fn fixed(&self, plan: &str, faults: &[RoutingFault]) -> Vec<FixedFinding> {
        let (present, mut fixed) = (Self::new(faults.iter().flat_map(Known::of), self.has_costs), Vec::new());
        for list in self.known.values() {
            let mut spans: Vec<_> = list.iter().map(Known::span).collect();
            join(&mut spans);
            for span in spans {
                let Some(first) = list.iter().find(|known| known.from_ns == span.start) else { continue };
                let Known { kind, node, destination, .. } = *first;
                if present.overlapping(&Known { until_ns: Some(span.end), ..*first }).next().is_none() {
                    fixed.push(FixedFinding {
                        plan: plan.to_owned(),
                        kind,
                        node,
                        destination,
                        time: span.start,
                    });
                }
            }
        }
        fixed
    }
}
