//! The documents in the folders that `--out` writes, each as one type for its writer and its readers.
//! Folders of earlier releases lack the fields that have a default.

pub mod change;
pub mod comparison;
pub mod findings;
pub mod races;
mod run;
pub mod stress;
pub mod study;
pub mod told;
pub mod verdict;

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::Value;

pub use run::{ShowProgress, StoredRun};

use crate::input::Problem;

/// The newest version of each document that this release knows.
const FORMAT_VERSION: u64 = 1;

/// The command that wrote a folder.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FolderKind {
    Run,
    Validation,
    Verdict,
    Comparison,
    Study,
    Stress,
}

impl FolderKind {
    /// The name of the command's main file, which appears only once the command has finished.
    pub fn document(self) -> &'static str {
        match self {
            Self::Run => "summary.json",
            Self::Validation => "findings.json",
            Self::Verdict => "verdict.json",
            Self::Comparison => "compare.json",
            Self::Study => "study.json",
            Self::Stress => "stress.json",
        }
    }

    pub fn of(folder: &Path) -> Result<Self, Problem> {
        let kinds = [Self::Run, Self::Validation, Self::Verdict, Self::Comparison, Self::Study, Self::Stress];
        kinds.into_iter().find(|kind| folder.join(kind.document()).is_file()).ok_or_else(|| {
            let cause = match folder.read_dir() {
                Ok(_) => "it has no finished results".to_owned(),
                Err(error) => format!("cannot read the folder: {error}"),
            };
            let remedy =
                "give the folder that `run`, `validate`, `compare`, `study` or `stress` wrote with --out";
            Problem::new(folder.display(), cause, remedy)
        })
    }
}

pub fn damaged(path: &Path, cause: impl std::fmt::Display) -> Problem {
    Problem::new(path.display(), format!("cannot read it: {cause}"), "run the command that wrote it again")
}

pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T, Problem> {
    let file = File::open(path).map_err(|error| damaged(path, error))?;
    let document: Value =
        serde_json::from_reader(BufReader::new(file)).map_err(|error| damaged(path, error))?;
    match document["format_version"].as_u64() {
        None => Err(damaged(path, "it has no format_version, so dtn-cosim did not write it")),
        Some(version) if version > FORMAT_VERSION => Err(Problem::new(
            path.display(),
            format!("its format version is {version}, and this release knows {FORMAT_VERSION}"),
            "use a newer dtn-cosim",
        )),
        Some(_) => serde_json::from_value(document).map_err(|error| damaged(path, error)),
    }
}
