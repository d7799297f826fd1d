//! The oracle, and the judges of a run. Nothing here uses `routing`, so that it can catch that
//! code's faults too.

pub mod cause;
pub mod difference;
pub mod expect;
pub mod harm;
mod knowledge;
pub mod oracle;
pub mod plan;
pub mod statistics;
pub mod tables;
pub mod totals;
pub mod walk;
