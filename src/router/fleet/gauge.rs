//! How far a run has come, for another thread to show.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::sim::history::{History, Journey};
use crate::units::{NodeId, Time};

#[derive(Default)]
pub struct Gauge {
    now: AtomicU64,
    bundles_ended: AtomicU64,
    /// The nodes whose routers are working on an answer, each with when it was asked.
    routers_at_work: Mutex<Vec<(NodeId, Instant)>>,
}

impl Gauge {
    pub fn reset(&self) {
        self.now.store(0, Relaxed);
        self.bundles_ended.store(0, Relaxed);
    }

    /// Moves the time on. Only the simulator's own thread may call this.
    pub fn reach(&self, time: Time) {
        self.now.store(time.0.max(self.now.load(Relaxed)), Relaxed);
    }

    fn at_work(&self) -> MutexGuard<'_, Vec<(NodeId, Instant)>> {
        self.routers_at_work.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn while_working<T>(&self, node: NodeId, work: impl FnOnce() -> T) -> T {
        let entry = (node, Instant::now());
        self.at_work().push(entry);
        let result = work();
        self.at_work().retain(|&other| other != entry);
        result
    }

    /// The node whose router has been working on one answer for longest, and since when.
    pub fn longest_at_work(&self) -> Option<(NodeId, Instant)> {
        self.at_work().first().copied()
    }

    /// The simulated time, the bundles that have ended, and the routers at work.
    pub fn read(&self) -> (Time, u64, usize) {
        (Time(self.now.load(Relaxed)), self.bundles_ended.load(Relaxed), self.at_work().len())
    }
}

impl History for &Gauge {
    fn conclude(&mut self, _: &Journey) -> io::Result<()> {
        self.bundles_ended.store(self.bundles_ended.load(Relaxed) + 1, Relaxed);
        Ok(())
    }
}
