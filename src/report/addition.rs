//! Adds a file to a finished output folder, so that the next command to write there removes it too.

use std::path::{Path, PathBuf};

use super::folder::{is_of_kind, write_whole};
use super::manifest::Manifest;
use crate::input::Problem;

const REMEDY: &str = "copy the folder to where you can write";

pub struct Addition {
    path: PathBuf,
    mark: &'static str,
    /// The locked list of our files, and the line that it lacks. A copied folder may have no list.
    manifest: Option<(Manifest, Option<String>)>,
}

impl Addition {
    /// Keeps other commands out of the folder. A file of that name is replaced only if it has `mark`.
    pub fn begin(folder: &Path, name: &str, mark: &'static str) -> Result<Self, Problem> {
        let path = folder.join(name);
        if path.symlink_metadata().is_ok_and(|found| !found.is_file() || !is_of_kind(&path, mark)) {
            let cause = "it is there already, and dtn-cosim did not write it";
            return Err(Problem::new(path.display(), cause, "move it away"));
        }
        let mut manifest = None;
        if let Some((home, listed, line)) = listing(folder, name) {
            let locked = Manifest::lock(&home, Problem::cannot("write it", path.display(), REMEDY))?;
            manifest = Some((locked, (!listed.contains(&line)).then_some(line)));
        }
        Ok(Self { path, mark, manifest })
    }

    pub fn finish(mut self, text: String) -> Result<PathBuf, Problem> {
        if let Some((manifest, Some(line))) = &mut self.manifest {
            manifest.add(line).map_err(Problem::cannot("write it", self.path.display(), REMEDY))?;
        }
        write_whole(&self.path, self.mark, || Ok(text))?;
        Ok(self.path)
    }
}

/// Where the folder's files are listed, that list, and the line for `name` in it. One run of a
/// comparison is listed in the folder above.
fn listing(folder: &Path, name: &str) -> Option<(PathBuf, Vec<String>, String)> {
    let folder = folder.canonicalize().ok()?;
    if let Ok(listed) = Manifest::read(&folder) {
        return Some((folder, listed, name.to_owned()));
    }
    let (home, prefix) = (folder.parent()?, format!("{}/", folder.file_name()?.to_str()?));
    let listed = Manifest::read(home).ok()?;
    let is_ours = listed.iter().any(|line| line.starts_with(&prefix));
    is_ours.then(|| (home.to_owned(), listed, prefix + name))
}
