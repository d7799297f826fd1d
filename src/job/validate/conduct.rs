//! Takes a validation from its plans to its reports.

use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use rayon::ThreadPool;
use rayon::prelude::*;

use super::cluster::Transcripts;
use super::output::FindingsReport;
use super::request::{BISECT_ABORT, Work};
use super::witness::{Witness, usual_leak_check};
use super::{Baseline, Finding, FindingWitness, RouterSetup, Subject, ValidateJob, Validation, baseline};
use crate::check::leaks;
use crate::host::slurm::{Jobs, Request};
use crate::input::Problem;
use crate::job::{Conclusion, Error, Job, Watcher, claim_folder, pool, publish};
use crate::report::stored::told::write_remarks;
use crate::report::terminal::ValidationReport;
use crate::report::wording::counted;
use crate::report::{OutputFolder, junit, markdown, write_whole};

/// While witnesses come in, `findings.json` is written again no oftener than this.
const REWRITE_EVERY: Duration = Duration::from_secs(1);

impl Job for ValidateJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        if let Some((task, out)) =
            self.slurm.as_ref().and_then(|it| it.task.as_deref()).zip(self.out.as_deref())
        {
            let Work { selection, router, subjects, options, .. } = self.prepare(self.read()?, watcher)?;
            Transcripts::new(out, &subjects, &selection, &router, &options)?.do_task(task)?;
            return Ok(Conclusion::new(String::new(), true));
        }
        // Until there is a result the reports say so, even if this process is killed.
        let begun = self.write_failure(&Problem::new("validate", "it did not finish", "see the job's log"));
        let validate = if self.has_whole_nodes() { Self::judge_networks } else { Self::validate };
        validate(&self, begun, watcher).map_err(|error| {
            let _ = watcher.check().map(|()| self.write_failure(&error));
            // Any lower code would have `git bisect run` take every commit for a bad one.
            if self.bisect && error.exit_code() == 2 {
                Error::of_runs(error.to_string(), BISECT_ABORT)
            } else {
                error
            }
        })
    }
}

impl ValidateJob {
    pub(super) fn write_reports(
        &self,
        junit: impl FnOnce() -> std::io::Result<String>,
        markdown: impl FnOnce() -> String,
    ) -> Result<(), Problem> {
        let junit = self.junit.as_ref().map_or(Ok(()), |path| junit::write(path, junit));
        self.markdown.as_ref().map_or(Ok(()), |path| markdown::write(path, markdown())).and(junit)
    }

    fn write_failure(&self, error: &dyn std::error::Error) -> Result<(), Problem> {
        self.write_reports(|| junit::of_error(error, &self.shard.suffix()), || markdown::of_error(error))
    }

    fn write_findings(&self, report: &FindingsReport) -> Result<(), Problem> {
        let (findings, out) = (&report.document(), self.out.as_deref());
        self.write_reports(
            || junit::of_findings(findings, out, &report.share.suffix()),
            || markdown::of_findings(findings),
        )
    }

