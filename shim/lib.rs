//! Simulated time for an unmodified `hdtn-router`, loaded with `LD_PRELOAD`.
//!
//! The library answers the router's questions about the time, stands in for its timers, sleeps and timed waits,
//! moves its ZeroMQ endpoints to private IPC paths, and tells the harness whenever the router has nothing
//! left to do. All of its `unsafe` comes from replacing C functions.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod clock;
mod contract;
mod control;
mod libc;
mod locks;
mod messages;
mod mode;
mod polls;
mod schedule;
mod sleeps;
mod state;
mod threads;
mod timers;

use std::io::Write;

// SAFETY: the loader calls each entry of `.init_array` as a C function, which this is.
#[unsafe(link_section = ".init_array")]
#[used]
static ON_LOAD: extern "C" fn() = on_load;

extern "C" fn on_load() {
    if std::env::var(contract::PARENT_VARIABLE) == Ok(std::os::unix::process::parent_id().to_string()) {
        // SAFETY: this option takes the number of a signal, and no pointer.
        unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as std::ffi::c_ulong) };
    }
    // A script that starts the router inherits the shim, and links no ZeroMQ.
    let is_router = !libc::next_symbol(c"zmq_bind").is_null();
    clock::read_environment();
    mode::choose(is_router);
    if is_router {
        state::lock().this_thread();
        // Lets the harness see, before any socket is opened, that the shim is in charge of them.
        let _ = writeln!(std::io::stderr(), "{}", contract::ANNOUNCEMENT);
    }
}
