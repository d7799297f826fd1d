mod args;
mod work;

use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use rayon::prelude::*;

pub use args::Args;
use work::Work;

use super::options::{claim_folder, publish, publish_so_far};
use super::progress::Progress;
use super::{Outcome, console};
use crate::Error;
use crate::host::slurm::Jobs;
use crate::input::Problem;
use crate::job::validate::cluster::Transcripts;
use crate::job::validate::output::FindingsReport;
use crate::job::validate::{Baseline, RouterSetup, Shard, Validation, Witness, baseline};
use crate::report::terminal::ValidationReport;
use crate::report::wording::counted;
use crate::report::{OutputFolder, junit, write_whole};
use crate::router::Router;

/// While witnesses come in, `findings.json` is written again no oftener than this.
const REWRITE_EVERY: Duration = Duration::from_secs(1);

impl Args {
    pub fn execute(self) -> Outcome {
        if let Some((task, out)) = self.bounds.slurm_options.task.as_deref().zip(self.out.as_deref()) {
            let Work { selection, router, subjects, .. } = self.prepare(self.read()?)?;
            return Transcripts::new(out, &subjects, &selection, &router)?.do_task(task).map(|()| true);
        }
        // Until there is a result the report says so, even if this process is killed.
        let unfinished = Problem::new("validate", "it did not finish", "see the job's log").into();
        let begun = self.write_junit(|| junit::of_error(&unfinished));
        self.validate(begun).inspect_err(|error| {
            let _ = self.write_junit(|| junit::of_error(error));
        })
    }

    fn write_junit(&self, report: impl FnOnce() -> std::io::Result<String>) -> Result<(), Problem> {
        self.junit.as_ref().map_or(Ok(()), |path| junit::write(path, report))
    }

    fn validate(&self, begun: Result<(), Problem>) -> Outcome {
        // A process and the thread that talks to it hand over with gaps, which others can fill.
        let threads = 2 * thread::available_parallelism().map_or(1, usize::from);
        let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        let read = begun.and_then(|()| self.read());
        let files = read.iter().flat_map(|(selection, _, subjects)| selection.files.iter().zip(subjects));
        let named = files.flat_map(|(file, subject)| [file, &subject.scenario.plan.source.path]);
        let inputs: Vec<_> = named.chain(&self.plans).map(PathBuf::as_path).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, read.is_ok());
        let (read, mut folder) = (read?, folder?);
        let mut work = self.prepare(read)?;
        let validation = self.examine(&mut work)?;

        let Work { selection, router, options, skipped, .. } = &work;
        let mut report = FindingsReport {
            validation: &validation,
            selection,
            shard: self.bounds.shard.unwrap_or(Shard::WHOLE),
            router: router.title(),
            router_flags: options.flags(&router.spec),
            is_multigraph: router.spec.hdtn_algorithm().map(|algorithm| algorithm == "cmr"),
            has_baseline: self.baseline.is_some(),
            skipped,
            witnesses: Default::default(),
            representatives: validation.representatives(),
        };
        let mut closing = String::new();
        if let Some(path) = &self.write_baseline {
            let algorithm = router.spec.hdtn_algorithm().map(str::to_owned);
            let setup = RouterSetup { algorithm, ..options.setup() };
            let text = || Ok(Baseline::text_of(&validation, selection, setup, path));
            write_whole(path, baseline::MARK, text)?;
            closing = format!("baseline   {}\n", path.display());
        }
        if let Some(folder) = &mut folder {
            self.save(&mut report, router, folder)?;
        }
        let (findings, out) = (&report.document(), self.out.as_deref());
        self.write_junit(|| junit::of_findings(findings, out))?;
        publish(folder, ValidationReport { findings, speed: &validation.speed, out }.to_string() + &closing)?;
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
        self.write_junit(|| junit::of_findings(&report.document(), self.out.as_deref()))?;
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
