//! How far a run has come, for another thread to show.

use std::io;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::sim::history::{History, Journey};
use crate::units::Time;

#[derive(Default)]
pub struct Gauge {
    now: AtomicU64,
    bundles_ended: AtomicU64,
    routers_at_work: AtomicUsize,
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

    pub fn while_working<T>(&self, work: impl FnOnce() -> T) -> T {
        self.routers_at_work.fetch_add(1, Relaxed);
        let result = work();
        self.routers_at_work.fetch_sub(1, Relaxed);
        result
    }

    /// The simulated time, the bundles that have ended, and the routers at work.
    pub fn read(&self) -> (Time, u64, usize) {
        (Time(self.now.load(Relaxed)), self.bundles_ended.load(Relaxed), self.routers_at_work.load(Relaxed))
    }
}

impl History for &Gauge {
    fn conclude(&mut self, _: &Journey) -> io::Result<()> {
        self.bundles_ended.store(self.bundles_ended.load(Relaxed) + 1, Relaxed);
        Ok(())
    }
}
