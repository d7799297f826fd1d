//! Short commands and small scenarios that tests of several folders use.

use serde_json::Value;

use crate::support::{Case, Ran, repository};

pub fn relay_then_direct(more: &str) -> Case {
    let contacts = [(1, 2, 0, 10, 8_000, 0), (2, 3, 5, 10, 8_000, 0), (1, 3, 10, 15, 8_000, 0)];
    Case::new(
        &contacts,
        &format!("traffic = [{{ from = 1, to = 3, start = 1, interval = 5, count = 3 }}]\n{more}"),
    )
}

pub fn example(case: &Case, name: &str, flags: &[&str]) -> Ran {
    let scenario = repository("harness-configs").join(name);
    case.finish(case.command(&["run", "--out", "out"]).arg(scenario).args(flags)).exits(0)
}

pub fn relay(more: &str) -> Case {
    let contacts = [(1, 2, 0, 10, 8_000, 0), (2, 3, 5, 10, 8_000, 0), (1, 3, 10, 15, 8_000, 0)];
    Case::new(
        &contacts,
        &format!("traffic = [{{ from = 1, to = 3, start = 1, interval = 5, count = 3 }}]\n{more}"),
    )
}

pub fn check(case: &Case, plan: &str) -> Value {
    serde_json::from_str(&case.call(&["plan", "check", plan, "--json"]).exits(0).stdout).unwrap()
}
