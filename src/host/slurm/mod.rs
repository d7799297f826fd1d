//! Job arrays on a Slurm cluster with a shared file system. Each task is this very command again.

mod queue;
mod request;

use std::collections::{BTreeSet, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

use queue::Queue;
pub use request::Request;

use super::{Supervision, delay_the_end};
use crate::input::Problem;

/// Slurm signals a task and its routers at once. A task that is still there after this long was
/// not being cancelled, so its routers' deaths are real failures.
pub const CANCELLATION_GRACE: Duration = Duration::from_secs(1);
/// Submissions in a row that give no result, after which the work counts as failed.
pub const MOST_TRIES: usize = 3;

/// The batch script. Its arguments are the whole command, so no text of the user's is ever read by a shell.
const SCRIPT: &str = "#!/bin/sh\nexec \"$@\"\n";
const SCRIPT_FILE: &str = "task.sh";
/// A controller that is restarting does not answer for a while.
const MOST_SILENCE: Duration = Duration::from_secs(300);
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(30)];
const USUAL_REASONS: [&str; 6] = ["", "None", "Priority", "Resources", "JobArrayTaskLimit", "Prolog"];

/// The jobs of one `--out` folder.
pub struct Jobs<'a> {
    pub out: PathBuf,
    request: &'a Request,
    queue: Queue,
    cpus: usize,
    supervision: Supervision,
    pause: Duration,
    last_answer: Option<Instant>,
    reasons_told: HashSet<String>,
    /// When the queue was first seen to have none of them.
    empty_since: Option<Instant>,
}

/// Which task of its array this process is, if it is one.
pub fn task_number() -> Option<u64> {
    env::var("SLURM_ARRAY_TASK_ID").ok()?.parse().ok()
}

/// Gives a task what `read` finds, as soon as the shared file system shows it.
pub fn await_file<T>(request: &Request, read: impl Fn() -> Option<T>) -> Option<T> {
    let started = Instant::now();
    loop {
        match read() {
            None if started.elapsed() < request.file_lag() => thread::sleep(PAUSES[0]),
            found => return found,
        }
    }
}

/// Where a task of the array whose order is in `folder` leaves its output.
fn log_of(folder: &Path, task: u64) -> PathBuf {
    folder.join(format!("{task}.log"))
}

/// The error for work that `MOST_TRIES` arrays have left undone, the last with its logs in `folder`.
pub fn hopeless(folder: &Path, tasks: u64) -> Problem {
    let mut logs = (0..tasks).filter_map(|task| fs::read_to_string(log_of(folder, task)).ok());
    let said = logs.find(|log| !log.trim().is_empty()).unwrap_or("nothing".into());
    let cause = format!("{MOST_TRIES} jobs in a row ended without a result; the last said: {}", said.trim());
    let remedy = "give them more time or memory, and see that every node has these files and this program";
    Problem::new("--slurm", cause, remedy)
}

impl<'a> Jobs<'a> {
    pub fn new(
        request: &'a Request,
        out: &Path,
        cpus: usize,
        supervision: Supervision,
    ) -> Result<Self, Problem> {
        let problem = |cause: String| Problem::new(out.display(), cause, "give another --out");
        let out = out.canonicalize().map_err(|error| problem(format!("cannot open it: {error}")))?;
        if out.to_str().is_none_or(|path| path.contains(['\\', '\n'])) {
            return Err(problem("Slurm cannot write logs under a path with such characters".into()));
        }
        let (last_answer, reasons_told) = Default::default();
        let queue = Queue::of(&out, request.clusters());
        Ok(Self {
            out,
            request,
            queue,
            cpus,
            supervision,
            pause: PAUSES[0],
            last_answer,
            reasons_told,
            empty_since: None,
        })
    }

    pub fn cancel(&self) -> Result<(), Problem> {
        self.queue.cancel()
    }

