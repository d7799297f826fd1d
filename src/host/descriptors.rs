//! Keeps within the limit on open files. libzmq aborts or spins when it runs out, so the need is
//! counted beforehand.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use nix::sys::resource::{Resource, getrlimit, setrlimit};

use super::Fault;

/// How many descriptors are reserved. The first 16 are for the standard streams, the outputs and the guard.
static IN_USE: AtomicU64 = AtomicU64::new(16);

/// A number of reserved file descriptors, which are given back when this is dropped.
#[derive(Default)]
pub struct Descriptors(u64);

impl Descriptors {
    pub fn reserve(&mut self, count: u64) -> Result<(), Fault> {
        self.0 += count;
        let needed = IN_USE.fetch_add(count, Relaxed) + count;
        let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) else { return Ok(()) };
        let raised = hard.min(2 * needed);
        if needed <= soft || (needed <= raised && setrlimit(Resource::RLIMIT_NOFILE, raised, hard).is_ok()) {
            return Ok(());
        }
        Err(Fault::Other(format!(
            "the routers need at least {needed} open files, and the limit is {hard}; raise it with `ulimit -n`, to 12 for each node and 64 more"
        )))
    }
}

impl Drop for Descriptors {
    fn drop(&mut self) {
        IN_USE.fetch_sub(self.0, Relaxed);
    }
}
