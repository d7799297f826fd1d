//! `--against` for two whole builds. A few runs of every case raise suspicions, and fresh runs test them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::evidence::{Evidence, Standard};
use super::sample::{Margins, Measure, Sample};
use super::witness::{Lead, Witness};
use super::{Case, Gate, testing_orders};
use crate::job::validate::Against;
use crate::job::validate::output::command;
use crate::job::{Conclusion, Error, publish};
use crate::report::stored::verdict::{
    Change, Conduct, ResourcesOfBoth, Scene, Standing, Totals, Verdict, WitnessEntry,
};
use crate::report::terminal::VerdictReport;
use crate::report::wording::{counted, grouped};
use crate::report::{FORMAT_VERSION, OutputFolder, junit, markdown};

/// The cases are run so many at a time, and no more once one build alone has ended so many early.
const BATCH: usize = 16;
const MOST_EARLY_ENDS: usize = 6;
/// So many changes of one kind are enough to show it.
const MOST_ALIKE: usize = 2;
/// No further suspicion is tested after so many runs.
const MOST_TESTING_RUNS: usize = 600;
const CASES_NAMED: usize = 3;

/// Each build's runs of one case.
type Runs = [Vec<Sample>; 2];

#[derive(Clone, Copy)]
struct Suspicion {
    case: usize,
    measure: Measure,
    worse: usize,
}

struct Difference {
    suspicion: Suspicion,
    evidence: Evidence,
    /// An order under which the worse build goes beyond the other's standard, and what that is.
    order: u64,
    standard: Standard,
    scene: Scene,
    witness: Option<Witness>,
}

#[derive(Default)]
struct Inquiry {
    differences: Vec<Difference>,
    /// The cases whose suspicions have all failed their tests, and those that have one left untested.
    races: BTreeSet<usize>,
    untested: BTreeSet<usize>,
    /// The suspicions of a kind of fault that the other build has never shown, which were too rare to be sure.
    rare: Vec<(Suspicion, u64)>,
    tests: u64,
}

fn scene(case: &Case, measure: Measure, [worse, better]: [&Sample; 2]) -> Scene {
    let fault = worse.fault(measure);
    Scene {
        node: fault.map_or(case.scenario.network.nodes[0], |it| it.node),
        destination: None,
        time_s: fault.map(|it| it.time.as_secs_f64()),
        about: format!("With thread_order = {}", worse.order),
        worse: Conduct::in_words(&worse.words(measure)),
        better: Conduct::in_words(&better.words(measure)),
    }
}

