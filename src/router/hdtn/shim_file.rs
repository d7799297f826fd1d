//! The embedded clock shim, as a file that the loader can map.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::router::process::Fault;

pub const SHIM: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/clock.so"));

pub struct ShimFile {
    pub path: PathBuf,
    _in_memory: Option<File>,
}

impl ShimFile {
    pub fn write(folder: &Path) -> Result<Self, Fault> {
        if SHIM.is_empty() {
            return Err(Fault::Other(
                "real HDTN routers need Linux with glibc; use `--router bundled` here".into(),
            ));
        }
        let (path, in_memory) = in_memory_if_noexec(folder).unzip();
        let path = path.unwrap_or_else(|| folder.join("clock.so"));
        fs::write(&path, SHIM)?;
        Ok(Self { path, _in_memory: in_memory })
    }
}

/// Only this user can open another process's descriptors.
#[cfg(target_os = "linux")]
fn in_memory_if_noexec(folder: &Path) -> Option<(PathBuf, File)> {
    use std::os::fd::AsRawFd;

    use nix::sys::memfd::{MFdFlags, memfd_create};
    use nix::sys::statvfs::{FsFlags, statvfs};

    statvfs(folder).ok().filter(|mount| mount.flags().contains(FsFlags::ST_NOEXEC))?;
    let file = File::from(memfd_create("dtn-cosim-clock", MFdFlags::MFD_CLOEXEC).ok()?);
    let path = PathBuf::from(format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd()));
    path.exists().then_some((path, file))
}

#[cfg(not(target_os = "linux"))]
fn in_memory_if_noexec(_folder: &Path) -> Option<(PathBuf, File)> {
    None
}
