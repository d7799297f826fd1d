//! Files that each run reads anew, and that must stay as they were when the study began.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::input::Problem;

#[derive(Clone)]
pub struct Watched {
    path: PathBuf,
    changed: Option<SystemTime>,
}

impl Watched {
    pub fn new(path: PathBuf) -> Self {
        Self { changed: changed_at(&path), path }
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
