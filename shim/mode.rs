//! Says which calls get simulated time, and which go to the C library unchanged.

use std::cell::Cell;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::contract::{REAL_TIME_VARIABLE, REFUSAL};

// Other libraries may ask the time before this one is told that it has been loaded.
static IS_ROUTER: AtomicBool = AtomicBool::new(true);
static IS_REAL_TIME: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// Whether this thread is running the shim's code or ZeroMQ's, both of which need the real clock.
    pub static IS_INSIDE: Cell<bool> = const { Cell::new(false) };
}

pub fn choose(is_router: bool) {
    IS_ROUTER.store(is_router, SeqCst);
    IS_REAL_TIME.store(std::env::var_os(REAL_TIME_VARIABLE).is_some(), SeqCst);
}

/// Whether the caller is the router's own code.
pub fn is_router() -> bool {
    IS_ROUTER.load(SeqCst) && !IS_INSIDE.get()
}

pub fn is_real_time() -> bool {
    IS_REAL_TIME.load(SeqCst)
}

pub fn is_simulated() -> bool {
    is_router() && !is_real_time()
}

/// Does `work` with the C library's own functions. So do the threads that it starts.
pub fn really<T>(work: impl FnOnce() -> T) -> T {
    let was_inside = IS_INSIDE.replace(true);
    let result = work();
    IS_INSIDE.set(was_inside);
    result
}

/// Ends a router that is about to wait for a time that the shim cannot give it.
pub fn refuse(function: &str) -> ! {
    IS_INSIDE.set(true);
    let _ = writeln!(std::io::stderr(), "\n{REFUSAL}{function}");
    crate::libc::_exit(1)
}
