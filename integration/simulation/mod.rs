//! How bundles fare: the rules of the simulation, its models and its kinds of node.

mod actual_plan;
mod field_cases;
mod ground_segment;
mod hdtn_nodes;
mod large_networks;
mod link_types;
mod measured_runs;
mod models;
mod pairs;
mod replication;
mod rules;

use crate::support::{Case, Contact};

/// The fates under `builtin`, which `bundled` and `cmr` must match byte for byte.
fn fates(contacts: &[Contact], scenario: &str) -> Vec<String> {
    let case = Case::new(contacts, scenario);
    let bundled = case.run(&["--router", "bundled"]).results();
    let builtin = case.run(&["--router", "builtin"]);
    assert_eq!(builtin.results(), bundled);
    assert_eq!(case.run(&["--router", "builtin:cmr"]).results(), bundled);
    builtin.fates()
}
