//! What a run's router processes have cost, and whether they are still wanted.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use nix::unistd::Pid;

/// Clones share their counts.
#[derive(Clone, Default)]
pub struct Usage {
    cpu_micros: Arc<AtomicU64>,
    peak_kib: Arc<AtomicU64>,
    is_cancelled: Arc<AtomicBool>,
}

impl Usage {
    pub(super) fn add_cpu(&self, time: Duration) {
        self.cpu_micros.fetch_add(time.as_micros() as u64, Relaxed);
    }

    /// Asks a live process. What `wait4` says of memory includes the harness's own, from the fork.
    pub(super) fn note_memory(&self, pid: Pid) {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
        let peak =
            status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
        self.peak_kib.fetch_max(peak.unwrap_or(0), Relaxed);
    }

    /// Whoever is waiting for one of them gives up.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }

    pub fn cpu(&self) -> Duration {
        Duration::from_micros(self.cpu_micros.load(Relaxed))
    }

    /// Of the largest process, in bytes.
    pub fn peak_memory(&self) -> Option<u64> {
        Some(self.peak_kib.load(Relaxed) * 1024).filter(|&bytes| bytes > 0)
    }
}
