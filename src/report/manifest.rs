//! `.dtn-cosim`: the list of our files in an output folder, one relative path a line. It is locked while a
//! command runs.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::input::Problem;

pub const NAME: &str = ".dtn-cosim";
const NEXT: &str = ".dtn-cosim-next";
const HEADER: &str = "dtn-cosim outputs 1";

pub struct Manifest {
    folder: PathBuf,
    file: File,
}

impl Manifest {
    /// Opens the folder's list or makes an empty one, and keeps other commands out until it is dropped.
    pub fn lock(folder: &Path, problem: impl Fn(io::Error) -> Problem) -> Result<Self, Problem> {
        let file = File::options().create(true).append(true).open(folder.join(NAME)).map_err(problem)?;
        // Some network file systems have no locks; that is no reason to refuse.
        let is_taken = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        if is_taken || file.metadata().is_ok_and(|it| it.nlink() == 0) {
            let cause = "another dtn-cosim is writing here";
            return Err(Problem::new(folder.display(), cause, "give each its own --out"));
        }
        Ok(Self { folder: folder.to_owned(), file })
    }

    /// The files that are listed in `folder`.
    pub fn read(folder: &Path) -> io::Result<Vec<String>> {
        let text = fs::read_to_string(folder.join(NAME))?;
        Ok(text.lines().filter(|&line| line != HEADER).map(str::to_owned).collect())
    }

    pub fn add(&mut self, name: &str) -> io::Result<()> {
        self.file.write_all(format!("{name}\n").as_bytes())
    }

    /// Puts a new list in the old one's place, so that a signal or a full disk leaves one of the two whole.
    pub fn replace<'a>(&mut self, names: impl Iterator<Item = &'a String>) -> io::Result<()> {
        let mut lines = Vec::from_iter(names.map(|name| format!("{name}\n")));
        lines.sort_unstable();
        let next = self.folder.join(NEXT);
        let _ = fs::remove_file(&next);
        let write = || {
            let mut file = File::options().create_new(true).append(true).open(&next)?;
            let _ = file.try_lock();
            file.write_all(format!("{HEADER}\n{}", lines.concat()).as_bytes())?;
            fs::rename(&next, self.folder.join(NAME)).map(|()| file)
        };
        self.file = write().inspect_err(|_| drop(fs::remove_file(&next)))?;
        Ok(())
    }
}
