//! How fast whole HDTN 1.3.1 nodes run in simulated time, and that they repeat.
//!
//! `cargo bench --bench whole -- PART`, where a part is `day`, `nodes` or `repeats`. A build without the API is looked
//! for under the tag `v1.3.1-plain`.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../integration/support/loaded.rs"]
mod loaded;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../integration/support/program.rs"]
mod support;

use std::collections::HashSet;
use std::fs;
use std::process::Command;

use support::{Case, PROGRAM, Ran, real_node, repository};

const REPEATS: usize = 20;

fn main() {
    let part = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let parts = [("day", day as fn(&str)), ("nodes", nodes), ("repeats", repeats)];
    for (name, measure) in parts.into_iter().filter(|(name, _)| part.as_ref().is_none_or(|part| part == name))
    {
        for (tag, node) in
            ["v1.3.1-plain", "v1.3.1"].into_iter().filter_map(|tag| Some((tag, real_node(tag)?)))
        {
            print!("{name}, {tag}: ");
            measure(&format!("whole:{node}"));
        }
    }
}

fn wall_s(ran: &Ran) -> f64 {
    ran.json("timing.json")["wall_s"].as_f64().unwrap()
}

fn day(node: &str) {
    let (case, scenario) = (Case::empty(), repository("harness-configs/lunar-relay.toml"));
    let flags = ["--router", node, "--set", "hdtn_node.convergence_layer=tcpcl", "--out", "out"];
    let ran = case.call(&[&["run", scenario.to_str().unwrap()][..], &flags].concat()).exits(0);
    println!("{:.1} s, {:.0} times as fast as real time", wall_s(&ran), 86_400.0 / wall_s(&ran));
}

/// Twenty minutes of a ring that is always up, in which each node sends a bundle a minute two hops on.
fn nodes(node: &str) {
    let time = |count: u64| {
        let contacts =
            Vec::from_iter((0..count).map(|at| (at + 1, (at + 1) % count + 1, 0, 1_200, 1_000_000, 0)));
        let flow = |at| {
            format!(
                "{{ from = {}, to = {}, start = {at}, interval = 60, count = 19 }},",
                at + 1,
                (at + 2) % count + 1
            )
        };
        let toml = format!(
            "traffic = [{}]\nexpect.delivered = {}",
            String::from_iter((0..count).map(flow)),
            19 * count
        );
        wall_s(&Case::new(&contacts, &toml).run(&["--router", node, "--all-routers"]))
    };
    let [five, fifty] = [5, 50].map(time);
    println!("{five:.2} s for 5 nodes and {fifty:.2} s for 50, which is {:.1} times as long", fifty / five);
}

/// Half of the runs have one core, and half have a busy loop beside them on every core.
fn repeats(node: &str) {
    let distinct = [0, 1, 2, 3].map(|seed| {
        let case = loaded::network(seed).case;
        let results = (0..REPEATS).map(|repeat| {
            let cores =
                if repeat < REPEATS / 2 { 0 } else { std::thread::available_parallelism().unwrap().get() };
            let load = Vec::from_iter(
                (0..cores).map(|_| Command::new("sh").args(["-c", "while :; do :; done"]).spawn().unwrap()),
            );
            let mut command = Command::new("env");
            command.args(["taskset", "1"].iter().filter(|_| repeat % 2 == 0)).current_dir(case.path(""));
            let ran = case.finish(command.args([
                PROGRAM,
                "run",
                "scenario.toml",
                "--router",
                node,
                "--out",
                "out",
                "--pcap",
            ]));
            load.into_iter().for_each(|mut busy| drop((busy.kill(), busy.wait())));
            let out = ran.exits(0).out;
            let inner =
                ["logs", "pcap"].into_iter().flat_map(|folder| fs::read_dir(out.join(folder)).unwrap());
            let mut files = Vec::from_iter(inner.map(|file| file.unwrap().path()));
            files.extend(
                ["bundles.csv", "summary.json", "routes.csv", "history.bin"].map(|name| out.join(name)),
            );
            files.sort();
            Vec::from_iter(files.iter().map(|file| fs::read(file).unwrap()))
        });
        HashSet::<_>::from_iter(results).len()
    });
    println!("{distinct:?} different results in {REPEATS} runs over UDP, STCP, TCPCL and LTP");
}
