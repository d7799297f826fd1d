//! `races.json`.

use serde::Serialize;

#[derive(Serialize)]
pub struct Races {
    pub format_version: u32,
    pub router: String,
    /// The scenario has run under each order of threads from 1 to this.
    pub seeds: u64,
    pub passed: bool,
    /// Those that fail come first, and then the commonest.
    pub outcomes: Vec<Outcome>,
}

#[derive(Serialize)]
pub struct Outcome {
    pub failed: bool,
    pub facts: Vec<String>,
    /// The error with which the first of its seeds ends, if that does.
    pub failure: Option<String>,
    /// The command that runs the first of its seeds.
    pub command: String,
    pub seeds: Vec<u64>,
}
