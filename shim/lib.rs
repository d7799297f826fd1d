//! Simulated time for an unmodified `hdtn-router`, loaded with `LD_PRELOAD`.
//!
//! The library answers the router's questions about the time, stands in for its timers, moves its
//! ZeroMQ endpoints to private IPC paths, and tells the harness whenever the router has nothing
//! left to do. All of its `unsafe` comes from replacing C functions.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod clock;
mod contract;
mod control;
mod libc;
mod messages;
mod state;

use std::io::Write;

// SAFETY: the loader calls each entry of `.init_array` as a C function, which this is.
#[unsafe(link_section = ".init_array")]
#[used]
static ON_LOAD: extern "C" fn() = on_load;

extern "C" fn on_load() {
    clock::read_environment();
    // Lets the harness see, before any socket is opened, that the shim is in charge of them.
    if !libc::next_symbol(c"zmq_bind").is_null() {
        let _ = writeln!(std::io::stderr(), "{}", contract::ANNOUNCEMENT);
    }
}
