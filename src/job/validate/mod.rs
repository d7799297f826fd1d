//! `validate`: runs a router on plans, judges all that it says, and makes a witness of each finding.

mod against;
pub mod baseline;
pub mod cluster;
mod conduct;
mod examination;
mod journeys;
mod networks;
pub mod output;
mod request;
mod selection;
mod shard;
mod stimulus;
mod subject;
mod suite;
#[cfg(test)]
mod tests;
mod witness;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use rayon::prelude::*;

use baseline::PlanRecord;
pub use baseline::{Baseline, RouterSetup};
pub use examination::{Examination, whole_transcript};
pub use networks::{NEWEST_NETWORKS, is_whole, network_names};
pub use request::{Against, BISECT_ABORT, ValidateJob};
pub use selection::{Focus, MOST_RANDOM_PLANS, Narrowing, Selection};
pub use shard::Shard;
pub use subject::Subject;
use subject::SubjectOrigin;
pub use suite::{NEWEST_SUITE, case, names as case_names};
use witness::FindingWitness;

use crate::check::fault::{ExtraHops, RoutingFault};
use crate::check::judge::Judgement;
use crate::host::Resources;
use crate::job::Error;
use crate::plan::NodeIndex;
use crate::report::RouterSpeed;
use crate::report::stored::findings::FixedFinding;
use crate::router::{Router, Transcript};
use crate::units::{NodeId, Time};

/// The faults of one kind and cause on one plan.
pub struct Finding {
    /// A position in [`Validation::subjects`].
    pub subject: usize,
    /// The worst first.
    pub faults: Vec<RoutingFault>,
    /// The baseline has them all.
    pub known: bool,
}

/// The routes on one plan that take more hops than they need.
pub struct Note {
    pub subject: usize,
    pub worst: ExtraHops,
    pub routes: usize,
}

#[derive(Default)]
pub struct Validation {
    pub subjects: Vec<Arc<Subject>>,
    /// New before known, and then the worst first.
    pub findings: Vec<Finding>,
    pub fixed: Vec<FixedFinding>,
    /// The subject and node of each router that says something else than the baseline's, to no new harm.
    pub harmless_changes: Vec<(usize, NodeId)>,
    pub notes: Vec<Note>,
    /// For each subject, a digest of what each node's router said.
    pub digests: Vec<BTreeMap<NodeId, String>>,
    pub speed: RouterSpeed,
    pub resources: Resources,
    /// The subjects that were not judged to their ends, since a router was stopped.
    pub cut: Vec<usize>,
}

/// What is kept of one subject's examination.
struct Examined {
    judgement: Judgement,
    digests: BTreeMap<NodeId, String>,
    speed: crate::sim::Speed,
    resources: Resources,
    is_cut: bool,
}

impl Finding {
    pub fn worst(&self) -> &RoutingFault {
        &self.faults[0]
    }
}

/// The spans of some faults on one plan, added up.
pub fn exposure(faults: &[RoutingFault], subject: &Subject) -> Time {
    faults.iter().fold(Time::ZERO, |sum, fault| {
        sum + (fault.span.end.min(subject.scenario.duration) - fault.span.start)
    })
}

/// A lost bundle first, then a dead link that is left up, then the longest delay.
fn gravity(fault: &RoutingFault) -> (bool, bool, Time) {
    let delay = fault.example.delay().max(fault.cost);
    (delay == Time::NEVER, fault.kind == crate::scenario::finding_kind::FindingKind::LinkLeftUp, delay)
}

impl Validation {
    /// `transcript` gives that of a subject, by its position, and a node. Of each subject's findings
    /// it keeps `share`.
    pub fn run(
        subjects: Vec<Arc<Subject>>,
        router: &Router,
        (selection, share): (&Selection, Shard),
        baseline: Option<&Baseline>,
        transcript: impl Fn(usize, &Subject, NodeIndex) -> Result<Transcript, Error> + Sync,
    ) -> Result<Self, Error> {
        let examine = |position, subject: &Subject| -> Result<_, Error> {
            let (focus, transcript) = (selection.focus(subject), |node| transcript(position, subject, node));
            let it = Examination::of(&subject.scenario, &focus, router, transcript)?;
            let (judgement, digests) = (it.judge(selection.rules(), 1)?, it.digests());
            Ok(Examined {
                judgement,
                digests,
                speed: it.speed(),
                resources: it.resources(),
                is_cut: it.is_cut(),
            })
        };
        let numbered = subjects.par_iter().enumerate().with_max_len(1);
        let examined =
            numbered.map(|(position, it)| examine(position, it).map_err(|error| error.on_plan(&it.name)));
        let examinations: Vec<_> = examined.collect::<Result<_, Error>>()?;
        let mut validation = Self { subjects, ..Self::default() };
        for (position, examination) in examinations.into_iter().enumerate() {
            validation.add(position, examination, (selection, share), baseline);
        }
        validation.findings.sort_by_cached_key(|finding| {
            let exposure = exposure(&finding.faults, &validation.subjects[finding.subject]);
            (finding.known, Reverse((gravity(finding.worst()), exposure)))
        });
        Ok(validation)
    }

