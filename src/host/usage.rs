//! What a run's processes have cost, and whether they are still wanted.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Cancellation, Resources};

/// Clones share their counts.
#[derive(Clone, Default)]
pub struct Usage {
    resources: Arc<Mutex<Resources>>,
    /// Calls off the waits for these processes alone, while the rest of their job goes on.
    pub dismissal: Cancellation,
}

impl Usage {
    pub(super) fn add(&self, more: Resources) {
        self.resources.lock().unwrap_or_else(PoisonError::into_inner).add(more);
    }

    /// What the processes that have ended have used.
    pub fn resources(&self) -> Resources {
        *self.resources.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