    /// Does `work`, which should watch [`Self::is_interrupted`]. If it is interrupted, the jobs are cancelled.
    pub fn cancelling_on_interrupt<T, E: From<Problem>>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let _delay = delay_the_end();
        let result = work(self);
        if !self.is_interrupted() {
            return result;
        }
        let cancelled = "cancelled the jobs; the same command goes on from here".to_owned();
        (self.supervision.notify)(&self.cancel().map_or_else(|problem| problem.to_string(), |()| cancelled));
        Err(Problem::new("--slurm", "it was interrupted", "give the same command again").into())
    }

    pub fn is_interrupted(&self) -> bool {
        self.supervision.cancellation.is_cancelled()
    }

    /// Whether any job has yet to end. `None` while a controller that has answered before is silent.
    pub fn are_queued(&mut self) -> Result<Option<bool>, Problem> {
        let reasons = match self.queue.reasons() {
            Ok(reasons) => reasons,
            Err(_) if self.last_answer.is_some_and(|last| last.elapsed() <= MOST_SILENCE) => return Ok(None),
            Err(problem) => return Err(problem),
        };
        self.last_answer = Some(Instant::now());
        for reason in reasons.iter().filter(|reason| !USUAL_REASONS.contains(&&***reason)) {
            if self.reasons_told.insert(reason.clone()) {
                (self.supervision.notify)(&format!("Slurm says of a job: {reason}"));
            }
        }
        Ok(Some(!reasons.is_empty()))
    }

    /// Whether the missing results of jobs that have left the queue may yet show. They
    /// will not if Slurm says that all the `tasks` concerned have failed, whose array has its order in `folder`.
    pub fn may_files_lag(&mut self, folder: &Path, tasks: &BTreeSet<u64>) -> bool {
        if !self.queue.has_had_jobs()
            || tasks.is_empty()
            || tasks.is_subset(&self.queue.failed_tasks(&folder.join(SCRIPT_FILE)))
        {
            return false;
        }
        self.pause = PAUSES[0] * 4;
        if self.empty_since.is_none() {
            let seconds = self.request.file_lag().as_secs_f64();
            (self.supervision.notify)(&format!(
                "the jobs have ended; waiting up to {seconds} s for the rest of their results to show"
            ));
        }
        self.empty_since.get_or_insert_with(Instant::now).elapsed() < self.request.file_lag()
    }

    /// Forgets the jobs, once all their results are in.
    pub fn finish(&self) {
        self.queue.forget_jobs();
    }

    /// Sleeps a little longer each time, to spare the controller.
    pub fn pause(&mut self) {
        let until = Instant::now() + self.pause;
        while Instant::now() < until && !self.is_interrupted() {
            thread::sleep(PAUSES[0] / 5);
        }
        self.pause = self.pause.mul_f64(1.1).min(PAUSES[1]);
    }

    pub fn tasks_for(&self, pieces: usize) -> Result<u64, Problem> {
        Ok(self.queue.array_limit()?.min(self.request.most_tasks()).min(pieces as u64))
    }

    /// Each task gets `--task FOLDER`, where it finds its order and leaves its log. `what` is for
    /// the user.
    pub fn submit(&mut self, folder: &Path, tasks: u64, what: &str) -> Result<(), Problem> {
        let script = folder.join(SCRIPT_FILE);
        let program =
            fs::write(&script, SCRIPT).and_then(|()| env::current_exe()).map_err(|it| self.problem(it))?;
        let mut options = self.request.arguments(tasks);
        options.push(format!("--cpus-per-task={}", self.cpus));
        options.push(format!("--output={}/%a.log", folder.to_string_lossy().replace('%', "%%")));
        let mut own = env::args_os().skip(1);
        let mut command: Vec<OsString> = vec![script.into(), program.into()];
        command.extend(own.next().into_iter().chain(["--task".into(), folder.into()]).chain(own));
        let job = self.queue.submit(options, command).inspect_err(|_| drop(fs::remove_dir_all(folder)))?;
        let noun = if tasks == 1 { "task" } else { "tasks" };
        (self.supervision.notify)(&format!(
            "submitted {what}, in {tasks} {noun}, as job {job} ({})",
            self.queue.name
        ));
        (self.pause, self.empty_since) = (PAUSES[0], None);
        Ok(())
    }

    pub fn problem(&self, error: io::Error) -> Problem {
        Problem::cannot("prepare the jobs", self.out.display(), "fix that, or give another --out")(error)
    }
}
