//! What a user asks for. The command line, the server and the library all come here, and each job takes its
//! progress and its cancellation from a [`Watcher`].

pub mod change;
pub mod compare;
pub mod config_check;
pub mod doctor;
pub mod emulate;
mod error;
pub mod estimate;
pub mod init;
mod options;
pub mod races;
pub mod repair;
pub mod run;
pub mod stress;
pub mod study;
pub mod validate;
mod watcher;

pub use error::Error;
pub use options::{RouterOptions, ScenarioInput, SlurmUse, claim_folder};
pub use watcher::{Counter, Followed, Progress, Watcher};

use crate::host::delay_the_end;
use crate::input::Problem;
use crate::report::OutputFolder;

pub trait Job {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error>;
}

/// What a job has come to.
pub struct Conclusion {
    /// The result, as text for a person.
    pub report: String,
    /// Whether every check held. It is an error if there is a result although part of the work has failed.
    pub verdict: Result<bool, Error>,
}

impl Conclusion {
    fn new(report: String, passed: bool) -> Self {
        Self { report, verdict: Ok(passed) }
    }

    /// Makes the files of the job's folder appear, unless it has been cancelled, and says where they are.
    fn published(mut self, folder: Option<OutputFolder>, watcher: &Watcher) -> Result<Self, Error> {
        watcher.check()?;
        if let Some(mut folder) = folder {
            self.report += &format!("outputs    {}\n", folder.path().display());
            publish(&mut folder)?;
        }
        Ok(self)
    }
}

pub fn publish(folder: &mut OutputFolder) -> Result<(), Problem> {
    // Ctrl-C must not come between the old results and the new.
    let _delay = delay_the_end();
    folder.publish().map_err(folder.problem())
}

/// A job's threads are its own, so that it leaves the rest of its process alone.
fn pool(threads: usize, command: &str) -> Result<rayon::ThreadPool, Problem> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(Problem::cannot("start its threads", command, "raise `ulimit -u`"))
}