impl Gate<'_> {
    pub(super) fn compare(
        &self,
        against: &Against,
        mut folder: Option<OutputFolder>,
    ) -> Result<Conclusion, Error> {
        let margins = Margins { tolerance: self.job.tolerance, max_slowdown: against.max_slowdown };
        let first = self.screen()?;
        let mut inquiry = self.inquire(&first, margins)?;
        let write = |inquiry: &Inquiry, folder: &mut Option<OutputFolder>| -> Result<_, Error> {
            let verdict = self.verdict(inquiry, first.len(), against.accepts_mixed);
            let [router, against] = [0, 1].map(|build| self.builds[build].resources());
            let resources = ResourcesOfBoth { format_version: FORMAT_VERSION, router, against };
            if let Some(folder) = folder {
                for Difference { witness, suspicion, .. } in &inquiry.differences {
                    witness.iter().try_for_each(|it| it.write(&self.builds[suspicion.worse], folder))?;
                }
                folder.write_json("timing.json", &resources)?;
                folder.write_json("verdict.json", &verdict)?;
                publish(folder)?;
            }
            let junit = || junit::of_verdict(&verdict, self.job.out.as_deref(), "");
            self.job.write_reports(junit, || markdown::of_verdict(&verdict, &resources))?;
            Ok((verdict, resources))
        };
        if folder.is_some() && !inquiry.differences.is_empty() {
            // An interruption then keeps the verdict.
            write(&inquiry, &mut folder)?;
            self.find_witnesses(&mut inquiry.differences, margins)?;
        }
        let (verdict, resources) = &write(&inquiry, &mut folder)?;
        let report = VerdictReport { verdict, resources, out: self.job.out.as_deref() }.to_string();
        Conclusion::new(report, verdict.passed).published(folder, self.watcher)
    }

    /// Runs each case under its first orders. A build that keeps hanging would take too long for them all.
    fn screen(&self) -> Result<Vec<Runs>, Error> {
        let (step, mut all) = (self.watcher.progress.count("network", self.cases.len()), Vec::<Runs>::new());
        let run = |case: &Case| {
            let orders = case.first_orders(self.choice.seed);
            let (new, old) = rayon::join(|| self.run(0, case, &orders), || self.run(1, case, &orders));
            step(&case.name);
            Ok([new?, old?])
        };
        for batch in self.cases.chunks(BATCH) {
            let ends_early = |samples: &Vec<Sample>| samples.iter().all(Sample::has_ended_early);
            if all.iter().filter(|[new, old]| ends_early(new) != ends_early(old)).count() >= MOST_EARLY_ENDS {
                break;
            }
            all.extend(batch.par_iter().with_max_len(1).map(run).collect::<Result<Vec<_>, Error>>()?);
        }
        Ok(all)
    }

    /// In the order in which they are tested, which does not depend on which build is the new one.
    fn suspicions(&self, first: &[Runs], margins: Margins) -> Vec<Suspicion> {
        let mut all = Vec::new();
        for (gravity, measure) in Measure::all().enumerate() {
            for (case, worse) in (0..first.len()).flat_map(|case| [(case, 0), (case, 1)]) {
                let evidence = Standard::of(&first[case][1 - worse], measure).evidence_of(
                    &first[case][worse],
                    measure,
                    margins,
                );
                let rank = (Reverse(evidence.beyond), gravity, self.cases[case].size(), case);
                all.extend((evidence.beyond > 0).then_some((rank, Suspicion { case, measure, worse })));
            }
        }
        all.sort_by_key(|&(rank, _)| rank);
        all.into_iter().map(|(_, suspicion)| suspicion).collect()
    }

    /// A case has one change at most, since its lesser ones may only follow from that.
    fn inquire(&self, first: &[Runs], margins: Margins) -> Result<Inquiry, Error> {
        let (suspicions, mut inquiry) = (self.suspicions(first, margins), Inquiry::default());
        let (step, mut fresh) =
            (self.watcher.progress.count("suspicion", suspicions.len()), BTreeMap::<_, Runs>::new());
        for suspicion @ Suspicion { case, measure, worse } in suspicions {
            step(&self.cases[case].name);
            let known = || inquiry.differences.iter().map(|it| it.suspicion);
            let is_enough =
                known().filter(|it| (it.measure, it.worse) == (measure, worse)).count() >= MOST_ALIKE;
            if known().any(|it| it.case == case) || inquiry.untested.contains(&case) {
                continue;
            } else if is_enough || fresh.values().flatten().map(Vec::len).sum::<usize>() >= MOST_TESTING_RUNS
            {
                inquiry.races.remove(&case);
                inquiry.untested.insert(case);
                continue;
            }
            let runs = fresh.entry(case).or_default();
            let evidence = Evidence::gathered(|count| {
                for (build, samples) in runs.iter_mut().enumerate() {
                    let orders = Vec::from_iter(testing_orders(samples.len()..count));
                    samples.extend(self.run(build, &self.cases[case], &orders)?);
                }
                Ok::<_, Error>(Standard::of(&runs[1 - worse][..count], measure).evidence_of(
                    &runs[worse][..count],
                    measure,
                    margins,
                ))
            })?;
            inquiry.note(suspicion, evidence, &self.cases[case], [&first[case], runs], margins);
        }
        Ok(inquiry)
    }

    fn find_witnesses(&self, differences: &mut [Difference], margins: Margins) -> Result<(), Error> {
        let (mut seen, mut left) = (BTreeSet::new(), [self.job.witnesses.unwrap_or(usize::MAX); 2]);
        let wanted = Vec::from_iter(differences.iter_mut().filter(|Difference { suspicion: it, .. }| {
            let is_own = self.cases[it.case].path.is_some();
            let is_wanted = it.measure != Measure::Cpu
                && left[it.worse] > 0
                && seen.insert((it.measure, it.worse, is_own.then_some(it.case)));
            left[it.worse] -= usize::from(is_wanted);
            is_wanted
        }));
        let step = self.watcher.progress.count("witness", wanted.len());
        wanted.into_par_iter().with_max_len(1).try_for_each(|difference| {
            let Suspicion { case, measure, worse } = difference.suspicion;
            let (order, most) = (difference.order, measure.allowance(difference.standard.worst, margins));
            let lead = Lead {
                case: &self.cases[case],
                measure,
                order,
                most,
                worse,
                better: Some((1 - worse, margins)),
            };
            difference.witness = Some(self.witness(lead)?);
            step(&self.cases[case].name);
            Ok(())
        })
    }

    fn verdict(&self, inquiry: &Inquiry, tried: usize, accepts_mixed: bool) -> Verdict {
        let changes = |worse| {
            let mut own = Vec::from_iter(inquiry.differences.iter().filter(|it| it.suspicion.worse == worse));
            own.sort_by_key(|it| Measure::all().position(|measure| measure == it.suspicion.measure));
            Vec::from_iter(own.into_iter().map(|it| self.change(it, inquiry)))
        };
        let (regressions, improvements) = (changes(0), changes(1));
        let is_grave = |worse| {
            inquiry
                .differences
                .iter()
                .any(|it| it.suspicion.worse == worse && !it.suspicion.measure.is_mild())
        };
        let (standing, totals_are_better) =
            (Standing::of(&regressions, &improvements), is_grave(1) && !is_grave(0));
        let witnesses =
            inquiry.differences.iter().filter_map(|it| Some(self.entry(it.witness.as_ref()?, it.suspicion)));
        Verdict {
            format_version: FORMAT_VERSION,
            whole_nodes: true,
            verdict: standing,
            passed: standing.passes(accepts_mixed && totals_are_better),
            totals_are_better,
            router: self.builds[0].title(),
            against: self.builds[1].title(),
            suite: self.choice.suite,
            seed: self.choice.seed,
            suspicions_tested: Some(inquiry.tests),
            regression_totals: Totals::of(&regressions),
            improvement_totals: Totals::of(&improvements),
            regressions,
            improvements,
            witnesses: witnesses.collect(),
            plans: self.cases[..tried].iter().map(|case| case.name.clone()).collect(),
            harmless_changes: inquiry.races.iter().map(|&case| self.cases[case].name.clone()).collect(),
            skipped: Vec::new(),
            limits: self.limits(inquiry, tried),
        }
    }

    fn change(
        &self,
        Difference { suspicion, evidence, scene, witness, .. }: &Difference,
        inquiry: &Inquiry,
    ) -> Change {
        let (Evidence { beyond, runs, others }, case) = (evidence, &self.cases[suspicion.case]);
        let is_alike = |it: &&Difference| {
            (it.suspicion.measure, it.suspicion.worse) == (suspicion.measure, suspicion.worse)
                && case.path.is_none()
        };
        let witness = witness
            .as_ref()
            .or_else(|| inquiry.differences.iter().filter(is_alike).find_map(|it| it.witness.as_ref()));
        let odds = grouped((1.0 / evidence.chance()).round() as u64);
        let about = format!(
            "{beyond} of {runs} runs are worse than all {others} of the other's, which chance gives once in {odds}. {}",
            scene.about
        );
        Change {
            kind: suspicion.measure.name().to_owned(),
            plan: case.name.clone(),
            witness: witness.map(Witness::path),
            cause: None,
            headline: suspicion.measure.headline().to_owned(),
            harm: None,
            chance: Some(evidence.chance()),
            scene: Scene { about, ..scene.clone() },
            names: case.scenario.network.names.clone(),
        }
    }

    fn entry(&self, witness: &Witness, Suspicion { case, measure, worse }: Suspicion) -> WitnessEntry {
        let command = |build: usize| command(&witness.place, &self.options.flags(&self.builds[build].router));
        WitnessEntry {
            witness: witness.path(),
            confirmed: witness.confirmed,
            minimal: witness.is_minimal,
            contacts: witness.scenario.plan.contacts.len(),
            scene: scene(
                &self.cases[case],
                measure,
                [&witness.failing, witness.passing.as_ref().unwrap_or(&witness.failing)],
            ),
            links: Vec::new(),
            fails: command(worse),
            passes: command(1 - worse),
        }
    }

    fn limits(&self, inquiry: &Inquiry, tried: usize) -> Vec<String> {
        let mut limits = Vec::from_iter(self.limit_of_shard());
        if tried < self.cases.len() {
            let rest = counted((self.cases.len() - tried) as u64, "further network");
            limits.push(format!("one build kept crashing or hanging, so {rest} did not run"));
        }
        if !inquiry.untested.is_empty() {
            let named =
                Vec::from_iter(inquiry.untested.iter().take(CASES_NAMED).map(|&it| &*self.cases[it].name))
                    .join(", ");
            let count = counted(inquiry.untested.len() as u64, "more network");
            limits.push(format!("the builds may differ on {count}, such as {named}; --case tests one"));
        }
        let is_fatal = |it: &Suspicion| matches!(it.measure, Measure::Faults(kind) if kind.ends_the_run());
        limits.extend(inquiry.differences.iter().map(|it| it.suspicion).filter(|it| it.worse == 1 && is_fatal(it)).map(|it| {
            let case = &self.cases[it.case].name;
            format!("the old build does not finish {case}, so the new one may have other faults there; `validate` without --against shows them")
        }));
        limits.extend(inquiry.rare.iter().map(|(Suspicion { case, measure, worse }, order)| {
            let (build, kind, case) = (["new", "old"][*worse], measure.name(), &self.cases[*case].name);
            format!("only the {build} build had `{kind}` on {case}, with thread_order = {order}, but too seldom to be sure; `races` looks further")
        }));
        limits
    }
}

