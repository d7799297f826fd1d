//! The oracle, and the judges of a run. Nothing here uses `routing`, so that it can catch that
//! code's faults too.

pub mod blame;
pub mod cause;
mod diagnosis;
pub mod difference;
pub mod expect;
pub mod fault;
pub mod journeys;
pub mod judge;
mod knowledge;
pub mod leaks;
mod links;
mod loops;
pub mod losses;
mod node_check;
pub mod node_differences;
pub mod oracle;
pub mod plan;
pub mod probes;
pub mod prospect;
pub mod reach;
pub mod setbacks;
pub mod settings;
pub mod statistics;
pub mod tables;
#[cfg(test)]
mod tests;
pub mod totals;
pub mod trails;
pub mod walk;
