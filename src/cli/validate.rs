use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::options::{PlanOptions, RouterOptions, SlurmOptions, claim_folder, publish, publish_so_far};
use super::progress::Progress;
use super::{Outcome, console};
use crate::Error;
use crate::input::Problem;
use crate::report::terminal::counted;
use crate::report::{OutputFolder, write_whole};
use crate::router::Router;
use crate::slurm::Jobs;
use crate::units::Time;
use crate::validate::cluster::Transcripts;
use crate::validate::output::{FindingsReport, Skipped, junit};
use crate::validate::{
    Baseline, MOST_RANDOM_PLANS, NEWEST_SUITE, Selection, Shard, Subject, Validation, Witness, baseline,
};

/// While witnesses come in, `findings.json` is written again no oftener than this.
const REWRITE_EVERY: Duration = Duration::from_secs(1);

/// Find what a router does that loses or delays bundles
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim validate --router path/to/hdtn-router --out findings\n  \
    dtn-cosim validate --router path/to/hdtn-router --baseline baseline.json\n\n\
    A baseline gives the plans and every setting that the command line does not.")]
pub struct Args {
    /// Contact plans, or scenarios for what their routers are told [default: the built-in suite]
    #[arg(value_name = "PLAN")]
    plans: Vec<PathBuf>,
    /// An hdtn-router's PATH[:cgr|:cmr], bundled[:ALGORITHM], builtin[:ALGORITHM] or exec:COMMAND
    #[arg(long, value_name = "SPEC")]
    router: String,
    /// Write findings.json and a witness of each finding into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Add so many random plans
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=MOST_RANDOM_PLANS))]
    random: Option<u64>,
    /// The seed of the random plans [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// A decision that makes bundles no later than this is no finding [default: 1ms]
    #[arg(long, value_name = "TIME", value_parser = Time::parse)]
    tolerance: Option<Time>,
    /// Use the cases and the checks of this version of the suite [default: the newest]
    #[arg(long, value_name = "VERSION", value_parser = clap::value_parser!(u32).range(1..=i64::from(NEWEST_SUITE)))]
    suite: Option<u32>,
    /// Write a JUnit XML report, with one test for each plan
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Fail only on findings that this baseline lacks, or has as less bad
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept all of this run's findings: write them as a baseline, and exit with 0
    #[arg(long, value_name = "FILE", conflicts_with = "shard")]
    write_baseline: Option<PathBuf>,
    #[command(flatten)]
    bounds: Bounds,
    #[command(flatten)]
    options: RouterOptions,
    #[command(flatten)]
    plan_options: PlanOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Bounding the work")]
struct Bounds {
    /// Judge only the decisions before this time
    #[arg(long, value_name = "TIME", value_parser = Time::parse)]
    until: Option<Time>,
    /// Run only this node's router; may be given several times
    #[arg(long = "node", id = "node", value_name = "NODE")]
    nodes: Vec<String>,
    /// Judge only the routes to this node; may be given several times
    #[arg(long = "destination", value_name = "NODE")]
    destinations: Vec<String>,
    /// Make at most so many witnesses, those of new findings first [default: all]
    #[arg(long, value_name = "N")]
    witnesses: Option<usize>,
    /// Do the K-th of N parts, for N jobs side by side
    #[arg(long, value_name = "K/N", value_parser = Shard::parse)]
    shard: Option<Shard>,
    /// Have Slurm run the routers, as job arrays
    #[arg(long, requires = "out")]
    slurm: bool,
    #[command(flatten)]
    slurm_options: SlurmOptions,
}

/// All that has been read and checked.
struct Work {
    selection: Selection,
    baseline: Option<Baseline>,
    router: Router,
    subjects: Vec<Subject>,
    skipped: Vec<Skipped>,
    /// Of the subjects' findings.
    share: Shard,
}

impl Args {
    pub fn execute(self) -> Outcome {
        if let Some((task, out)) = self.bounds.slurm_options.task.as_deref().zip(self.out.as_deref()) {
            let Work { selection, router, subjects, .. } = self.prepare(self.read()?)?;
            return Transcripts::new(out, &subjects, &selection, &router)?.do_task(task).map(|()| true);
        }
        // Until there is a result the report says so, even if this process is killed.
        let unfinished = Problem::new("validate", "it did not finish", "see the job's log").into();
        self.write_junit(|| junit::of_error(&unfinished))?;
        self.validate().inspect_err(|error| {
            let _ = self.write_junit(|| junit::of_error(error));
        })
    }

    fn write_junit(&self, report: impl FnOnce() -> std::io::Result<String>) -> Result<(), Problem> {
        self.junit.as_ref().map_or(Ok(()), |path| junit::write(path, report))
    }

