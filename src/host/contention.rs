//! How long a process has been ready to run while other programs had the cores.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::time::Duration;

use nix::unistd::Pid;

/// The kernel's running total for each thread, in nanoseconds. Empty where it keeps none.
pub struct RunQueueWaits(HashMap<OsString, u64>);

impl RunQueueWaits {
    pub fn of(process: Pid) -> Self {
        let threads = fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten();
        let waits = threads.filter_map(|thread| {
            let statistics = fs::read_to_string(thread.path().join("schedstat")).ok()?;
            Some((thread.file_name(), statistics.split_whitespace().nth(1)?.parse().ok()?))
        });
        Self(waits.collect())
    }

    /// Of the thread that has waited most, which is the one that does the work.
    pub fn since(&self, earlier: &Self) -> Duration {
        let waits =
            self.0.iter().map(|(thread, now)| now.saturating_sub(*earlier.0.get(thread).unwrap_or(&0)));
        Duration::from_nanos(waits.max().unwrap_or(0))
    }
}
