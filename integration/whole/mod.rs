//! `whole:PATH`: whole nodes and real programs in simulated time.
//!
//! Where there is no HDTN, `toy-node` stands in for it, and `specimen` is the program.
#![cfg(target_arch = "x86_64")]

mod commands;
mod faults;
mod gate;
mod host;
mod links;
mod programs;
mod races;
mod real_dtnd;
mod real_gate;
mod real_hdtn;

use std::process::Command;

use crate::support::{Case, Contact, Ran, example, program, real_node};

/// Bundles take 1 s from node 1 to node 2, and 2 s from there to node 3.
const CHAIN: [Contact; 2] = [(1, 2, 0, 100, 1_000_000, 1), (2, 3, 0, 100, 1_000_000, 2)];

fn toy() -> String {
    format!("whole:{}", example("toy-node").display())
}

/// The spec of a toy node with this fault.
fn faulty_toy(case: &Case, fault: &str) -> String {
    let command = format!("TOY_FAULT={fault} exec {} \"$@\"", example("toy-node").display());
    format!("whole:{}", case.script(fault, &command))
}

/// The spec of a real node, or a loud skip.
fn whole(tag: &str) -> Option<String> {
    real_node(tag).map(|node| format!("whole:{node}"))
}

/// Compiles the C file of this name in the case's folder.
fn compile(case: &Case, name: &str, flags: &[&str]) {
    let mut compiler = Command::new("cc");
    case.finish(compiler.args(flags).args([&format!("{name}.c"), "-o", name]).current_dir(case.path("")))
        .exits(0);
}

/// The kind, the node and the count of each fault that the audit has found.
fn node_faults(ran: &Ran) -> Vec<String> {
    let summary = ran.json("summary.json");
    let faults = summary["node_faults"].as_array().into_iter().flatten();
    faults.map(|it| format!("{} {} {}", it["kind"].as_str().unwrap(), it["node"], it["count"])).collect()
}

/// A `[[program]]` that runs the specimen with these arguments, which have spaces between them.
fn specimen(node: u64, arguments: &str) -> String {
    let words = Vec::from_iter(
        [example("specimen").to_str().unwrap()].into_iter().chain(arguments.split(' ')).map(str::to_owned),
    );
    format!("[[program]]\nnode = {node}\ncommand = {words:?}\n")
}

fn run_toys(scenario: &str) -> Ran {
    Case::new(&CHAIN, scenario).try_run(&["--router", &toy()])
}

/// The times at which Wireshark sees a bundle in a link's file, or a loud skip.
fn bundles_in_pcap(ran: &Ran, link: &str) -> Option<Vec<f64>> {
    let mut tshark = Command::new(program(&["tshark"])?);
    tshark.arg("-2r").arg(ran.out.join(format!("pcap/link-{link}.pcap")));
    let output = tshark.args(["-Y", "bundle || bpv7", "-Tfields", "-eframe.time_epoch"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let since_zero = |line: &str| line.parse::<f64>().unwrap() - 2_051_222_400.0;
    Some(String::from_utf8(output.stdout).unwrap().lines().map(since_zero).collect())
}
