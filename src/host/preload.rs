//! A library of ours, as a file that the loader can map into a router.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

pub struct PreloadedFile {
    pub path: PathBuf,
    _in_memory: Option<File>,
}

impl PreloadedFile {
    pub fn write(folder: &Path, name: &str, library: &[u8]) -> io::Result<Self> {
        let (path, in_memory) = in_memory_if_noexec(folder).unzip();
        let path = path.unwrap_or_else(|| folder.join(name));
        fs::write(&path, library)?;
        Ok(Self { path, _in_memory: in_memory })
    }
}

/// A file in memory, if nothing in `folder` may be executed. Only this user can open it.
fn in_memory_if_noexec(folder: &Path) -> Option<(PathBuf, File)> {
    use std::os::fd::AsRawFd;

    use nix::sys::memfd::{MFdFlags, memfd_create};
    use nix::sys::statvfs::{FsFlags, statvfs};

    statvfs(folder).ok().filter(|mount| mount.flags().contains(FsFlags::ST_NOEXEC))?;
    let file = File::from(memfd_create("dtn-cosim", MFdFlags::MFD_CLOEXEC).ok()?);
    let path = PathBuf::from(format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd()));
    path.exists().then_some((path, file))
}
