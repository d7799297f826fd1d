//! What comes of a request: an effect, or a refusal.

use serde_json::Value;

use crate::input::Problem;
use crate::job::Error;

pub enum Refusal {
    /// What is wrong, and then any further mistakes in the same request.
    Wrong(Error, Vec<Problem>),
    /// Why a careful request is not carried out.
    Doubt(String),
    Outdated,
}

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self::Wrong(error.into(), Vec::new())
    }
}

/// The mistakes in a request's fields, gathered so that all are told at once.
#[derive(Default)]
pub struct Mistakes(Vec<Problem>);

impl Mistakes {
    /// The value that was read, or a stand-in.
    pub fn or_default<T: Default>(&mut self, read: Result<T, Problem>) -> T {
        read.map_err(|problem| self.0.push(problem)).unwrap_or_default()
    }

    pub fn check(mut self) -> Result<(), Refusal> {
        if self.0.is_empty() { Ok(()) } else { Err(Refusal::Wrong(self.0.remove(0).into(), self.0)) }
    }
}

/// What a change has done to a draft.
#[derive(Default)]
pub struct Effect {
    /// In words that follow "Done:" or "Undo:".
    pub words: String,
    /// What it has made, for the answer.
    pub result: Value,
    /// Why it may be a mistake.
    pub doubt: Option<String>,
}

impl Effect {
    pub fn of(words: String) -> Self {
        Self { words, ..Self::default() }
    }
}
