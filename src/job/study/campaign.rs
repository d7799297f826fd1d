//! Gets runs done, here or on a cluster, and keeps their results in the output folder as they come.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::points::{Point, Replication};
use super::results::Record;
use super::slurm::{self, Cluster};
use super::{Journal, Results, workers};
use crate::host::slurm::Request;
use crate::input::Problem;
use crate::job::{Conclusion, Error, Progress, SlurmUse, Watcher};
use crate::report::wording::counted;

/// Knows what a command's runs are, and what to measure in them.
pub trait Runner: Sync {
    /// The point to which these `KEY=VALUE` texts lead.
    fn prepare(&mut self, settings: Vec<String>) -> Result<Arc<Point>, Error>;

    fn run(&self, replication: &Replication) -> Record;
}

/// Where and how runs are done.
pub struct Venue {
    /// How many runs to do at once.
    pub jobs: usize,
    /// The runs that the folder has are to be forgotten.
    pub fresh: bool,
    pub slurm: Option<SlurmUse>,
    pub attendance: Attendance,
}

/// What to do about jobs on a cluster.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Attendance {
    Wait,
    Detach,
    Cancel,
}

impl Venue {
    /// A request under the command line's own values.
    pub fn over(&self, request: Request) -> Request {
        request.overridden(self.slurm.as_ref().map(|it| it.overrides.clone()).unwrap_or_default())
    }

    /// Does what the command is for if that is to cancel its jobs, or to be one of their tasks.
    pub fn errand<R: Runner>(
        &self,
        out: Option<&Path>,
        watcher: &Watcher,
        read: impl FnOnce() -> Result<(Request, R), Error>,
    ) -> Result<Option<Conclusion>, Error> {
        let order: Option<&PathBuf> = self.slurm.as_ref().and_then(|it| it.task.as_ref());
        let text = match (out, order) {
            (Some(out), _) if self.attendance == Attendance::Cancel => {
                Cluster::new(&self.over(Request::default()), out, 1, watcher.supervision())?.cancel()?;
                "cancelled  the study's jobs\n"
            }
            (Some(out), Some(order)) => {
                let (request, mut runner) = read()?;
                slurm::do_task((order, &request), &mut runner, &mut Journal::of_study(out), self.jobs)?;
                ""
            }
            _ => return Ok(None),
        };
        Ok(Some(Conclusion::new(text.to_owned(), true)))
    }
}

pub struct Campaign<'a> {
    venue: &'a Venue,
    watcher: &'a Watcher,
    journal: Option<Journal>,
    cluster: Option<Cluster<'a>>,
    pub results: Results,
    /// How many runs the folder had at the start, and how many have been asked for since.
    pub stored: usize,
    pub new: usize,
    /// A round of fewer runs shows no progress.
    pub least_shown: usize,
}

impl<'a> Campaign<'a> {
    pub fn open(
        venue: &'a Venue,
        out: Option<&Path>,
        request: &'a Request,
        watcher: &'a Watcher,
    ) -> Result<Self, Problem> {
        let (mut journal, mut results) = (out.map(Journal::of_study), Results::default());
        let on_cluster = out.filter(|_| venue.slurm.is_some());
        let mut cluster = on_cluster
            .map(|out| Cluster::new(request, out, venue.jobs, watcher.supervision()))
            .transpose()?;
        if venue.fresh {
            cluster.iter().try_for_each(Cluster::cancel)?;
            journal.iter().try_for_each(Journal::discard)?;
        }
        journal.iter_mut().try_for_each(|journal| journal.collect(&mut results))?;
        cluster.iter_mut().try_for_each(|cluster| cluster.collect_failures(&mut results))?;
        Ok(Self {
            venue,
            watcher,
            journal,
            cluster,
            stored: results.count(),
            results,
            new: 0,
            least_shown: 0,
        })
    }

    /// Adds these runs to the results. Gives the command's conclusion if it leaves some of them with Slurm.
    pub fn complete(
        &mut self,
        runner: &dyn Runner,
        runs: &[Replication],
    ) -> Result<Option<Conclusion>, Error> {
        let Self { venue, watcher, journal, cluster, results, new, least_shown, .. } = self;
        *new += runs.len();
        let step = if runs.len() < *least_shown {
            ().count("run", 0)
        } else {
            watcher.progress.count("run", runs.len())
        };
        let Some((cluster, journal)) = cluster.as_mut().zip(journal.as_mut()) else {
            workers::run(runner, runs, venue.jobs, |record| {
                watcher.check()?;
                // A failure is not kept, so that the next command tries it again.
                journal.iter_mut().filter(|_| !record.has_failed()).try_for_each(|it| it.append(&record))?;
                step(if record.has_failed() { "failed" } else { "done" });
                results.add(record);
                Ok(())
            })?;
            return Ok(None);
        };
        let left =
            cluster.run(runs, (journal, results), venue.attendance == Attendance::Wait, &|| step("done"))?;
        let text = format!(
            "detached   {} with Slurm; give the same command to collect\n",
            counted(left as u64, "run")
        );
        Ok((left > 0).then(|| Conclusion::new(text, true)))
    }

    pub fn finish(self) -> Result<(), Problem> {
        self.cluster.map_or(Ok(()), Cluster::finish)
    }
}
