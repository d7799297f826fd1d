//! Does a study's runs, here or on a cluster, until it has all that it needs.

use std::path::PathBuf;

use super::output::{self, FILES};
use super::slurm::{self, Cluster};
use super::{Design, Journal, Points, Results, Standing, assess, workers};
use crate::host::slurm::Request;
use crate::input::Problem;
use crate::job::{Conclusion, Error, Job, RouterOptions, SlurmUse, Watcher, claim_folder};
use crate::report::OutputFolder;
use crate::report::stored::study::Study;
use crate::report::stored::told::{WARNINGS, write_remarks};
use crate::report::wording::counted;
use crate::scenario::Recipe;

pub struct StudyJob {
    pub study: PathBuf,
    pub out: Option<PathBuf>,
    /// How many runs to do at once.
    pub jobs: usize,
    /// The number of runs of each point, if it is not the study file's.
    pub replications: Option<u64>,
    /// A spec that takes the place of the scenario's router.
    pub router: Option<String>,
    /// The user's `KEY=VALUE` texts, which hold for every point.
    pub settings: Vec<String>,
    /// The runs that the folder has are to be forgotten.
    pub fresh: bool,
    pub slurm: Option<SlurmUse>,
    pub attendance: Attendance,
    pub options: RouterOptions,
}

/// What to do about a study's jobs on a cluster.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Attendance {
    Wait,
    Detach,
    Cancel,
}

impl Job for StudyJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        if let Some(out) = self.out.as_deref().filter(|_| self.attendance == Attendance::Cancel) {
            Cluster::new(&self.over(Request::default()), out, 1, watcher.supervision())?.cancel()?;
            return Ok(Conclusion::new("cancelled  the study's jobs\n".to_owned(), true));
        }
        if let Some((order, out)) =
            self.slurm.as_ref().and_then(|it| it.task.as_deref()).zip(self.out.as_deref())
        {
            let (design, mut points) = self.read(watcher)?;
            slurm::do_task((order, &design.slurm), &mut points, &mut Journal::of_study(out), self.jobs)?;
            return Ok(Conclusion::new(String::new(), true));
        }
        let checked = self
            .read(watcher)
            .and_then(|(design, mut points)| design.check(&mut points).map(|()| (design, points)));
        let inputs = checked.iter().flat_map(|(_, points)| &points.inputs).chain([&self.study]);
        let inputs: Vec<_> = inputs.map(PathBuf::as_path).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, checked.is_ok());
        let ((design, points), mut folder) = (checked?, folder?);
        watcher.tell(&points.remarks);
        if let Some(folder) = &mut folder {
            // A name that is taken is found before the runs, not after.
            FILES
                .iter()
                .chain([&WARNINGS])
                .try_for_each(|name| folder.check_free(name))
                .map_err(folder.problem())?;
        }
        self.conduct(&design, points, folder, watcher)
    }
}

impl StudyJob {
    fn over(&self, request: Request) -> Request {
        request.overridden(self.slurm.as_ref().map(|it| it.overrides.clone()).unwrap_or_default())
    }

    fn read(&self, watcher: &Watcher) -> Result<(Design, Points), Error> {
        let mut design = Design::load(&self.study, &self.settings, self.replications)?;
        design.slurm = self.over(std::mem::take(&mut design.slurm));
        if self.router.is_some() && design.axes.iter().any(|axis| axis.sets("router")) {
            return Err(Problem::new("--router", "the study sweeps the router", "leave this flag out").into());
        }
        let recipe = Recipe::load(&design.scenario)?.with_hdtn_config(&self.options.hdtn_config()?);
        let points = Points::new(recipe, self.router.clone(), self.options.settings(watcher)?)?;
        Ok((design, points))
    }

    fn conduct(
        &self,
        design: &Design,
        mut points: Points,
        mut folder: Option<OutputFolder>,
        watcher: &Watcher,
    ) -> Result<Conclusion, Error> {
        let (mut journal, mut results) = (self.out.as_deref().map(Journal::of_study), Results::default());
        let on_cluster = self.out.as_deref().filter(|_| self.slurm.is_some());
        let mut cluster = on_cluster
            .map(|out| Cluster::new(&design.slurm, out, self.jobs, watcher.supervision()))
            .transpose()?;
        if self.fresh {
            cluster.iter().try_for_each(Cluster::cancel)?;
            journal.iter().try_for_each(Journal::discard)?;
        }
        journal.iter_mut().try_for_each(|journal| journal.collect(&mut results))?;
        cluster.iter_mut().try_for_each(|cluster| cluster.collect_failures(&mut results))?;
        let (stored, mut new) = (results.count(), 0);
        let findings = loop {
            let runs = match assess(design, &mut points, &results)? {
                Standing::Needs(runs) => runs,
                Standing::Complete(findings) => break findings,
            };
            new += runs.len();
            let step = watcher.progress.count("run", runs.len());
            let Some((cluster, journal)) = cluster.as_mut().zip(journal.as_mut()) else {
                workers::run(&points, &runs, self.jobs, |record| {
                    watcher.check()?;
                    // A failure is not kept, so that the next command tries it again.
                    journal
                        .iter_mut()
                        .filter(|_| !record.has_failed())
                        .try_for_each(|it| it.append(&record))?;
                    step(if record.has_failed() { "failed" } else { "done" });
                    results.add(record);
                    Ok(())
                })?;
                continue;
            };
            let left =
                cluster.run(&runs, (journal, &mut results), self.attendance == Attendance::Wait, &|| {
                    step("done")
                })?;
            if left > 0 {
                let text = format!(
                    "detached   {} with Slurm; give the same command to collect\n",
                    counted(left as u64, "run")
                );
                return Ok(Conclusion::new(text, true));
            }
        };

        let flags: Vec<_> =
            self.router.iter().flat_map(|spec| ["--router".to_owned(), spec.clone()]).collect();
        let report = output::document(design, &findings, &flags);
        if let Some(folder) = &mut folder {
            write_remarks(folder, "", &points.remarks).map_err(folder.problem())?;
            output::write(&report, &findings, folder).map_err(folder.problem())?;
        }
        let reused = findings.run_count().saturating_sub(new);
        if reused > 0 {
            points.unchecked_routers().for_each(|note| watcher.progress.note(&note));
        }
        let mut text = format!("{report}runs       {new} new, {reused} from before");
        if stored > reused {
            text += &format!("; {} of other inputs or builds not used", stored - reused);
        }
        let conclusion =
            Conclusion { report: text + "\n", verdict: verdict(&report) }.published(folder, watcher)?;
        cluster.map(Cluster::finish).transpose()?;
        Ok(conclusion)
    }
}

fn verdict(report: &Study) -> Result<bool, Error> {
    let cause = format!(
        "{} failed, and the means are without them; the same command tries them again",
        counted(report.failed_runs.len() as u64, "run")
    );
    match report.failed_runs.iter().map(|run| run.failure.exit_code).max() {
        None => Ok(report.expectations_held()),
        Some(exit_code) => Err(Error::of_runs(cause, exit_code)),
    }
}
