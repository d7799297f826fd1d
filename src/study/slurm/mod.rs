//! Has a Slurm cluster do a study's runs, as job arrays on a shared file system.

mod commands;
mod order;
mod request;
mod submissions;

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use signal_hook::consts::{SIGINT, SIGTERM};

pub use order::do_task;
pub use request::Request;

use super::points::Replication;
use super::results::Record;
use super::{Journal, Results};
use crate::input::Problem;
use crate::report::terminal::counted;
use commands::Queue;
use order::Order;
use submissions::Submissions;

/// Its arguments are the whole command, so that no text of the user's is ever read by a shell.
const SCRIPT: &str = "#!/bin/sh\nexec \"$@\"\n";
/// A controller that is restarting does not answer for a while.
const MOST_SILENCE: Duration = Duration::from_secs(300);
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(30)];
const USUAL_REASONS: [&str; 6] = ["", "None", "Priority", "Resources", "JobArrayTaskLimit", "Prolog"];

pub struct Cluster<'a> {
    request: &'a Request,
    queue: Queue,
    /// Its folder has a numbered one for each submission.
    failures: Journal,
    cpus: usize,
    is_interrupted: Arc<AtomicBool>,
    note: fn(&str),
}

impl<'a> Cluster<'a> {
    pub fn new(request: &'a Request, out: &Path, cpus: usize, note: fn(&str)) -> Result<Self, Problem> {
        let problem = |cause: String| Problem::new(out.display(), cause, "give another --out");
        let out = out.canonicalize().map_err(|error| problem(format!("cannot open it: {error}")))?;
        if out.to_str().is_none_or(|path| path.contains(['\\', '\n'])) {
            return Err(problem("Slurm cannot write logs under a path with such characters".into()));
        }
        let failures = Journal::at(Journal::of_study(&out).folder().join("slurm"));
        let (queue, is_interrupted) = (Queue::of(&out), Arc::default());
        Ok(Self { request, queue, failures, cpus, is_interrupted, note })
    }

    pub fn cancel(&self) -> Result<(), Problem> {
        self.queue.cancel()
    }

    /// The failures that tasks have met since the study was last complete.
    pub fn collect_failures(&mut self, results: &mut Results) -> Result<(), Problem> {
        self.failures.collect(results)
    }

    /// Forgets the orders, and the failures, which the next command then tries again.
    pub fn finish(self) -> Result<(), Problem> {
        self.failures.discard()
    }

    /// Gives how many of `runs` are still out, which is none unless it is not to wait. `done` hears
    /// of each run. Ctrl-C cancels the jobs and ends the program.
    pub fn run(
        &mut self,
        runs: &[Replication],
        (journal, results): (&mut Journal, &mut Results),
        waits: bool,
        done: &dyn Fn(),
    ) -> Result<usize, Problem> {
        // The program's own handler ends it as soon as it gets this lock.
        let delay_of_the_end = crate::router::guard();
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, self.is_interrupted.clone())
                .map_err(|it| journal.problem(it))?;
        }
        let left = self.follow(runs.iter().collect(), (journal, results), waits, done);
        if self.is_interrupted.load(Ordering::Relaxed) {
            let cancelled = "cancelled the study's jobs; the same command goes on from here".to_owned();
            (self.note)(&self.cancel().map_or_else(|problem| problem.to_string(), |()| cancelled));
            drop(delay_of_the_end);
            loop {
                thread::park();
            }
        }
        left
    }

    fn follow(
        &mut self,
        mut left: Vec<&Replication>,
        (journal, results): (&mut Journal, &mut Results),
        waits: bool,
        done: &dyn Fn(),
    ) -> Result<usize, Problem> {
        let (mut pause, mut heard, mut told) = (PAUSES[0], None::<Instant>, HashSet::new());
        let mut is_obsolete = self.submissions().latest_has_any(&left) == Some(false);
        while !self.is_interrupted.load(Ordering::Relaxed) {
            // The queue first: a job that has left it has written all that it will.
            let reasons = match self.queue.reasons() {
                Err(problem) if heard.is_none_or(|heard| heard.elapsed() > MOST_SILENCE) => {
                    return Err(problem);
                }
                answer => answer.ok().inspect(|_| heard = Some(Instant::now())),
            };
            journal.collect(results)?;
            self.collect_failures(results)?;
            left.retain(|run| results.get(run).inspect(|_| done()).is_none());
            match reasons {
                _ if left.is_empty() => break,
                Some(reasons) if reasons.is_empty() || is_obsolete => {
                    if !reasons.is_empty() {
                        self.cancel()?;
                    }
                    if let Some(failure) = self.submissions().hopelessness(&left) {
                        let failed = |run: &Replication| {
                            Record::new(&run.point.fingerprint, run.number, Err(failure.clone()))
                        };
                        left.iter().try_for_each(|run| self.failures.append(&failed(run)))?;
                        continue;
                    }
                    self.submit(&left)?;
                    (pause, is_obsolete) = (PAUSES[0], false);
                }
                reasons => {
                    let unusual = reasons.into_iter().flatten().filter(|it| !USUAL_REASONS.contains(&&**it));
                    unusual
                        .filter(|it| told.insert(it.clone()))
                        .for_each(|it| (self.note)(&format!("Slurm says of a job: {it}")));
                }
            }
            if !waits {
                break;
            }
            let until = Instant::now() + pause;
            while Instant::now() < until && !self.is_interrupted.load(Ordering::Relaxed) {
                thread::sleep(PAUSES[0] / 5);
            }
            pause = pause.mul_f64(1.1).min(PAUSES[1]);
        }
        Ok(left.len())
    }

    fn submissions(&self) -> Submissions<'_> {
        Submissions(self.failures.folder())
    }

    fn submit(&self, runs: &[&Replication]) -> Result<(), Problem> {
        let tasks = commands::array_limit()?.min(self.request.most_tasks()).min(runs.len() as u64);
        let is_again = self.submissions().latest_has_any(runs) == Some(true);
        let program = env::current_exe().map_err(|error| self.failures.problem(error))?;
        let folder = self.submissions().next_folder();
        let script = folder.join("task.sh");
        fs::create_dir_all(&folder)
            .and_then(|()| fs::write(&script, SCRIPT))
            .and_then(|()| Order::new(runs, tasks).write(&folder))
            .map_err(|error| self.failures.problem(error))?;

        let mut options = self.request.arguments(tasks);
        options.push(format!("--cpus-per-task={}", self.cpus));
        options.push(format!("--output={}/%a.log", folder.to_string_lossy().replace('%', "%%")));
        // A task is this very command, told which order to work on.
        let mut command: Vec<OsString> = vec![script.into(), program.into()];
        command.extend(["study".into(), "--task".into(), folder.clone().into()]);
        command.extend(env::args_os().skip(2));
        let job = self.queue.submit(options, command).inspect_err(|_| drop(fs::remove_dir_all(&folder)))?;
        let [runs, tasks] =
            [(runs.len() as u64, "run"), (tasks, "task")].map(|(count, noun)| counted(count, noun));
        let again = if is_again { " again" } else { "" };
        (self.note)(&format!("submitted {runs}{again}, in {tasks}, as job {job} ({})", self.queue.name));
        Ok(())
    }
}
