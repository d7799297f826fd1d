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
    /// Hears now and then of a child that is taking long.
    pub notify: Arc<dyn Fn(&str) + Send + Sync>,
    pub cancellation: Cancellation,
}

impl Default for Supervision {
    fn default() -> Self {
        let timeout = Duration::from_secs(3_600);
        Self { timeout, notify: Arc::new(|_| {}), cancellation: Cancellation::default() }
    }
}
