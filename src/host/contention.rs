//! How long a process has been ready to run while other programs had the cores.

use std::collections::HashMap;

use std::time::Duration;

use nix::unistd::Pid;
use procfs::process::Process;

/// The kernel's running total for each thread, in nanoseconds. Empty where it keeps none.
pub struct RunQueueWaits(HashMap<i32, u64>);

impl RunQueueWaits {
    pub fn of(process: Pid) -> Self {
        let threads =
            Process::new(process.as_raw()).and_then(|it| it.tasks()).into_iter().flatten().flatten();
        Self(threads.filter_map(|thread| Some((thread.tid, thread.schedstat().ok()?.run_delay))).collect())
    }

    /// The longest wait of any thread since `earlier`. That thread is the one that does the work.
    pub fn since(&self, earlier: &Self) -> Duration {
        let waits =
            self.0.iter().map(|(thread, now)| now.saturating_sub(*earlier.0.get(thread).unwrap_or(&0)));
        Duration::from_nanos(waits.max().unwrap_or(0))
    }
}
