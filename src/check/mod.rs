//! Judges of a run.

pub mod expect;
pub mod totals;
