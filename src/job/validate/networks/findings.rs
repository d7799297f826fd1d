//! The faults of one whole build, alone or against a baseline.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde_json::json;

use super::baseline::{Baseline, RUNS_RECORDED};
use super::evidence::{Evidence, Standard};
use super::sample::{Margins, Measure, Sample};
use super::witness::{Lead, Witness};
use super::{Case, Gate, testing_orders};
use crate::check::cause::Cause;
use crate::job::validate::output::command;
use crate::job::{Conclusion, Error, publish};
use crate::report::stored::findings::{Finding, Findings, FixedFinding};
use crate::report::terminal::ValidationReport;
use crate::report::{FORMAT_VERSION, OutputFolder, RouterSpeed, junit, markdown};
use crate::sim::NodeFault;

/// So many new findings of one kind are tested, and further ones count as new without a test.
const MOST_TESTED_ALIKE: usize = 2;

/// The faults of one kind on one case.
struct Found<'a> {
    case: &'a Case,
    first: NodeFault,
    count: u64,
    order: u64,
    /// How many the baseline accepts.
    accepted: f64,
    is_known: bool,
}

impl Found<'_> {
    fn measure(&self) -> Measure {
        Measure::Faults(self.first.kind)
    }

    /// The findings with one key share a witness.
    fn key(&self) -> (bool, Measure, Option<&str>) {
        (self.is_known, self.measure(), self.case.path.as_ref().map(|_| &*self.case.name))
    }
}

#[derive(Default)]
struct Outcome<'a> {
    found: Vec<Found<'a>>,
    fixed: Vec<FixedFinding>,
    limits: Vec<String>,
    /// By the position of the finding that each was made for.
    witnesses: BTreeMap<usize, Witness>,
}

