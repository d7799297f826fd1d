//! Real HDTN routers in simulated time.

mod cache;
mod config;
mod measured_runs;
