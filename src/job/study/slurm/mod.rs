//! Has a Slurm cluster do a study's runs.

mod order;
mod submissions;

use std::fs;
use std::path::Path;

pub use order::do_task;

use super::points::Replication;
use super::results::Record;
use super::{Journal, Results};
use crate::host::Supervision;
use crate::host::slurm::{Jobs, Request};
use crate::input::Problem;
use crate::report::wording::counted;
use order::TaskOrder;
use submissions::Submissions;

pub struct Cluster<'a> {
    jobs: Jobs<'a>,
    /// The runs that have failed. Its folder has a numbered one for each submission.
    failures: Journal,
}

impl<'a> Cluster<'a> {
    pub fn new(
        request: &'a Request,
        out: &Path,
        cpus: usize,
        supervision: Supervision,
    ) -> Result<Self, Problem> {
        let jobs = Jobs::new(request, out, cpus, supervision)?;
        let failures = Journal::at(Journal::of_study(&jobs.out).folder().join("slurm"));
        Ok(Self { jobs, failures })
    }

    pub fn cancel(&self) -> Result<(), Problem> {
        self.jobs.cancel()
    }

    /// The failures that tasks have met since the study was last complete.
    pub fn collect_failures(&mut self, results: &mut Results) -> Result<(), Problem> {
        self.failures.collect(results)
    }

    /// Forgets the orders, and the failures, which the next command then tries again.
    pub fn finish(self) -> Result<(), Problem> {
        self.jobs.finish();
        self.failures.discard()
    }

    /// Gives how many of `runs` are still out, which is none unless it is not to wait. `done` hears
    /// of each run. A cancellation cancels the jobs too.
    pub fn run(
        &mut self,
        runs: &[Replication],
        (journal, results): (&mut Journal, &mut Results),
        waits: bool,
        done: &dyn Fn(),
    ) -> Result<usize, Problem> {
        let (failures, mut left) = (&mut self.failures, runs.iter().collect::<Vec<_>>());
        let folder = failures.folder().to_owned();
        let submissions = Submissions(&folder);
        let mut is_obsolete = submissions.latest_has_any(&left) == Some(false);
        self.jobs.cancelling_on_interrupt(|jobs| {
            while !jobs.is_interrupted() {
                // The queue first: a job that has left it has written all that it will.
                let are_queued = jobs.are_queued()?;
                journal.collect(results)?;
                failures.collect(results)?;
                left.retain(|run| results.get(run).inspect(|_| done()).is_none());
                if left.is_empty() {
                    break;
                }
                if are_queued == Some(false)
                    && !is_obsolete
                    && let (folder, tasks) = submissions.tasks_with(&left)
                    && jobs.may_files_lag(&folder, &tasks)
                {
                    jobs.pause();
                    continue;
                }
                if let Some(are_queued) = are_queued.filter(|are_queued| !are_queued || is_obsolete) {
                    if are_queued {
                        jobs.cancel()?;
                    }
                    if let Some(failure) = submissions.hopelessness(&left) {
                        let failed = |run: &Replication| {
                            Record::failed(&run.point.fingerprint, run.number, failure.clone())
                        };
                        left.iter().try_for_each(|run| failures.append(&failed(run)))?;
                        continue;
                    }
                    submit(jobs, &submissions, &left)?;
                    is_obsolete = false;
                }
                if !waits {
                    break;
                }
                jobs.pause();
            }
            Ok(left.len())
        })
    }
}

fn submit(jobs: &mut Jobs, submissions: &Submissions, runs: &[&Replication]) -> Result<(), Problem> {
    let (tasks, folder) = (jobs.tasks_for(runs.len())?, submissions.next_folder());
    let again = if submissions.latest_has_any(runs) == Some(true) { " again" } else { "" };
    fs::create_dir_all(&folder)
        .and_then(|()| TaskOrder::new(runs, tasks).write(&folder))
        .map_err(|error| jobs.problem(error))?;
    jobs.submit(&folder, tasks, &format!("{}{again}", counted(runs.len() as u64, "run")))
}