    /// The command line's, over the baseline's.
    fn selection(&self, baseline: Option<&Baseline>) -> Selection {
        let mut it = baseline.map(|baseline| baseline.selection.clone()).unwrap_or_default();
        if self.write_baseline.is_some() {
            it.suite = NEWEST_SUITE;
        }
        it.suite = self.suite.unwrap_or(it.suite);
        if it.suite > 1 && baseline.is_some_and(|baseline| !baseline.knows_costs()) {
            it.tolerance = Selection::default().tolerance;
        }
        it.tolerance = self.tolerance.unwrap_or(it.tolerance);
        (it.random, it.seed) = (self.random.unwrap_or(it.random), self.seed.unwrap_or(it.seed));
        it.plan_options
            .extend(self.plan_options.given().map(|(name, text)| (name.to_owned(), text.to_owned())));
        it.narrowing.until = self.bounds.until.or(it.narrowing.until);
        replace_if_given(&mut it.narrowing.nodes, &self.bounds.nodes);
        replace_if_given(&mut it.narrowing.destinations, &self.bounds.destinations);
        replace_if_given(&mut it.files, &self.plans);
        it
    }

    fn read(&self) -> Result<(Selection, Option<Baseline>, Vec<Subject>), Problem> {
        let baseline = self.baseline.as_deref().map(Baseline::load).transpose()?;
        let selection = self.selection(baseline.as_ref());
        let subjects = selection.subjects()?;
        Ok((selection, baseline, subjects))
    }

    /// A bare path takes the baseline's algorithm.
    fn router(&self, baseline: Option<&Baseline>) -> Result<Router, Problem> {
        let mut router = self.options.router(&self.router)?;
        router.spec.require_table()?;
        let theirs = baseline.and_then(|baseline| baseline.algorithm.as_deref());
        if let Some((ours, theirs)) =
            router.spec.hdtn_algorithm().zip(theirs).filter(|(ours, theirs)| ours != theirs)
        {
            if self.router.ends_with(&format!(":{ours}")) {
                let cause = format!("the baseline was written for {theirs}, and this router uses {ours}");
                console::complain(
                    "warning",
                    Problem::new("--router", cause, "give each algorithm a baseline of its own"),
                );
            } else {
                console::note(&format!(
                    "the baseline was written for {theirs}, so the router runs with that"
                ));
                router = self.options.router(&format!("{}:{theirs}", self.router))?;
            }
        }
        Ok(router)
    }

    fn prepare(
        &self,
        (selection, baseline, subjects): (Selection, Option<Baseline>, Vec<Subject>),
    ) -> Result<Work, Error> {
        let router = self.router(baseline.as_ref())?;
        for subject in &subjects[..selection.files.len()] {
            console::warn(&subject.scenario.warnings);
            console::note_changes(&router, &subject.scenario);
        }
        let subjects = subjects.into_iter().map(|subject| subject.in_hdtn_format(router.spec.is_hdtn()));
        let mut subjects = subjects.collect::<Result<Vec<_>, _>>()?;
        selection.narrowing.check(&subjects)?;
        subjects.retain(|subject| !selection.narrowing.focus(subject).is_empty());
        let (mut possible, mut skipped) = (Vec::new(), Vec::new());
        for subject in subjects {
            // For a user's own scenario it is a failure, when its first router starts.
            match router.inability(&subject.scenario)?.filter(|_| selection.files.is_empty()) {
                None => possible.push(subject),
                Some(reason) => {
                    let fails = baseline.as_ref().is_some_and(|it| it.memory_of(&subject).is_some());
                    skipped.push(Skipped { plan: subject.name, reason, fails });
                }
            }
        }
        if let Some((path, baseline)) = self.baseline.as_deref().zip(baseline.as_ref()) {
            console::warn(&baseline.gaps(path, &possible, &selection));
            baseline.upgrade_note(path, &selection).iter().for_each(|text| console::note(text));
        }
        let shard = self.bounds.shard.unwrap_or(Shard::WHOLE);
        skipped.retain(|_| shard.is_first());
        let (subjects, share) = shard.take(possible);
        if share != Shard::WHOLE {
            console::note(
                "there are fewer plans than shards, so several run this plan's routers and share out its findings; --slurm, --node and --until split the routers' work",
            );
        }
        Ok(Work { selection, baseline, router, subjects, skipped, share })
    }

    fn validate(&self) -> Outcome {
        // A process and the thread that talks to it hand over with gaps, which others can fill.
        let threads = 2 * thread::available_parallelism().map_or(1, usize::from);
        let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        let read = self.read();
        let files = read.iter().flat_map(|(selection, _, subjects)| selection.files.iter().zip(subjects));
        let named = files.flat_map(|(file, subject)| [file, &subject.scenario.plan.source.path]);
        let inputs: Vec<_> = named.chain(&self.plans).map(PathBuf::as_path).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, read.is_ok());
        let (read, mut folder) = (read?, folder?);
        let mut work = self.prepare(read)?;
        let validation = self.examine(&mut work)?;

