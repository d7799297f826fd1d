//! A temporary folder that only this user can enter, and that goes however the program ends.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use super::Fault;
use super::leftovers::{Leftover, guard};

/// A socket's path has about 100 bytes, and our part of it takes up to 50.
const LONGEST_BASE: usize = 50;

pub struct PrivateFolder(PathBuf);

impl PrivateFolder {
    pub fn new() -> Result<Self, Fault> {
        let (base, mut guard) = (base_folder(), guard());
        guard.start()?;
        let permissions = fs::Permissions::from_mode(0o700);
        let folder = tempfile::Builder::new().prefix("dtn-cosim-").permissions(permissions).tempdir_in(&base);
        let refused = |error| {
            Fault::Other(format!(
                "cannot make a folder in {}: {error}; set TMPDIR to another",
                base.display()
            ))
        };
        let path = folder.map_err(refused)?.keep();
        guard.tell(true, Leftover::Folder(&path));
        Ok(Self(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for PrivateFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
        guard().tell(false, Leftover::Folder(&self.0));
    }
}

/// The usual temporary folder, unless its path would not do in a socket's address or in
/// `LD_PRELOAD`, which splits at spaces and colons.
fn base_folder() -> PathBuf {
    let usual = std::env::temp_dir();
    let usable = |text: &str| text.len() <= LONGEST_BASE && !text.contains([' ', ':', '$']);
    if usual.is_absolute() && usual.to_str().is_some_and(usable) { usual } else { PathBuf::from("/tmp") }
}
