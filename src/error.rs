use std::fmt;

use crate::input::Problem;
use crate::sim::router::RouterFailure;

/// Why a run gave no result. Its text is meant for the user.
#[derive(Debug)]
pub struct Error(Box<Kind>);

#[derive(Debug)]
enum Kind {
    Input(Problem),
    Router(RouterFailure),
    Runs { cause: String, exit_code: u8 },
}

impl Error {
    /// 2 for bad input, 3 for a router that failed.
    pub fn exit_code(&self) -> u8 {
        match *self.0 {
            Kind::Input(_) => 2,
            Kind::Router(_) => 3,
            Kind::Runs { exit_code, .. } => exit_code,
        }
    }

    /// What has failed elsewhere: some of a study's runs, or a task on a cluster.
    pub(crate) fn of_runs(cause: String, exit_code: u8) -> Self {
        Self(Box::new(Kind::Runs { cause, exit_code }))
    }

    /// Adds a line to a router's failure, to say which of several runs it was in.
    pub(crate) fn noting(mut self, line: String) -> Self {
        if let Kind::Router(failure) = &mut *self.0 {
            failure.evidence.insert(0, line);
        }
        self
    }

    pub(crate) fn on_plan(self, name: &str) -> Self {
        self.noting(format!("plan: {name}"))
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self(Box::new(Kind::Input(problem)))
    }
}

impl From<RouterFailure> for Error {
    fn from(failure: RouterFailure) -> Self {
        Self(Box::new(Kind::Router(failure)))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.0 {
            Kind::Input(problem) => problem.fmt(f),
            Kind::Router(failure) => failure.fmt(f),
            Kind::Runs { cause, .. } => cause.fmt(f),
        }
    }
}

impl std::error::Error for Error {}
