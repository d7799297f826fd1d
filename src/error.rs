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
}

impl Error {
    /// 2 for bad input, 3 for a router that failed.
    pub fn exit_code(&self) -> u8 {
        match *self.0 {
            Kind::Input(_) => 2,
            Kind::Router(_) => 3,
        }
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
        }
    }
}

impl std::error::Error for Error {}