    fn add(
        &mut self,
        position: usize,
        Examined { judgement: Judgement { faults, extra_hops }, digests, speed, resources, is_cut }: Examined,
        (selection, share): (&Selection, Shard),
        baseline: Option<&Baseline>,
    ) {
        let subject = &self.subjects[position];
        let memory = baseline.and_then(|baseline| baseline.memory_of(subject));
        let record: Option<&PlanRecord> = memory.as_ref().map(|memory| &memory.record);
        // What a narrower look does not see has not been fixed by that.
        let sees_the_same = baseline.is_some_and(|it| {
            let then = &it.selection;
            (&then.narrowing, then.suite) == (&selection.narrowing, selection.suite)
        });
        let tells_the_rest = sees_the_same && share.is_first() && !is_cut;
        let is_as_strict = baseline.is_some_and(|it| selection.tolerance <= it.selection.tolerance);
        if let Some(record) = record.filter(|_| tells_the_rest && is_as_strict) {
            self.fixed.extend(record.fixed(&subject.name, &faults));
        }
        let (mut groups, mut at_fault) = (BTreeMap::<_, Vec<_>>::new(), BTreeSet::new());
        for fault in faults {
            let known = record.is_some_and(|record| record.knows(&fault, selection.tolerance));
            at_fault.extend((!known).then_some(fault.node));
            groups.entry((known, fault.cause, fault.kind)).or_default().push(fault);
        }
        for (_, ((known, ..), mut faults)) in
            groups.into_iter().enumerate().filter(|&(number, _)| share.has(number))
        {
            faults.sort_by_key(|fault| Reverse((gravity(fault), fault.span.end - fault.span.start)));
            self.findings.push(Finding { subject: position, faults, known });
        }
        if let Some(said) = memory.and_then(|memory| memory.said).filter(|_| tells_the_rest) {
            let changed =
                digests.iter().filter(|(node, now)| said.get(node).is_some_and(|then| then != *now));
            self.harmless_changes.extend(
                changed.filter(|(node, _)| !at_fault.contains(node)).map(|(&node, _)| (position, node)),
            );
        }
        let routes = extra_hops.len();
        let worst = extra_hops.into_iter().rev().max_by_key(ExtraHops::count).filter(|_| share.is_first());
        self.notes.extend(worst.map(|worst| Note { subject: position, worst, routes }));
        self.digests.push(digests);
        self.resources.add(resources);
        self.cut.extend(is_cut.then_some(position));
        self.speed.add(RouterSpeed::new(speed, &subject.scenario.network, Some(&subject.name)));
    }

    /// For each finding, the one whose witness stands for it: itself, or on a random or a stretched plan the first
    /// that is like it on any.
    pub fn representatives(&self) -> Vec<usize> {
        let mut firsts = BTreeMap::new();
        let representative =
            |(position, finding): (usize, &Finding)| match self.subjects[finding.subject].origin {
                SubjectOrigin::Random | SubjectOrigin::Stretched(..) => *firsts
                    .entry((finding.known, finding.worst().cause, finding.worst().kind))
                    .or_insert(position),
                _ => position,
            };
        self.findings.iter().enumerate().map(representative).collect()
    }

    /// The findings that get a witness of their own: new ones first, and one of each cause first.
    pub fn witness_order(&self) -> Vec<usize> {
        let own =
            self.representatives().into_iter().enumerate().filter(|(position, first)| position == first);
        let (mut causes, mut order) = (HashSet::new(), Vec::new());
        for (position, _) in own {
            let finding = &self.findings[position];
            order.push((finding.known, !causes.insert((finding.known, finding.worst().cause)), position));
        }
        order.sort_unstable();
        order.into_iter().map(|(.., position)| position).collect()
    }
}
