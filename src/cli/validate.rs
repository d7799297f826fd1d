use std::path::PathBuf;

use super::options::{PlanOptions, RouterOptions, claim_folder, publish};
use super::progress::Progress;
use super::{Outcome, console};
use crate::input::Problem;
use crate::report::terminal::counted;
use crate::report::write_whole;
use crate::validate::output::{FindingsReport, junit};
use crate::validate::{Baseline, Subject, Validation, random_subject, suite};

/// Find the decisions of a router that lose or delay bundles
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dtn-cosim validate --router path/to/hdtn-router --random 20 --out findings"
)]
pub struct Args {
    /// Contact plans, or scenarios for their plans and outages [default: the built-in suite]
    #[arg(value_name = "PLAN")]
    plans: Vec<PathBuf>,
    /// An hdtn-router's PATH[:cgr|:cmr], bundled[:ALGORITHM], builtin[:ALGORITHM] or exec:COMMAND
    #[arg(long, value_name = "SPEC")]
    router: String,
    /// Write findings.json and a witness of each finding into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Add so many random plans
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u64).range(..=100_000))]
    random: u64,
    /// The seed of the random plans
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Write a JUnit XML report, with one test for each plan
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Fail only on findings that this baseline lacks
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept all of this run's findings: write them as a baseline, and exit with 0
    #[arg(long, value_name = "FILE")]
    write_baseline: Option<PathBuf>,
    #[command(flatten)]
    options: RouterOptions,
    #[command(flatten)]
    plan_options: PlanOptions,
}

impl Args {
    pub fn execute(self) -> Outcome {
        // Until there is a result the report says so, even if this process is killed.
        let unfinished = Problem::new("validate", "it did not finish", "see the job's log").into();
        self.write_junit(|| junit::of_error(&unfinished))?;
        self.validate().inspect_err(|error| {
            let _ = self.write_junit(|| junit::of_error(error));
        })
    }

    fn write_junit(&self, report: impl FnOnce() -> std::io::Result<String>) -> Result<(), Problem> {
        self.junit.as_ref().map_or(Ok(()), |path| write_whole(path, "<testsuites", report))
    }

    fn subjects(&self) -> Result<Vec<Subject>, Problem> {
        let mut subjects = if self.plans.is_empty() { suite()? } else { Vec::new() };
        for path in &self.plans {
            let subject = Subject::load(path, &self.plan_options.read()?, &self.plan_options.settings())?;
            console::warn(&subject.scenario.warnings);
            if subject.scenario.network.links.iter().all(|link| link.timeline.segments().is_empty()) {
                return Err(Problem::new(
                    path.display(),
                    "no link is ever up, so no router could fail",
                    "add contacts",
                ));
            }
            subjects.push(subject);
        }
        for number in 1..=self.random {
            subjects.push(random_subject(self.seed, number)?);
        }
        Ok(subjects)
    }

    fn validate(&self) -> Outcome {
        let subjects = self.subjects();
        let plans = subjects.iter().flatten().map(|subject| &*subject.scenario.plan.source.path);
        let inputs: Vec<_> =
            self.plans.iter().map(PathBuf::as_path).chain(plans.take(self.plans.len())).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, subjects.is_ok());
        let (subjects, mut folder) = (subjects?, folder?);
        let mut router = self.options.router(&self.router)?;
        router.spec.require_table()?;
        // Several plans fill the cores by themselves.
        router.settings.run_ahead = subjects.len() == 1;
        subjects[..self.plans.len()]
            .iter()
            .for_each(|subject| console::note_changes(&router, &subject.scenario.plan));
        let subjects = subjects.into_iter().map(|subject| subject.in_hdtn_format(router.spec.is_hdtn()));
        let subjects = subjects.collect::<Result<Vec<_>, _>>()?;
        let baseline = self.baseline.as_deref().map(Baseline::load).transpose()?.unwrap_or_default();
        let mut uncovered = subjects.iter().filter(|subject| !baseline.covers(subject));
        if let Some((path, first)) = self.baseline.as_ref().zip(uncovered.next()) {
            let cause = format!(
                "it lacks {}, the first being {}",
                counted(1 + uncovered.count() as u64, "plan"),
                first.name
            );
            console::complain(
                "warning",
                Problem::new(path.display(), cause, "all findings on those count as new"),
            );
        }

        let progress = Progress::new("plan", subjects.len());
        let mut validation = Validation::run(subjects, &router, &baseline, |subject, harms| {
            progress.step(&format!("{}: {}", subject.name, counted(harms as u64, "harmful decision")));
        })?;
        drop(progress);
        if folder.is_some() {
            let progress = Progress::new("witness", validation.findings.len());
            validation.add_witnesses(&router, |subject, witness| {
                progress.step(&format!("{}: {}", subject.name, counted(witness.contacts as u64, "contact")));
            })?;
        }

        let (title, has_baseline) = (router.title(), self.baseline.is_some());
        let report = FindingsReport {
            validation: &validation,
            router: &title,
            router_flags: self.options.flags(&router.spec),
            has_baseline,
            out: self.out.as_deref(),
        };
        if let Some(folder) = &mut folder {
            report.write(folder).map_err(folder.problem())?;
        }
        let mut text = report.to_string();
        if let Some(path) = &self.write_baseline {
            write_whole(path, "\"plans\"", || Ok(Baseline::text_of(&validation)))?;
            text += &format!("baseline   {}\n", path.display());
        }
        publish(folder, text)?;
        self.write_junit(|| junit::of_findings(&report))?;
        Ok(validation.passed() || self.write_baseline.is_some())
    }
}
