//! `whole:PATH`: whole nodes and real programs in simulated time.
//!
//! Where there is no HDTN, `toy-node` stands in for it, and `specimen` is the program.
#![cfg(target_arch = "x86_64")]

mod commands;
mod host;
mod links;
mod programs;
mod real_dtnd;
mod real_hdtn;

use std::process::Command;

use crate::support::{Case, Contact, Ran, example, program};

/// Bundles take 1 s from node 1 to node 2, and 2 s from there to node 3.
const CHAIN: [Contact; 2] = [(1, 2, 0, 100, 1_000_000, 1), (2, 3, 0, 100, 1_000_000, 2)];

fn toy() -> String {
    format!("whole:{}", example("toy-node").display())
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
