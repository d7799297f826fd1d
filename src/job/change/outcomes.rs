//! How each flow and each expectation fares in one run.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::io;

use indexmap::IndexMap;

use super::sides::name_of;
use crate::check::expect::Verdict;
use crate::job::Error;
use crate::job::run::Run;
use crate::report::stored::change::{Outcome, Subject};
use crate::report::wording::counted;
use crate::router::Router;
use crate::scenario::{Flow, Scenario};
use crate::sim::Coverage;
use crate::sim::history::{Fate, History, Journey};
use crate::units::Time;

#[derive(Clone, Copy, Default)]
struct Sums {
    created: u64,
    delivered: u64,
    nanoseconds: u128,
}

struct ByFlow(Vec<Sums>);

impl History for ByFlow {
    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        let sums = &mut self.0[journey.flow];
        sums.created += 1;
        if journey.fate == Fate::Delivered {
            (sums.delivered, sums.nanoseconds) =
                (sums.delivered + 1, sums.nanoseconds + u128::from((journey.ended - journey.created).0));
        }
        Ok(())
    }
}

impl Sums {
    fn plus(self, other: Self) -> Self {
        Self {
            created: self.created + other.created,
            delivered: self.delivered + other.delivered,
            nanoseconds: self.nanoseconds + other.nanoseconds,
        }
    }

    /// The share that is delivered counts first.
    fn beside(self, before: Self, tolerance: Time) -> Option<(Ordering, &'static str)> {
        let shares = [(self, before), (before, self)]
            .map(|(one, other)| u128::from(one.delivered) * u128::from(other.created));
        if shares[0] != shares[1] {
            return Some((shares[0].cmp(&shares[1]), "delivery"));
        }
        let (now, before) = (self.mean()?, before.mean()?);
        ((now - before).max(before - now) > tolerance).then(|| (before.cmp(&now), "latency"))
    }

    fn mean(self) -> Option<Time> {
        self.nanoseconds.checked_div(self.delivered.into()).map(|mean| Time(mean as u64))
    }
}

/// An entry of a list goes by what it asks, since its position may change.
fn name_of_expectation(scenario: &Scenario, Verdict { key, expected, .. }: &Verdict) -> String {
    let (steps, network) =
        (Vec::from_iter(key.split('.').filter(|step| step.parse::<u64>().is_err())), &scenario.network);
    if !["flow", "router", "decision", "program"].iter().any(|list| steps.get(1) == Some(list)) {
        return key.clone();
    }
    let flows = scenario.expectations.iter().filter(|it| it.key == *key).flat_map(|it| &it.flows);
    let ends =
        |flow: &Flow| [flow.from, flow.to].map(|end| name_of(&network.names, network.nodes[end])).join(" → ");
    let ends = BTreeSet::from_iter(flows.map(|&flow| ends(&scenario.flows[flow])));
    let whose =
        if ends.is_empty() { String::new() } else { format!(" of {}", Vec::from_iter(ends).join(", ")) };
    format!("{}{whose} ({expected})", steps.join("."))
}

pub struct Outcomes(IndexMap<Subject, Sums>);

impl Outcomes {
    pub fn of(scenario: &Scenario, router: &Router, coverage: Coverage) -> Result<Self, Error> {
        let (mut by_flow, network) = (ByFlow(vec![Sums::default(); scenario.flows.len()]), &scenario.network);
        let summary = Run { scenario, router, coverage }.result_with(Some(Box::new(&mut by_flow)))?.summary;
        let mut all = IndexMap::<_, Sums>::new();
        for (flow, own) in scenario.flows.iter().zip(by_flow.0).filter(|it| it.1.created > 0) {
            let [source, destination] =
                [flow.from, flow.to].map(|end| name_of(&network.names, network.nodes[end]));
            let sums = all.entry(Subject::Flow { source, destination }).or_default();
            *sums = sums.plus(own);
        }
        for verdict in summary.expectations {
            let sums = all
                .entry(Subject::Expectation { key: name_of_expectation(scenario, &verdict) })
                .or_insert(Sums { created: 1, delivered: 1, nanoseconds: 0 });
            sums.delivered &= u64::from(verdict.held);
        }
        Ok(Self(all))
    }

    pub fn of_subject(&self, subject: &Subject) -> Outcome {
        let (sums, is_flow) =
            (self.0.get(subject).copied().unwrap_or_default(), matches!(subject, Subject::Flow { .. }));
        Outcome {
            created: sums.created,
            delivered: sums.delivered,
            mean_latency_s: sums.mean().filter(|_| is_flow).map(Time::as_secs_f64),
        }
    }

    /// Whether the subject fares better or worse here than in `old`, and in what.
    pub fn beside(&self, old: &Self, subject: &Subject, tolerance: Time) -> Option<(Ordering, &'static str)> {
        let is_flow = matches!(subject, Subject::Flow { .. });
        // An expectation that is new had not failed.
        let held = (!is_flow).then_some(Sums { created: 1, delivered: 1, nanoseconds: 0 });
        let (now, before) = (*self.0.get(subject)?, old.0.get(subject).copied().or(held)?);
        now.beside(before, tolerance).map(|(way, kind)| (way, if is_flow { kind } else { "expectation" }))
    }

    /// Whether the flows that both have, taken as one, fare better here, with no expectation broken.
    pub fn is_better_in_all(&self, old: &Self, tolerance: Time) -> bool {
        let shared = self.0.keys().filter(|it| matches!(it, Subject::Flow { .. }) && old.0.contains_key(*it));
        let [now, before] =
            [self, old].map(|it| shared.clone().map(|flow| it.0[flow]).fold(Sums::default(), Sums::plus));
        let is_broken = self.shifts(old, tolerance).iter().any(|it| it.0.is_lt() && it.2 == "expectation");
        !is_broken && now.beside(before, tolerance).is_some_and(|it| it.0.is_gt())
    }

    /// All that fares otherwise, with the regressions and the largest losses first.
    pub fn shifts(&self, old: &Self, tolerance: Time) -> Vec<(Ordering, &Subject, &'static str)> {
        let shift = |subject| self.beside(old, subject, tolerance).map(|(way, kind)| (way, subject, kind));
        let mut all = Vec::from_iter(self.0.keys().filter_map(shift));
        let size = |subject| {
            let [now, before] = [self, old].map(|it| it.0.get(subject).copied().unwrap_or_default());
            let [one, other] = [now, before].map(|it| it.mean().unwrap_or_default().0);
            std::cmp::Reverse((now.delivered.abs_diff(before.delivered), one.abs_diff(other)))
        };
        all.sort_by_key(|&(way, subject, kind)| (way, kind, size(subject)));
        all
    }

    /// How many flows both have, and what is said of those that only one has.
    pub fn overlap(&self, old: &Self) -> (usize, Vec<String>) {
        let flows =
            |it: &Self| Vec::from_iter(it.0.keys().filter(|it| matches!(it, Subject::Flow { .. })).cloned());
        let shared = flows(self).iter().filter(|flow| old.0.contains_key(*flow)).count();
        let alone = [("new", self), ("old", old)].map(|(side, it)| (side, (flows(it).len() - shared) as u64));
        let limits = alone.into_iter().filter(|it| it.1 > 0).map(|(side, count)| {
            format!("The verdict leaves out {} that only the {side} scenario has", counted(count, "flow"))
        });
        (shared, limits.collect())
    }
}
