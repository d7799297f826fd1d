//! Emulations on real nodes. The tests share the machine, so they allow for its falling behind;
//! `benches/emulation.rs` does not.
#![cfg(target_os = "linux")]

use std::path::PathBuf;
use std::process::Stdio;
use std::{fs, thread};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::{CHAIN, emulate};
use crate::support::loaded::LAYERS;
use crate::support::processes::{Endless, eventually};
use crate::support::{Case, real_node};

#[test]
fn each_layer_carries_each_version_in_emulations_at_once() {
    let Some(node) = real_node("v1.3.1") else { return };
    let check = |layer: &str, version: u64| {
        let case = Case::new(
            &CHAIN,
            &format!(
                "hdtn_node = {{ convergence_layer = '{layer}', bundle_version = {version} }}
             traffic = {{ from = 1, to = [2, 3], size = 3000, start = 0.5, interval = 0.1, count = 5 }}
             expect = {{ delivered = 10 }}"
            ),
        );
        let ran =
            emulate(&case, &node).exits(0).says(&["this takes up to", "the same fate for 10 of 10 bundles"]);
        for (row, time) in ran.bundles().iter().zip(ran.deliveries()) {
            let (path, earliest) = if row["destination"] == "2" { ("1 2", 1.5) } else { ("1 2 3", 4.0) };
            assert!(row["path"] == path && time.unwrap() >= earliest, "{layer} {version}: {row:?}");
        }
        assert_eq!(
            [&ran.json("agreement.json")["bundles"], &ran.json("agreement.json")["same_fate"]],
            [10, 10]
        );
        assert!(ran.text("routes.csv").contains(",1,3,2\n"));
        case.call(&["report", "out"]).exits(0);
        case.call(&["explain", "out"]).exits(0);
    };
    for version in [6, 7] {
        thread::scope(|scope| {
            LAYERS.into_iter().for_each(|layer| drop(scope.spawn(move || check(layer, version))))
        });
    }
}

#[test]
fn it_names_the_bundles_that_ideal_nodes_get_wrong() {
    let Some(node) = real_node("v1.3.1") else { return };
    let case = Case::new(&CHAIN, "traffic = { from = 1, to = 3, lifetime = 2 }\nexpect = { delivered = 0 }");
    let ran =
        emulate(&case, &node).exits(1).says(&["differs    bundle 1: delivered", "expired", "node_model"]);
    let agreement = ran.json("agreement.json");
    assert_eq!([&agreement["same_fate"], &agreement["with_hdtn_node_model"]["same_fate"]], [0, 1]);
}

#[test]
fn a_custodian_is_seen_to_send_again() {
    let Some(node) = real_node("v1.3.1") else { return };
    let toml = "traffic = { from = 1, to = 2, start = 0.5, custody = true }\ncustody.timeout = 4\noutage = { from = 1, to = 2, end = 3 }";
    let ran =
        emulate(&Case::new(&[(1, 2, 0, 20, 80_000, 0), (2, 1, 0, 20, 80_000, 0)], toml), &node).exits(0);
    assert!(ran.deliveries()[0].unwrap() >= 4.5);
    assert_eq!(ran.json("summary.json")["retransmissions"], 1);
}

#[test]
fn it_judges_what_the_routers_of_whole_nodes_say() {
    let Some(node) = real_node("v1.3.1") else { return };
    // HDTN tells egress the rate of whichever contact began last.
    for (rate, code) in [(80_000, 0), (8_000, 1)] {
        let case = Case::new(
            &[(1, 2, 0, 5, 80_000, 0), (1, 2, 1, 5, rate, 0)],
            "expect = { no_finding = ['wrong_rate'] }",
        );
        emulate(&case, &node).exits(code);
    }
}

/// The `/proc` folders of the processes that work in the case's temporary folders.
fn nodes_of(case: &Case) -> Vec<PathBuf> {
    let mark = case.path("dtn-cosim-").display().to_string();
    let processes = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
    processes
        .filter(|it| {
            fs::read_link(it.join("cwd")).is_ok_and(|cwd| cwd.display().to_string().starts_with(&mark))
        })
        .collect()
}

#[test]
fn the_nodes_have_only_loopback_and_do_not_outlive_it() {
    let Some(node) = real_node("v1.3.1") else { return };
    for signal in [Signal::SIGINT, Signal::SIGKILL] {
        let case = Case::new(&[(1, 2, 0, 900, 8_000, 0)], "traffic = { from = 1, to = 2, start = 800 }");
        let mut command = case.command(&[
            "emulate",
            "scenario.toml",
            "--hdtn",
            &node,
            "--router",
            "builtin",
            "--out",
            "out",
        ]);
        let run = Endless(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        eventually("both nodes run", || {
            case.path("out/logs/node-2.log").exists() && nodes_of(&case).len() == 2
        });
        for process in nodes_of(&case) {
            assert_ne!(
                fs::read_link(process.join("ns/net")).unwrap(),
                fs::read_link("/proc/self/ns/net").unwrap()
            );
        }
        kill(Pid::from_raw(run.0.id() as i32), signal).unwrap();
        eventually("the nodes are gone", || nodes_of(&case).is_empty());
    }
}

#[test]
fn a_frozen_node_fails_the_emulation() {
    let Some(node) = real_node("v1.3.1") else { return };
    let case = Case::new(&[(1, 2, 0, 60, 8_000, 0)], "traffic = { from = 1, to = 2, start = 50 }");
    thread::scope(|scope| {
        let emulation = scope.spawn(|| emulate(&case, &node));
        let second = || {
            nodes_of(&case)
                .into_iter()
                .find(|it| fs::read_link(it.join("cwd")).is_ok_and(|cwd| cwd.ends_with("2")))
        };
        eventually("node 2 runs", || case.path("out/logs/node-2.log").exists() && second().is_some());
        thread::sleep(std::time::Duration::from_secs(6));
        let pid = second().unwrap().file_name().unwrap().to_str().unwrap().parse().unwrap();
        kill(Pid::from_raw(pid), Signal::SIGSTOP).unwrap();
        emulation.join().unwrap().exits(3).says(&["node 2", "stopped"]);
    });
}
