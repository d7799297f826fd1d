//! What shows that a file has been replaced or written to, without reading it.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// Its place on the disk, its length, and the times of its last changes.
pub type Stamp = (u64, u64, [i64; 4]);

pub fn stamp(path: &Path) -> io::Result<Stamp> {
    let it = path.metadata()?;
    Ok((it.ino(), it.len(), [it.mtime(), it.mtime_nsec(), it.ctime(), it.ctime_nsec()]))
}
