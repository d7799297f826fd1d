//! Who is watching a job: what they are told of it, and how they stop it.

use std::sync::Arc;

use super::{Conclusion, Error, Job};
use crate::host::{Cancellation, Supervision};
use crate::input::{Problem, Remarks};
use crate::router::Gauge;
use crate::scenario::EngineKind;
use crate::sim::Coverage;
use crate::units::Time;

/// Hears of each step of some work, with a few words on it. The work is over when this is dropped.
pub type Counter = Box<dyn Fn(&str) + Send + Sync>;

/// Hears how a job is going, from any of its threads. By default it does nothing.
pub trait Progress: Send + Sync {
    fn note(&self, _text: &str) {}

    fn warn(&self, _warning: &Problem) {}

    /// Work of `total` steps begins, each of which is one `unit`.
    fn count(&self, _unit: &'static str, _total: usize) -> Counter {
        Box::new(|_| {})
    }

    /// A run begins. It is over when the result is dropped.
    fn follow(&self, _run: Followed) -> Box<dyn Send> {
        Box::new(())
    }
}

impl Progress for () {}

/// A run, and the gauge that says how far it has come.
pub struct Followed {
    pub gauge: Arc<Gauge>,
    pub duration: Time,
    pub expected_bundles: u64,
    pub coverage: Coverage,
    pub engine: EngineKind,
}

#[derive(Clone)]
pub struct Watcher {
    pub progress: Arc<dyn Progress>,
    pub cancellation: Cancellation,
}

impl Watcher {
    /// A watcher who hears nothing.
    pub fn silent() -> Self {
        Self { progress: Arc::new(()), cancellation: Cancellation::default() }
    }

    /// Does a job. Whatever a cancellation makes it fail with, the error is [`Error::Cancelled`].
    pub fn run(&self, job: impl Job) -> Result<Conclusion, Error> {
        job.work(self).or_else(|error| self.check().and(Err(error)))
    }

    /// Fails if the job has been cancelled.
    pub(super) fn check(&self) -> Result<(), Error> {
        if self.cancellation.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub(super) fn tell(&self, Remarks { warnings, notes }: &Remarks) {
        warnings.iter().for_each(|warning| self.progress.warn(warning));
        notes.iter().for_each(|note| self.progress.note(note));
    }

    pub(super) fn supervision(&self) -> Supervision {
        let (progress, cancellation) = (self.progress.clone(), self.cancellation.clone());
        Supervision {
            notify: Arc::new(move |text| progress.note(text)),
            cancellation,
            ..Supervision::default()
        }
    }
}
