//! Users' own deployments: `config check`, `init --configs`, and runs with each node's own config.

mod check;
mod mistakes;
mod networks;
mod real_hdtn;
mod runs;

use std::fs;

use serde_json::Value;

use crate::support::{Case, Contact, Ran};

const CHAIN: [Contact; 2] = [(1, 2, 0, 60, 800_000, 1), (2, 3, 0, 60, 800_000, 1)];
const TRAFFIC: &str = "traffic = { from = 1, to = 3, size = 3000, start = 1, interval = 1, count = 5 }\n";
const OUTDUCT: &str = "/outductsConfig/outductVector/0";
const INDUCT: &str = "/inductsConfig/inductVector/0";

/// A sound deployment in `lab/`, and a scenario that gives each node its config from there.
fn lab(contacts: &[Contact], layer: &str, traffic: &str) -> Case {
    let case = Case::new(contacts, &format!("hdtn_node.convergence_layer = '{layer}'"));
    case.call(&["emulate", "scenario.toml", "--export", "lab"]).exits(0);
    let nodes = (1..=3).map(|node| format!("[[node]]\nid = {node}\nhdtn_config = 'lab/node-{node}.json'\n"));
    case.write(
        "scenario.toml",
        format!("plan = 'plan.json'\nnode_model = 'hdtn'\n{traffic}{}", String::from_iter(nodes)),
    );
    case
}

fn read(case: &Case, name: &str) -> Value {
    serde_json::from_slice(&fs::read(case.path(name)).unwrap()).unwrap()
}

/// Sets a key of the table at `pointer` in a node's config.
fn set(case: &Case, node: u64, pointer: &str, key: &str, value: impl Into<Value>) {
    let name = format!("lab/node-{node}.json");
    let mut config = read(case, &name);
    config.pointer_mut(pointer).unwrap()[key] = value.into();
    case.write(&name, format!("{config:#}\n"));
}

fn check(case: &Case, more: &[&str]) -> Ran {
    case.call(&[&["config", "check", "plan.json", "lab"], more].concat())
}

/// The problems of this severity.
fn problems(case: &Case, severity: &str) -> Vec<Value> {
    let ran = check(case, &["--json"]);
    let all = serde_json::from_str::<Value>(&ran.stdout).unwrap()["problems"].as_array().unwrap().clone();
    assert_eq!(ran.code, i32::from(all.iter().any(|it| it["severity"] == "error")));
    all.into_iter().filter(|it| it["severity"] == severity).collect()
}

fn delivered(ran: &Ran) -> usize {
    ran.deliveries().iter().flatten().count()
}
