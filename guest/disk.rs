//! A disk that is slow, or fills. What fills it is how much longer files get.

use crate::calls::signals::Restart;
use crate::kernel::kernel;
use crate::linux::*;
use crate::scheduler::{self, WaitEnd};

const SEEK_CUR: usize = 1;
const O_APPEND: usize = 0o2_000;

/// The length of a regular file, from what `stat` says of it.
pub fn length_of(status: &[u64; 18]) -> Option<u64> {
    (status[3] & 0o170_000 == 0o100_000).then_some(status[6])
}

/// Takes the time and the room for a write at `offset`, or else at the descriptor's own.
pub fn reserve(descriptor: usize, offset: Option<usize>, count: usize) -> Outcome<()> {
    let mut status = [0u64; 18];
    if kernel().disk_left.or(kernel().disk_delay).is_some() {
        real(call::FSTAT, [descriptor, address(&raw mut status)])?;
    }
    let Some(length) = length_of(&status) else { return Ok(()) };
    if let Some(done) = kernel().disk_delay.map(|delay| kernel().now.saturating_add(delay)) {
        // No signal ends a write to a disk.
        while scheduler::wait(done, Restart::Never).ok() != Some(WaitEnd::TimedOut) {}
    }
    let Some(left) = &mut kernel().disk_left else { return Ok(()) };
    let start = match real(call::FCNTL, [descriptor, F_GETFL])? & O_APPEND {
        0 => offset.map_or_else(|| real(call::LSEEK, [descriptor, 0, SEEK_CUR]), Ok)? as u64,
        _ => length,
    };
    *left = left.checked_sub((start + count as u64).saturating_sub(length)).ok_or(ENOSPC)?;
    Ok(())
}

pub fn give_back(bytes: u64) {
    kernel().disk_left.iter_mut().for_each(|left| *left += bytes);
}
