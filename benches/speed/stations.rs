//! The shell's traffic on HDTN's plan of 104 nodes, in which nearly every node sees every other.

use std::fs;

use crate::measure::{Goal, Sample, judge, slow_repeats};
use crate::support::{Case, published_plans, repository};
use crate::table_2::run;

/// `more` adds to the traffic's keys.
pub fn case(more: &str) -> Option<Case> {
    let plan = fs::read_to_string(published_plans()?.join("100nodes.json")).unwrap();
    let example = fs::read_to_string(repository("harness-configs/large/shell.toml")).unwrap();
    let traffic = &example[example.find("[[traffic]]").unwrap()..];
    Some(Case::with_plan(&plan, &format!("duration = '24h'\n{traffic}{more}")))
}

pub fn against_cgr() {
    let Some(case) = case("") else { return };
    let validate = case.command(&["validate", "--router", "builtin", "plan.json"]);
    let commands = [run(&case, "builtin"), run(&case, "builtin:cgr-volume"), validate];
    let [cgr, volume, validate] = Sample::in_turn(slow_repeats().max(5), commands);
    println!("  seconds: cgr {cgr}; cgr-volume {volume}; validate {validate}");
    judge("cgr-volume over cgr", &volume.over(&cgr), Goal::AtMost(10.0));
    judge("validate over cgr", &validate.over(&cgr), Goal::AtMost(20.0));
}