        let Work { selection, router, skipped, .. } = &work;
        let mut report = FindingsReport {
            validation: &validation,
            selection,
            shard: self.bounds.shard.unwrap_or(Shard::WHOLE),
            router: router.title(),
            router_flags: self.options.flags(&router.spec),
            is_multigraph: router.spec.hdtn_algorithm().map(|algorithm| algorithm == "cmr"),
            has_baseline: self.baseline.is_some(),
            skipped,
            out: self.out.as_deref(),
            witnesses: Default::default(),
            representatives: validation.representatives(),
        };
        let mut closing = String::new();
        if let Some(path) = &self.write_baseline {
            let text = || Ok(Baseline::text_of(&validation, selection, router.spec.hdtn_algorithm(), path));
            write_whole(path, baseline::MARK, text)?;
            closing = format!("baseline   {}\n", path.display());
        }
        if let Some(folder) = &mut folder {
            self.save(&mut report, router, folder)?;
        }
        self.write_junit(|| junit::of_findings(&report))?;
        publish(folder, report.to_string() + &closing)?;
        Ok(report.passed() || self.write_baseline.is_some())
    }

    fn examine(&self, work: &mut Work) -> Result<Validation, Error> {
        let subjects = std::mem::take(&mut work.subjects);
        let Work { selection, baseline, router, share, .. } = &*work;
        let routers = subjects.iter().map(|subject| selection.narrowing.focus(subject).nodes.len()).sum();
        let progress = Progress::new("router", routers);
        let Some(out) = self.out.as_deref().filter(|_| self.bounds.slurm) else {
            return Validation::run(subjects, (selection, *share), baseline.as_ref(), |_, subject, node| {
                let transcript = selection.narrowing.focus(subject).transcript(subject, node, router)?;
                progress.step(&format!("node {} of {}", subject.scenario.network.nodes[node], subject.name));
                Ok(transcript)
            });
        };
        let (request, transcripts) = (
            self.bounds.slurm_options.over(Default::default()),
            Transcripts::new(out, &subjects, selection, router)?,
        );
        transcripts.gather(&mut Jobs::new(&request, out, 1, console::note)?, &|subject| {
            progress.step(&subject.name)
        })?;
        let stored = transcripts.folder;
        Validation::run(subjects, (selection, *share), baseline.as_ref(), |position, _, node| {
            stored.read((position, node))
        })
        .inspect(|_| stored.discard())
    }

    /// The findings first, and then each witness as it is made, so that an interruption keeps them.
    fn save(
        &self,
        report: &mut FindingsReport,
        router: &Router,
        folder: &mut OutputFolder,
    ) -> Result<(), Error> {
        let (validation, selection) = (report.validation, report.selection);
        let mut wanted = validation.witness_order();
        wanted.truncate(self.bounds.witnesses.unwrap_or(usize::MAX));
        let write = |report: &FindingsReport, folder: &mut OutputFolder| {
            report.write(folder, wanted.len() - report.witnesses.len()).map_err(folder.problem())?;
            publish_so_far(folder).map(|()| Instant::now())
        };
        let mut written = write(report, folder)?;
        if wanted.is_empty() {
            return Ok(());
        }
        self.write_junit(|| junit::of_findings(report))?;
        let findings = counted(validation.findings.len() as u64, "finding");
        let place = folder.path().join("findings.json");
        console::note(&format!(
            "{} has {findings}; Ctrl-C keeps that, and stops the search for minimal plans",
            place.display()
        ));
        let (progress, (sender, made)) = (Progress::new("witness", wanted.len()), mpsc::channel());
        let make = |&position: &usize| {
            let finding = &validation.findings[position];
            let subject = &validation.subjects[finding.subject];
            let witness = Witness::find(subject, finding.worst(), router, selection)
                .map_err(|it| it.on_plan(&subject.name));
            (position, &subject.name, witness)
        };
        thread::scope(|scope| {
            scope.spawn(|| {
                wanted.iter().par_bridge().try_for_each_with(sender, |sender, it| sender.send(make(it)).ok())
            });
            for (position, plan, witness) in made {
                let witness = witness?;
                progress.step(&format!("{plan}: {}", counted(witness.contacts as u64, "contact")));
                report.witnesses.insert(position, witness);
                report.write_witness(position, folder).map_err(folder.problem())?;
                if written.elapsed() > REWRITE_EVERY || report.witnesses.len() == wanted.len() {
                    written = write(report, folder)?;
                }
            }
            Ok(())
        })
    }
}

fn replace_if_given<T: Clone>(list: &mut Vec<T>, given: &[T]) {
    if !given.is_empty() {
        *list = given.to_vec();
    }
}
