//! What a run's processes have cost, and whether they are still wanted.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use nix::unistd::Pid;
use procfs::process::Process;

use super::Cancellation;

/// Clones share their counts.
#[derive(Clone, Default)]
pub struct Usage {
    cpu_micros: Arc<AtomicU64>,
    peak_kib: Arc<AtomicU64>,
    /// Calls off the waits for these processes alone, while the rest of their job goes on.
    pub dismissal: Cancellation,
}

impl Usage {
    pub(super) fn add_cpu(&self, time: Duration) {
        self.cpu_micros.fetch_add(time.as_micros() as u64, Relaxed);
    }

    /// Asks a live process. What `wait4` says of memory includes the harness's own, from the fork.
    pub(super) fn note_memory(&self, pid: Pid) {
        let peak =
            Process::new(pid.as_raw()).and_then(|process| process.status()).ok().and_then(|it| it.vmhwm);
        self.peak_kib.fetch_max(peak.unwrap_or(0), Relaxed);
    }

    pub fn cpu(&self) -> Duration {
        Duration::from_micros(self.cpu_micros.load(Relaxed))
    }

    /// The peak memory of the largest process, in bytes.
    pub fn peak_memory(&self) -> Option<u64> {
        Some(self.peak_kib.load(Relaxed) * 1024).filter(|&bytes| bytes > 0)
    }
}
