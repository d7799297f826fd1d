//! Real HDTN routers in simulated time.

mod cache;
mod clocks;
mod config;
mod measured_runs;