impl Gate<'_> {
    pub(super) fn find_faults(
        &self,
        baseline: Option<&Baseline>,
        mut folder: Option<OutputFolder>,
    ) -> Result<Conclusion, Error> {
        let (job, step) = (self.job, self.watcher.progress.count("network", self.cases.len()));
        let run = |case: &Case| {
            let first = case.first_orders(self.choice.seed);
            let more =
                testing_orders(0..if job.write_baseline.is_some() { RUNS_RECORDED - first.len() } else { 0 });
            self.run(0, case, &Vec::from_iter(first.into_iter().chain(more))).inspect(|_| step(&case.name))
        };
        let runs = self.cases.par_iter().with_max_len(1).map(run).collect::<Result<Vec<_>, _>>()?;
        drop(step);
        let (mut outcome, mut closing) = (self.weigh(&runs, baseline)?, String::new());
        if let Some(path) = &job.write_baseline {
            Baseline::write(self, &runs, path)?;
            closing = format!("baseline   {}\n", path.display());
        }
        let mut wanted = Vec::from_iter(
            (0..outcome.found.len()).filter(|&it| outcome.representative(it) == it && folder.is_some()),
        );
        wanted.truncate(job.witnesses.unwrap_or(usize::MAX));
        if !wanted.is_empty() {
            // An interruption then keeps the findings.
            self.write_findings(&outcome, wanted.len(), &mut folder)?;
            let step = self.watcher.progress.count("witness", wanted.len());
            let find = |&position: &usize| {
                let found @ &Found { case, order, accepted, is_known, .. } = &outcome.found[position];
                let most = if is_known { 0.0 } else { accepted };
                let lead = Lead { case, measure: found.measure(), order, most, worse: 0, better: None };
                self.witness(lead).map(|witness| (position, witness)).inspect(|_| step(&case.name))
            };
            outcome.witnesses = wanted.par_iter().with_max_len(1).map(find).collect::<Result<_, _>>()?;
        }
        let (findings, resources) =
            (&self.write_findings(&outcome, 0, &mut folder)?, &self.builds[0].resources());
        let report =
            ValidationReport { findings, speed: &RouterSpeed::default(), resources, out: job.out.as_deref() };
        let passed = findings.passed == Some(true) || job.write_baseline.is_some();
        Conclusion::new(report.to_string() + &closing, passed).published(folder, self.watcher)
    }

    fn weigh<'a>(&'a self, runs: &[Vec<Sample>], baseline: Option<&Baseline>) -> Result<Outcome<'a>, Error> {
        let mut outcome = Outcome { limits: Vec::from_iter(self.limit_of_shard()), ..Outcome::default() };
        for (measure, (case, samples)) in
            Measure::of_faults().flat_map(|it| self.cases.iter().zip(runs).map(move |pair| (it, pair)))
        {
            let (standard, worst) =
                (baseline.and_then(|it| it.standard(case, measure)), Standard::of(samples, measure).worst);
            let shown = samples
                .iter()
                .filter(|it| it.value(measure) == Some(worst))
                .find_map(|it| Some((it.order, it.fault(measure)?)));
            let Some((order, first)) = shown else {
                outcome.fixed.extend(
                    baseline.and_then(|it| it.constant_finding(case, measure)).filter(|_| worst == 0.0),
                );
                continue;
            };
            let accepted = standard.map_or(0.0, |it| it.worst);
            let mut is_known = worst <= accepted;
            let alike = outcome.found.iter().filter(|it| !it.is_known && it.measure() == measure).count();
            if let Some(standard) = standard.filter(|_| !is_known && alike < MOST_TESTED_ALIKE) {
                is_known = !self.test(case, measure, standard)?.is_sure();
                outcome.limits.extend(is_known.then(|| {
                    let (kind, case) = (measure.name(), &case.name);
                    format!("`{kind}` on {case} is worse than the baseline has it with thread_order = {order}, but too seldom to be sure")
                }));
            }
            outcome.found.push(Found {
                case,
                first: first.clone(),
                count: worst as u64,
                order,
                accepted,
                is_known,
            });
        }
        outcome.found.sort_by_key(|it| (it.is_known, it.first.kind.gravity_among_nodes(), it.case.size()));
        Ok(outcome)
    }

    /// Holds the build against the baseline, under orders that have had no part in the suspicion.
    fn test(&self, case: &Case, measure: Measure, standard: Standard) -> Result<Evidence, Error> {
        let mut fresh = Vec::new();
        Evidence::gathered(|count| {
            fresh.extend(self.run(
                0,
                case,
                &Vec::from_iter(testing_orders(RUNS_RECORDED + fresh.len()..RUNS_RECORDED + count)),
            )?);
            Ok(standard.evidence_of(&fresh, measure, Margins::default()))
        })
    }

    fn write_findings(
        &self,
        outcome: &Outcome,
        witnesses_pending: usize,
        folder: &mut Option<OutputFolder>,
    ) -> Result<Findings, Error> {
        let findings = Findings {
            format_version: FORMAT_VERSION,
            whole_nodes: true,
            on_witnesses: Vec::new(),
            router: self.builds[0].title(),
            passed: Some(outcome.found.iter().all(|found| found.is_known)),
            suite: Some(self.choice.suite),
            has_baseline: self.job.baseline.is_some(),
            plans: self.cases.iter().map(|case| case.name.clone()).collect(),
            findings: (0..outcome.found.len()).map(|position| self.finding(outcome, position)).collect(),
            fixed: outcome.fixed.clone(),
            harmless_changes: Vec::new(),
            notes: Vec::new(),
            skipped: Vec::new(),
            limits: outcome.limits.clone(),
            witnesses_pending,
        };
        if let Some(folder) = folder {
            // Two findings may have been cut down to one witness.
            let witnesses = BTreeMap::from_iter(outcome.witnesses.values().map(|it| (&it.place, it)));
            witnesses.values().try_for_each(|witness| witness.write(&self.builds[0], folder))?;
            folder.write_json(
                "timing.json",
                &json!({"format_version": FORMAT_VERSION, "resources": self.builds[0].resources()}),
            )?;
            folder.write_json("findings.json", &findings)?;
            publish(folder)?;
        }
        let junit = || junit::of_findings(&findings, self.job.out.as_deref(), "");
        Ok(self.job.write_reports(junit, || markdown::of_findings(&findings)).map(|()| findings)?)
    }

    fn finding(&self, outcome: &Outcome, position: usize) -> Finding {
        let (found, witness) =
            (&outcome.found[position], outcome.witnesses.get(&outcome.representative(position)));
        let Found { case, first, count, order, is_known, .. } = found;
        Finding {
            kind: first.kind,
            cause: Cause::Unknown,
            headline: found.measure().headline().to_owned(),
            plan: case.name.clone(),
            node: first.node,
            destination: first.node,
            time_s: first.time.as_secs_f64(),
            thread_order: Some(*order),
            witness: witness.map(Witness::path),
            witness_confirmed: witness.is_some_and(|it| it.confirmed),
            witness_contacts: witness.map(|it| it.scenario.plan.contacts.len()),
            witness_minimal: witness.is_some_and(|it| it.is_minimal),
            witness_passes_baseline: false,
            command: witness.map(|it| command(&it.place, &self.options.flags(&self.builds[0].router))),
            known: *is_known,
            message: first.message.clone(),
            remedy: None,
            path: Vec::new(),
            arrival_s: None,
            best_path: Vec::new(),
            best_arrival_s: None,
            names: case.scenario.network.names.clone(),
            links: Vec::new(),
            culprits: Vec::new(),
            count: *count,
            lasts_s: None,
            occurrences: Vec::new(),
        }
    }
}

impl Outcome<'_> {
    fn representative(&self, position: usize) -> usize {
        self.found.iter().position(|it| it.key() == self.found[position].key()).unwrap_or(position)
    }
}
