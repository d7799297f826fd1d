//! How long a child may take, who hears of it meanwhile, and how the wait for it is called off.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// Asks work on other threads to stop. Clones are cancelled together.
#[derive(Clone, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

#[derive(Clone)]
pub struct Supervision {
    /// The longest that a child may take over one answer.
    pub timeout: Duration,
    /// The most memory that a child may have resident, in bytes.
    pub memory_limit: Option<u64>,
    /// Whether to measure how a child's memory and open files grow, which slows it a little.
    pub watches_growth: bool,
    /// Whether failures are expected, so that a failed child's log is not worth keeping.
    pub discards_logs: bool,
    /// Whether a child itself asks to die with this process. It can then be started without copying our memory.
    pub dies_unaided: bool,
    /// Hears now and then of a child that is taking long.
    pub notify: Arc<dyn Fn(&str) + Send + Sync>,
    pub cancellation: Cancellation,
}

impl Supervision {
    pub const USUAL_TIMEOUT: Duration = Duration::from_secs(3_600);
}

impl Default for Supervision {
    fn default() -> Self {
        let timeout = Self::USUAL_TIMEOUT;
        let (memory_limit, watches_growth, discards_logs, dies_unaided, cancellation) = Default::default();
        let notify = Arc::new(|_: &str| {});
        Self { timeout, memory_limit, watches_growth, discards_logs, dies_unaided, notify, cancellation }
    }
}
