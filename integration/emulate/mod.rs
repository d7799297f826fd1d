//! `emulate`: whole HDTN nodes on the wall clock.

mod real_hdtn;
mod without_nodes;

use crate::support::{Case, Contact, Ran};

const CHAIN: [Contact; 2] = [(1, 2, 0, 30, 1_000_000, 1), (2, 3, 4, 30, 1_000_000, 0)];

fn emulate(case: &Case, node: &str) -> Ran {
    case.call(&["emulate", "scenario.toml", "--hdtn", node, "--out", "out"])
}
