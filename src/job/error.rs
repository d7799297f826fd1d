use std::fmt;
use std::time::Duration;

use crate::input::{ErrorSource, Problem};
use crate::sim::Halt;
use crate::sim::router::RouterFailure;
use crate::units::Time;

/// Why a run gave no result. Its text is meant for the user.
///
/// ```
/// use dtn_cosim::Error;
///
/// match dtn_cosim::simulate("no-such-file.toml", "builtin") {
///     Err(Error::Input { place, .. }) => assert_eq!(place, "no-such-file.toml"),
///     other => panic!("expected bad input, got {other:?}"),
/// }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// A scenario, a plan, an option or an injected change is wrong, or a file cannot be used.
    #[non_exhaustive]
    Input {
        /// The file and line, or the option.
        place: String,
        /// What is wrong.
        cause: String,
        /// What to do about it.
        remedy: String,
        #[doc(hidden)]
        source: ErrorSource,
    },
    /// The run would take more work than the scenario's `[limits]` allow.
    #[non_exhaustive]
    Limit {
        /// The limit's key.
        place: String,
        /// What takes the work.
        cause: String,
        /// What to do about it.
        remedy: String,
        #[doc(hidden)]
        source: ErrorSource,
    },
    /// The outputs could not be written.
    #[non_exhaustive]
    Output {
        /// The folder, or the option that names it.
        place: String,
        /// What the operating system said.
        cause: String,
        /// What to do about it.
        remedy: String,
        #[doc(hidden)]
        source: ErrorSource,
    },
    /// A router would not start, died, hung or sent nonsense.
    #[non_exhaustive]
    Router {
        /// Whose router it was. `None` if the run had not begun.
        node: Option<u64>,
        /// The simulated time. `None` if the run had not begun.
        time: Option<Duration>,
        /// What it did.
        cause: String,
        /// Further lines: its exit status, its last output, and the path of its log.
        evidence: Vec<String>,
        #[doc(hidden)]
        source: ErrorSource,
    },
    /// Some runs of a study, or a task on a cluster, have failed. Only the program gives this.
    #[doc(hidden)]
    #[non_exhaustive]
    Runs { cause: String, exit_code: u8 },
    /// The job was cancelled. Only the program gives this.
    #[doc(hidden)]
    Cancelled,
}

impl Error {
    /// The program's exit code for it: 3 for a router that failed, and otherwise 2.
    pub fn exit_code(&self) -> u8 {
        match *self {
            Self::Input { .. } | Self::Limit { .. } | Self::Output { .. } | Self::Cancelled => 2,
            Self::Router { .. } => 3,
            Self::Runs { exit_code, .. } => exit_code,
        }
    }

    pub(crate) fn of_runs(cause: String, exit_code: u8) -> Self {
        Self::Runs { cause, exit_code }
    }

    pub(crate) fn of_output(Problem { place, cause, remedy, source, .. }: Problem) -> Self {
        Self::Output { place, cause, remedy, source }
    }

    /// Adds a line to a router's failure, to say which of several runs it was in.
    pub(crate) fn noting(mut self, line: String) -> Self {
        if let Self::Router { evidence, .. } = &mut self {
            evidence.insert(0, line);
        }
        self
    }

    /// The limit that a router has met, if that is why it failed.
    pub(crate) fn fault(&self) -> Option<&crate::host::Fault> {
        std::error::Error::source(self)?.downcast_ref()
    }

    pub(crate) fn on_plan(self, name: &str) -> Self {
        self.noting(format!("plan: {name}"))
    }
}

impl From<Problem> for Error {
    fn from(Problem { place, cause, remedy, source, .. }: Problem) -> Self {
        Self::Input { place, cause, remedy, source }
    }
}

impl From<RouterFailure> for Error {
    fn from(RouterFailure { cause, at, evidence, source }: RouterFailure) -> Self {
        Self::Router {
            node: at.map(|(node, _)| node.0),
            time: at.map(|(_, time)| time.duration()),
            cause,
            evidence,
            source,
        }
    }
}

impl From<Halt> for Error {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Router(failure) => failure.into(),
            Halt::Input(problem) => problem.into(),
            Halt::Limit(Problem { place, cause, remedy, source, .. }) => {
                Self::Limit { place, cause, remedy, source }
            }
            Halt::Cancelled => Self::Cancelled,
            Halt::History(error) => {
                let remedy = "free some space, shorten the run, or leave out --out";
                Self::of_output(Problem::cannot("write the outputs", "--out", remedy)(error))
            }
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.clone() {
            Self::Input { place, cause, remedy, .. }
            | Self::Limit { place, cause, remedy, .. }
            | Self::Output { place, cause, remedy, .. } => Problem::new(place, cause, remedy).fmt(f),
            Self::Router { node, time, cause, evidence, source } => {
                let at = node.map(crate::units::NodeId).zip(time.map(Time::of_duration));
                RouterFailure { cause, at, evidence, source }.fmt(f)
            }
            Self::Runs { cause, .. } => cause.fmt(f),
            Self::Cancelled => Halt::Cancelled.fmt(f),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Input { source, .. }
            | Self::Limit { source, .. }
            | Self::Output { source, .. }
            | Self::Router { source, .. } => source.get(),
            Self::Runs { .. } | Self::Cancelled => None,
        }
    }
}