    fn validate(&self, begun: Result<(), Problem>, watcher: &Watcher) -> Result<Conclusion, Error> {
        let read = begun.and_then(|()| self.read());
        let files = read.iter().flat_map(|(selection, _, subjects)| selection.files.iter().zip(subjects));
        let named = files.flat_map(|(file, subject)| [file, &subject.scenario.plan.source.path]);
        let inputs: Vec<_> = named.chain(&self.plans).map(PathBuf::as_path).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, read.is_ok());
        let (read, mut folder) = (read?, folder?);
        let mut work = self.prepare(read, watcher)?;
        let pool = pool(self.threads, "validate")?;
        if let Some(folder) = &mut folder {
            write_remarks(folder, "", &work.remarks).map_err(folder.problem())?;
            for subject in work.subjects.iter().filter(|subject| self.cases.contains(&subject.name)) {
                write_case(subject, folder)?;
            }
        }
        if let Some((against, old)) = self.against.as_ref().zip(work.old.take()) {
            return self.compare(against, (work, old), folder, (&pool, watcher));
        }
        let validation = self.examine(&mut work, &pool, watcher)?;
        let Work { selection, router, options, skipped, share, .. } = &work;
        let mut report = FindingsReport {
            validation: &validation,
            selection,
            shard: self.shard,
            share: *share,
            router: router.title(),
            router_flags: options.flags(router),
            hdtn_algorithm: router.hdtn_algorithm(),
            has_baseline: self.baseline.is_some(),
            skipped,
            witnesses: Default::default(),
            representatives: validation.representatives(),
        };
        let mut closing = String::new();
        if let Some(path) = &self.write_baseline {
            let algorithm = router.hdtn_algorithm().map(|it| it.name().to_owned());
            let setup = RouterSetup { algorithm, ..options.setup.clone() };
            let text = || Ok(Baseline::text_of(&validation, selection, setup, path));
            write_whole(path, baseline::MARK, text)?;
            closing = format!("baseline   {}\n", path.display());
        }
        if let Some(folder) = &mut folder {
            self.save(&mut report, &work, folder, (&pool, watcher))?;
        }
        self.write_findings(&report)?;
        let (findings, out, Validation { speed, resources, .. }) =
            (&report.document(), self.out.as_deref(), &validation);
        let text =
            ValidationReport { findings, speed, resources: &resources.into(), out }.to_string() + &closing;
        Conclusion::new(text, report.passed() || self.write_baseline.is_some()).published(folder, watcher)
    }

    fn examine(&self, work: &mut Work, pool: &ThreadPool, watcher: &Watcher) -> Result<Validation, Error> {
        let subjects = std::mem::take(&mut work.subjects);
        let Work { selection, baseline, router, options, share, .. } = &*work;
        let routers = subjects.iter().map(|subject| selection.narrowing.focus(subject).nodes.len()).sum();
        let (step, scope) = (watcher.progress.count("router", routers), (selection, *share));
        let Some((out, slurm)) = self.out.as_deref().zip(self.slurm.as_ref()) else {
            return pool.install(|| {
                Validation::run(subjects, router, scope, baseline.as_ref(), |_, subject, node| {
                    let focus = selection.focus(subject);
                    let transcript = focus.transcript(&subject.scenario, node, router)?;
                    step(&format!("node {} of {}", subject.scenario.network.nodes[node], subject.name));
                    Ok(transcript)
                })
            });
        };
        let request = Request::default().overridden(slurm.overrides.clone());
        let transcripts = Transcripts::new(out, &subjects, selection, router, options)?;
        transcripts.gather(&mut Jobs::new(&request, out, 1, watcher.supervision())?, &|subject| {
            step(&subject.name)
        })?;
        let stored = transcripts.folder;
        let read = |position, _: &_, node| stored.read((position, node));
        pool.install(|| Validation::run(subjects, router, scope, baseline.as_ref(), read))
            .inspect(|_| stored.discard())
    }

    /// Saves the findings first, and then each witness as it is made, so that an interruption keeps them.
    fn save(
        &self,
        report: &mut FindingsReport,
        work: &Work,
        folder: &mut OutputFolder,
        (pool, watcher): (&ThreadPool, &Watcher),
    ) -> Result<(), Error> {
        let validation = report.validation;
        let mut wanted = validation.witness_order();
        wanted.truncate(self.witnesses.unwrap_or(usize::MAX));
        let write = |report: &FindingsReport, folder: &mut OutputFolder| {
            report.write(folder, wanted.len() - report.witnesses.len()).map_err(folder.problem())?;
            publish(folder).map(|()| Instant::now())
        };
        let mut written = write(report, folder)?;
        if wanted.is_empty() {
            return Ok(());
        }
        self.write_findings(report)?;
        let findings = counted(validation.findings.len() as u64, "finding");
        let place = folder.path().join("findings.json");
        watcher.progress.note(&format!(
            "{} has {findings}; Ctrl-C keeps that, and stops the search for minimal plans",
            place.display()
        ));
        let (step, (sender, made)) = (watcher.progress.count("witness", wanted.len()), mpsc::channel());
        let make = |&position: &usize| {
            let finding = &validation.findings[position];
            let subject = &validation.subjects[finding.subject];
            let witness = work.witness_of(finding, subject).map_err(|it| it.on_plan(&subject.name));
            (position, &subject.name, witness)
        };
        thread::scope(|scope| {
            scope.spawn(|| {
                pool.install(|| {
                    wanted
                        .iter()
                        .par_bridge()
                        .try_for_each_with(sender, |sender, it| sender.send(make(it)).ok())
                })
            });
            for (position, plan, witness) in made {
                // A search that is cancelled ends like one that has found nothing smaller.
                let witness = watcher.check().and(witness)?;
                step(&format!("{plan}: {}", counted(witness.witness.contacts() as u64, "contact")));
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

impl Work {
    /// A baseline does not say what its router does on a smaller plan. So if that router has faults of this cause
    /// too, a new finding keeps its whole plan, and is pinned to a decision that the baseline has as sound.
    fn witness_of(&self, finding: &Finding, subject: &Subject) -> Result<FindingWitness, Error> {
        let Self { baseline, router, selection, .. } = self;
        let baseline = baseline.as_ref().filter(|it| !finding.known && it.may_have(finding.worst().cause));
        let pinned = baseline.and_then(|it| it.sound_decision(subject, &finding.faults, selection));
        let pinned =
            pinned.map(|(fault, decision)| FindingWitness::of_decision(subject, fault, decision, router));
        match pinned.transpose()?.filter(|found| found.witness.confirmed) {
            Some(found) => Ok(found),
            None => FindingWitness::find(subject, finding.worst(), router, selection),
        }
    }
}

fn write_case(subject: &Subject, folder: &mut OutputFolder) -> Result<(), Problem> {
    let name = subject.name.replace(|it: char| !it.is_alphanumeric() && !"-+=".contains(it), "_");
    let only = subject
        .only
        .map(|node| format!(" Only the router of node {node} is judged in it."))
        .unwrap_or_default();
    let about = format!(
        "The case {}.{only}\nGive this file to `validate`, or add traffic and give it to `run`.",
        subject.name
    );
    let watched = subject.only.filter(|_| subject.origin.repeats());
    let limits = watched.into_iter().flat_map(|node| leaks::KINDS.map(|kind| usual_leak_check(kind, node)));
    Witness::new(subject, &limits.collect::<Vec<_>>().concat())?
        .write(folder, &format!("cases/{name}"), &about)
        .map_err(folder.problem())
}