impl Inquiry {
    /// `runs` are the case's first ones, and its fresh ones.
    fn note(
        &mut self,
        suspicion: Suspicion,
        evidence: Evidence,
        case: &Case,
        runs: [&Runs; 2],
        margins: Margins,
    ) {
        let (Suspicion { measure, worse, .. }, of_build) =
            (suspicion, |build: usize| runs.into_iter().flat_map(move |it| &it[build]));
        let [first, fresh] = runs.map(|it| Standard::of(&it[1 - worse], measure));
        let beyond = |standard: Standard| {
            Vec::from_iter(
                of_build(worse)
                    .zip(of_build(1 - worse))
                    .filter(|it| standard.is_exceeded_by(it.0, measure, margins)),
            )
        };
        let standard = if first.worst > fresh.worst && !beyond(first).is_empty() { first } else { fresh };
        let shown = beyond(standard);
        self.tests += 1;
        match shown.first() {
            Some(&(ours, theirs)) if evidence.is_sure() => {
                let (order, scene) = (ours.order, scene(case, measure, [ours, theirs]));
                self.races.remove(&suspicion.case);
                self.differences.push(Difference {
                    suspicion,
                    evidence,
                    order,
                    standard,
                    scene,
                    witness: None,
                });
            }
            rare => {
                let is_unheard_of =
                    matches!(measure, Measure::Faults(_)) && first.worst.max(fresh.worst) == 0.0;
                self.rare.extend(rare.filter(|_| is_unheard_of).map(|it| (suspicion, it.0.order)));
                self.races.insert(suspicion.case);
            }
        }
    }
}
