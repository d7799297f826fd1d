//! Each judge on tiny plans, with replies and events that are written out here. No router and no engine
//! runs, so every expected value follows from arithmetic.

mod blame;
mod cause;
mod diagnosis;
mod difference;
mod expect;
mod fault;
mod fixtures;
mod judge;
mod knowledge;
mod links;
mod loops;
mod losses;
mod node_check;
mod node_differences;
mod plan;
mod probes;
mod prospect;
mod statistics;
mod tables;
mod totals;
mod trails;
mod walk;
