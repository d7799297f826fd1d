//! Files that each run reads anew, and that must stay as they were when the study began.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::input::Problem;
use crate::router::{RouterSpec, program_on_path};

#[derive(Clone)]
pub struct Watched {
    path: PathBuf,
    changed: Option<SystemTime>,
}

impl Watched {
    pub fn new(path: PathBuf) -> Self {
        Self { changed: changed_at(&path), path }
    }

    pub fn programs_of(spec: &RouterSpec) -> Vec<Self> {
        let paths = match spec {
            RouterSpec::Hdtn { program, .. } => vec![program.clone()],
            RouterSpec::Ion(tree) => crate::router::ion::code(tree),
            // Later words may name files that the router writes.
            RouterSpec::Exec { words, folder } => {
                let first = words.iter().map(|word| folder.join(word)).find(|path| path.is_file());
                words.iter().filter_map(|word| program_on_path(word)).chain(first).collect()
            }
            RouterSpec::Bundled(_) => Vec::from_iter(std::env::current_exe()),
            RouterSpec::Builtin(_) => Vec::new(),
        };
        paths.into_iter().map(Self::new).collect()
    }

    pub fn check(&self) -> Result<(), Problem> {
        if changed_at(&self.path) == self.changed {
            return Ok(());
        }
        Err(Problem::new(self.path.display(), "it changed during the study", "run the study again"))
    }
}

fn changed_at(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|found| found.modified()).ok()
}
