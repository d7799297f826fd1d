//! `validate`: runs a router on plans, judges its tables, and makes a witness of each finding.

mod baseline;
pub mod output;
mod random;
mod subject;
mod suite;
mod witness;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;

pub use baseline::{Baseline, Mended};
pub use random::random_subject;
pub use subject::Subject;
pub use suite::{case, suite};
pub use witness::Witness;

use crate::Error;
use crate::check::harm::{Harm, Judge};
use crate::check::tables::Tables;
use crate::router::Router;
use crate::runner::Run;
use crate::sim::Coverage;
use crate::units::Time;

/// A harm, and the position of the subject on which it was done.
pub struct Occurrence {
    pub subject: usize,
    pub harm: Harm,
}

/// Harms of one kind and cause, on one plan or on any of the random ones.
pub struct Finding {
    /// The worst first.
    pub occurrences: Vec<Occurrence>,
    /// The baseline has them all.
    pub known: bool,
    pub witness: Option<Witness>,
}

pub struct Validation {
    pub subjects: Vec<Subject>,
    /// New before known, and then the worst first.
    pub findings: Vec<Finding>,
    pub mended: Vec<Mended>,
}

impl Finding {
    pub fn worst(&self) -> &Occurrence {
        &self.occurrences[0]
    }

    /// The harmful spans of all its nodes and destinations, added up.
    pub fn exposure(&self) -> Time {
        let spans = self.occurrences.iter().map(|occurrence| &occurrence.harm.span);
        spans.fold(Time::ZERO, |sum, span| sum + (span.end - span.start))
    }
}

impl Validation {
    /// `done` hears of each subject as it is finished, with the number of harms.
    pub fn run(
        subjects: Vec<Subject>,
        router: &Router,
        baseline: &Baseline,
        done: impl Fn(&Subject, usize) + Sync,
    ) -> Result<Self, Error> {
        let examined = subjects.par_iter().map(|subject| {
            let harms = examine(subject, router).map_err(|error| error.on_plan(&subject.name))?;
            done(subject, harms.len());
            Ok(harms)
        });
        let harms: Vec<Vec<Harm>> = examined.collect::<Result<_, Error>>()?;

        let (mut groups, mut mended) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for (position, (subject, harms)) in subjects.iter().zip(harms).enumerate() {
            let record = baseline.record_of(subject);
            mended.extend(record.mended(subject, &harms));
            for harm in harms {
                let key =
                    (record.knows(&harm), (!subject.is_random).then_some(position), harm.cause, harm.kind);
                groups.entry(key).or_default().push(Occurrence { subject: position, harm });
            }
        }
        let finding = |((known, ..), mut occurrences): ((bool, _, _, _), Vec<Occurrence>)| {
            occurrences.sort_by_key(|Occurrence { harm, .. }| {
                Reverse((harm.example.delay(), harm.span.end - harm.span.start))
            });
            Finding { occurrences, known, witness: None }
        };
        let mut findings: Vec<_> = groups.into_iter().map(finding).collect();
        findings.sort_by_key(|finding| {
            (finding.known, Reverse((finding.worst().harm.example.delay(), finding.exposure())))
        });
        Ok(Self { subjects, findings, mended })
    }

    pub fn add_witnesses(
        &mut self,
        router: &Router,
        done: impl Fn(&Subject, &Witness) + Sync,
    ) -> Result<(), Error> {
        self.findings.par_iter_mut().try_for_each(|finding| {
            let subject = &self.subjects[finding.worst().subject];
            let witness = Witness::find(subject, &finding.worst().harm, router)
                .map_err(|error| error.on_plan(&subject.name))?;
            done(subject, &witness);
            finding.witness = Some(witness);
            Ok(())
        })
    }

    pub fn passed(&self) -> bool {
        self.findings.iter().all(|finding| finding.known)
    }
}

fn record_tables<'a>(subject: &'a Subject, router: &Router, coverage: Coverage) -> Result<Tables<'a>, Error> {
    let mut tables = Tables::new(&subject.scenario.network);
    Run { scenario: &subject.scenario, router, coverage }.simulate(None, &mut tables)?;
    Ok(tables)
}

fn examine(subject: &Subject, router: &Router) -> Result<Vec<Harm>, Error> {
    let tables = record_tables(subject, router, Coverage::AllRouters)?;
    let judge = Judge::new(&subject.scenario, &tables);
    let nodes = 0..subject.scenario.nodes.len();
    Ok(nodes
        .clone()
        .into_par_iter()
        .flat_map_iter(|destination| judge.harms(nodes.clone(), destination))
        .collect())
}
