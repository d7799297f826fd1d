//! Real routers' answers on disk, one file for each node of a run. The cache only saves time, so
//! nothing that goes wrong with it fails a run.

mod key;
mod recording;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::SystemTime;
use std::{cmp, env};

use sha2::{Digest, Sha256};

pub use key::{Files, Key};
pub use recording::Recording;

use crate::input::Problem;
use crate::units::Size;

const HEADER: &[u8] = b"dtn-cosim answers 1\n";
const SIZE_VARIABLE: &str = "DTN_COSIM_CACHE_SIZE";
const USUAL_LIMIT: Size = Size(1 << 30);
/// The folder is looked over each time that this part of the limit has been written.
const PRUNES_PER_LIMIT: u64 = 16;

pub struct Cache {
    pub folder: PathBuf,
    pub limit: Size,
    /// How many bytes have been written since the folder was last looked over.
    written: AtomicU64,
}

impl Cache {
    /// The user's own folder for it, unless they have no home.
    pub fn usual_folder() -> Option<PathBuf> {
        let given = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        Some(given.or_else(|| Some(env::home_dir()?.join(".cache")))?.join("dtn-cosim"))
    }

    /// The cache keeps to a folder of its own in `folder`, since it removes old files.
    pub fn in_folder(folder: PathBuf) -> Result<Self, Problem> {
        let limit = env::var(SIZE_VARIABLE).map_or(Ok(USUAL_LIMIT), |text| {
            Size::parse(&text)
                .map_err(|error| Problem::new(SIZE_VARIABLE, format!("it {error}"), "write one like 500MB"))
        })?;
        Ok(Self { folder: folder.join("answers"), limit, written: 0.into() })
    }

    /// The content of an entry, unless that is missing or damaged.
    pub fn load(&self, name: &str) -> Option<Vec<u8>> {
        let path = self.folder.join(name);
        let stored = fs::read(&path).ok()?;
        let (checksum, content) = stored.strip_prefix(HEADER)?.split_at_checked(32)?;
        let _ = File::open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        (checksum == checksum_of(name, content)).then(|| content.to_vec())
    }

    /// Others see the old entry or the new one, never a part.
    pub fn store(&self, name: &str, content: &[u8]) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
        [HEADER, &checksum_of(name, content), content].iter().try_for_each(|part| file.write_all(part))?;
        file.persist(self.folder.join(name))?;
        if self.written.fetch_add(content.len() as u64, Relaxed) > self.limit.0 / PRUNES_PER_LIMIT {
            self.prune();
        }
        Ok(())
    }

    /// Every entry with its size, the last used first. Those left half written count too.
    pub fn entries(&self) -> Vec<(PathBuf, u64)> {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let is_ours = |name: &str| {
            name.starts_with(".tmp") || (name.len() == 64 && name.bytes().all(|it| it.is_ascii_hexdigit()))
        };
        let ours = files.filter(|file| file.file_name().to_str().is_some_and(is_ours));
        let mut entries: Vec<_> =
            ours.filter_map(|file| Some((file.path(), file.metadata().ok()?))).collect();
        entries.sort_by_key(|(_, metadata)| cmp::Reverse(metadata.modified().ok()));
        entries.into_iter().map(|(path, metadata)| (path, metadata.len())).collect()
    }

    fn prune(&self) {
        self.written.store(0, Relaxed);
        let mut room = self.limit.0;
        for (path, size) in self.entries() {
            match room.checked_sub(size) {
                Some(left) => room = left,
                None => _ = fs::remove_file(path),
            }
        }
    }
}

/// The checksum covers the name, so that an entry cannot pass for another.
fn checksum_of(name: &str, content: &[u8]) -> [u8; 32] {
    Sha256::new().chain_update(name).chain_update(content).finalize().into()
}

impl Drop for Cache {
    fn drop(&mut self) {
        if *self.written.get_mut() > 0 {
            self.prune();
        }
    }
}
