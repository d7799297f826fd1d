//! Writes files whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::input::Problem;

#[derive(Clone, PartialEq)]
pub struct NewFile {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
    /// Whether it may replace no other.
    pub must_be_new: bool,
}

/// A file's next content, on disk beside it.
struct Staged {
    path: PathBuf,
    file: NamedTempFile,
}

impl Staged {
    /// Follows a symbolic link, and keeps the permissions of the file that it is to replace.
    fn new(path: &Path, bytes: &[u8]) -> io::Result<Self> {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let permissions = path.metadata().map_or(fs::Permissions::from_mode(0o666), |it| it.permissions());
        if permissions.readonly() {
            return Err(io::Error::other("it is read-only"));
        }
        let mut file =
            tempfile::Builder::new().permissions(permissions).tempfile_in(path.parent().unwrap_or(&path))?;
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        Ok(Self { path, file })
    }

    fn put_in_place(self, must_be_new: bool) -> io::Result<()> {
        let Self { path, file } = self;
        Ok(if must_be_new { file.persist_noclobber(&path) } else { file.persist(&path) }.map(drop)?)
    }
}

/// Writes all of the bytes or nothing. A file that `must_be_new` replaces none.
pub fn write_atomically(path: &Path, bytes: &[u8], must_be_new: bool) -> io::Result<()> {
    Staged::new(path, bytes)?.put_in_place(must_be_new)
}

/// Writes all of the files or none. The old contents are staged too, so that going back needs no room on the disk.
pub fn write_together(files: &[NewFile]) -> Result<(), Problem> {
    let problem = |file: &NewFile, error| {
        let remedy = "nothing is saved; check its permissions and the disk, or save under another name";
        Problem::cannot::<io::Error>("write it", file.path.display(), remedy)(error)
    };
    let stage = |file: &NewFile| {
        let old = (!file.must_be_new).then(|| Staged::new(&file.path, &fs::read(&file.path)?)).transpose()?;
        Ok((Staged::new(&file.path, &file.bytes)?, old))
    };
    let staged = files.iter().map(|file| stage(file).map_err(|error| problem(file, error)));
    let mut replaced = Vec::<(&NewFile, Option<Staged>)>::new();
    for (file, (new, old)) in files.iter().zip(staged.collect::<Result<Vec<_>, _>>()?) {
        if let Err(error) = new.put_in_place(file.must_be_new) {
            for (file, old) in replaced {
                let _ = old.map_or_else(|| fs::remove_file(&file.path), |old| old.put_in_place(false));
            }
            return Err(problem(file, error));
        }
        replaced.push((file, old));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_fails_at_the_last_moment_takes_the_others_back() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        ["old", "taken"].iter().for_each(|name| fs::write(path(name), name).unwrap());
        let files = [("old", false), ("new", true), ("taken", true)].map(|(name, must_be_new)| NewFile {
            path: path(name),
            bytes: b"ours".into(),
            must_be_new,
        });
        assert!(write_together(&files).unwrap_err().place.ends_with("taken"));
        assert_eq!(["old", "taken"].map(|name| fs::read_to_string(path(name)).unwrap()), ["old", "taken"]);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}
