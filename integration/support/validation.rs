//! Runs `validate`, and reads its findings and witnesses.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::support::{Case, Contact, Ran};

/// All but their witnesses, whose folders are numbered.
pub fn substance(ran: &Ran) -> BTreeSet<String> {
    let without_witness = |mut finding: Value| {
        finding.as_object_mut().unwrap().retain(|key, _| !key.starts_with("witness") && key != "command");
        finding.to_string()
    };
    findings(ran).into_iter().map(without_witness).collect()
}

pub fn validate(case: &Case, router: &str, more: &[&str]) -> Ran {
    case.call(&[&["validate", "--router", router, "--out", "out"], more].concat())
}

pub fn findings(ran: &Ran) -> Vec<Value> {
    ran.json("findings.json")["findings"].as_array().unwrap().clone()
}

pub fn each(findings: &[Value], field: &str) -> BTreeSet<String> {
    findings.iter().map(|finding| finding[field].as_str().unwrap().to_owned()).collect()
}

/// Runs each witness both ways, and gives the most contacts that any has.
pub fn check_witnesses(case: &Case, router: &str, findings: &[Value]) -> usize {
    let contacts = each(findings, "witness").into_iter().map(|witness| {
        let scenario = format!("out/{witness}");
        case.call(&["run", &scenario, "--router", router]).exits(1);
        case.call(&["run", &scenario, "--router", "builtin"]).exits(0);
        fs::read_to_string(case.path(&scenario).with_file_name("plan.json"))
            .unwrap()
            .matches("\"source\"")
            .count()
    });
    contacts.max().unwrap()
}

/// Holds the first router against the second.
pub fn against(case: &Case, [new, old]: [&str; 2], more: &[&str]) -> Ran {
    validate(case, new, &[&["--against", old], more].concat())
}

/// Runs the witness of each change under both routers, and gives the regressions and the improvements.
pub fn proven_changes(case: &Case, [new, old]: [&str; 2], ran: &Ran) -> [Vec<Value>; 2] {
    [("regressions", new, old), ("improvements", old, new)].map(|(key, worse, better)| {
        let changes = ran.json("verdict.json")[key].as_array().unwrap().clone();
        for witness in each(&changes, "witness") {
            let code = if witness.contains("router_failure") { 3 } else { 1 };
            case.call(&["run", &format!("out/{witness}"), "--router", worse, "--out", "run"]).exits(code);
            case.call(&["run", &format!("out/{witness}"), "--router", better, "--out", "run"]).exits(0);
        }
        changes
    })
}

/// 1 reaches 3 through 2 in 2 s, or through 4 in 10 s. 5 leads nowhere, and 2 can send back to 1.
pub const CROSSROADS: [Contact; 6] = [
    (1, 2, 0, 50, 0, 1),
    (2, 3, 0, 99, 0, 1),
    (1, 4, 0, 50, 0, 5),
    (4, 3, 0, 99, 0, 5),
    (1, 5, 0, 50, 0, 1),
    (2, 1, 0, 9, 0, 1),
];

pub const SOUND: &str = "1:2:2 1:3:2 1:4:4 1:5:5 2:1:1 2:3:3 2:4:1 2:5:1 4:3:3";
