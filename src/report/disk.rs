//! A file that stops growing before its disk is full, since others need that disk too.

use std::fs::File;
use std::io::{self, Write};

use nix::sys::statvfs::fstatvfs;

const LOOK_EVERY: u64 = 1 << 20;
const LEAST_LEFT: u64 = 4 << 20;
const MOST_LEFT: u64 = 1 << 30;

pub struct SparingFile {
    file: File,
    written: u64,
}

impl SparingFile {
    pub fn new(file: File) -> Self {
        Self { file, written: 0 }
    }

    /// The space left on the file's disk; `None` on a file system that does not say.
    fn free_bytes(&self) -> Option<u64> {
        let disk = fstatvfs(&self.file).ok().filter(|disk| disk.blocks() > 0)?;
        Some((u128::from(disk.blocks_available()) * u128::from(disk.fragment_size())) as u64)
    }
}

impl Write for SparingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let after = self.written + bytes.len() as u64;
        // A small file may go on a disk that is nearly full; a large one leaves more.
        let to_leave = (after / 8).clamp(LEAST_LEFT, MOST_LEFT) + bytes.len() as u64;
        if after / LOOK_EVERY > self.written / LOOK_EVERY
            && let Some(free) = self.free_bytes().filter(|&free| free < to_leave)
        {
            let cause = format!("they would fill the disk, which has {} MB of space left", free / 1_000_000);
            return Err(io::Error::new(io::ErrorKind::StorageFull, cause));
        }
        self.file.write(bytes).inspect(|&length| self.written += length as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
