//! Does runs side by side on this machine.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::Runner;
use super::points::Replication;
use super::results::Record;
use crate::input::Problem;
use crate::job::Error;

/// Gives each record to `keep` as it comes, and stops early only if that fails.
pub fn run(
    runner: &dyn Runner,
    runs: &[Replication],
    jobs: usize,
    keep: impl FnMut(Record) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    let workers = jobs.min(runs.len());
    let (next, keep) = (AtomicUsize::new(0), Mutex::new(keep));
    let take_runs = || {
        while let Some(run) = runs.get(next.fetch_add(1, Ordering::Relaxed)) {
            let record = runner.run(run);
            keep.lock().unwrap_or_else(PoisonError::into_inner)(record)?;
        }
        Ok(())
    };
    // A run consults its routers in the pool that it is in. With a pool for each worker, no run
    // waits for a thread that another has, and `jobs` is a true limit.
    let work = || {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs / workers).build();
        let pool = pool.map_err(Problem::cannot("start a pool of threads", "--jobs", "ask for fewer"));
        let result = pool.map_err(Error::from).and_then(|pool| pool.install(take_runs));
        result.inspect_err(|_| next.store(runs.len(), Ordering::Relaxed))
    };
    thread::scope(|scope| {
        let started: Vec<_> =
            (0..workers).map(|_| thread::Builder::new().spawn_scoped(scope, work)).collect();
        started.into_iter().try_for_each(|worker| {
            let worker = worker.map_err(Problem::cannot("start a thread", "--jobs", "ask for fewer"))?;
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    })
}
