//! What the tests share. It has no tests of its own.
//!
//! `routers/` has two routers and a library for real ones, and `programs/` a node and a program for the simulated
//! host, all of which Cargo builds as examples. `scripts/` has the programs
//! in other languages that tests start. The benchmarks include `program`, `server`, `measured` and `loaded` by path.

pub mod browser;
pub mod estimates;
pub mod loaded;
pub mod measured;
pub mod processes;
mod program;
pub mod runs;
pub mod server;
pub mod studies;
pub mod validation;
pub mod viewers;

pub use program::*;
