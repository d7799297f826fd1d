//! A simulated host for any program, loaded with `LD_PRELOAD`. `docs/host.md` says what a program sees.
//!
//! Linux hands this library every system call that is made outside it. It answers those about time, threads,
//! randomness, signals and sockets itself, and passes on those about files and memory. All of the program's
//! threads are stacks on one thread of Linux, so only one runs at a time, and nothing here needs a lock.
//! The library may be entered from inside `malloc`, so it has its own allocator, and calls nothing that has state.
#![cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]

mod allocator;
mod calls;
mod contract;
mod deadlocks;
mod debugger;
mod disk;
mod files;
mod harness;
mod instructions;
mod kernel;
mod linux;
mod locks;
mod memory;
mod network;
mod order;
mod scheduler;
mod shortcuts;
mod stacks;
mod start;
mod traps;

// SAFETY: the loader calls each entry of `.init_array` with the arguments and the environment of `main`.
#[unsafe(link_section = ".init_array")]
#[used]
static ON_LOAD: extern "C" fn(i32, usize, usize) = start::on_load;
