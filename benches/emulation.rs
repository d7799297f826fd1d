//! Whole nodes in simulated time, the model of HDTN's nodes and the witnesses of `validate`, against `emulate` on 1.3.1.
//!
//! `cargo bench --bench emulation -- PART [FIRST_SEED COUNT]`, where a part is `networks`, `recordings`,
//! `witnesses` or `witnesses-cmr`. Each takes minutes on the wall clock, and wants an idle machine.

#[path = "../integration/support/loaded.rs"]
mod loaded;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../integration/support/measured.rs"]
mod measured;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../integration/support/program.rs"]
mod support;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use measured::{Measured, Score};
use rayon::prelude::*;
use support::{Case, Ran, real_node, real_router};

const AT_ONCE: usize = 8;
const WITNESSES_AT_ONCE: usize = 20;
/// The model was corrected on networks with lower seeds only.
const FIRST_SEED: u64 = 1_000;
const NETWORKS: u64 = 48;
const LONGEST_WITNESS_S: f64 = 300.0;

fn main() {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let number = |position: usize, default| words.get(position).map_or(default, |word| word.parse().unwrap());
    let Some((node, router)) = real_node("v1.3.1").zip(real_router("v1.3.1")) else { return };
    let part = words.first().map_or("networks", String::as_str);
    let at_once = if part.starts_with("witnesses") { WITNESSES_AT_ONCE } else { AT_ONCE };
    rayon::ThreadPoolBuilder::new().num_threads(at_once).build_global().unwrap();
    match part {
        "networks" => networks(&node, &router, number(1, FIRST_SEED), number(2, NETWORKS)),
        "recordings" => recordings(&node),
        "witnesses" => witnesses(&node, &router),
        "witnesses-cmr" => witnesses(&format!("{node}:cmr"), &format!("{router}:cmr")),
        part => panic!("there is no part {part}"),
    }
}

/// Runs the program, and says if the machine fell behind.
fn call(case: &Case, arguments: &[&str], out: &str) -> Ran {
    let mut ran = case.finish(case.command(arguments).args(["--out", out]));
    ran.out = case.path(out);
    ran.stdout.lines().filter(|line| line.starts_with("BEHIND")).for_each(|line| println!("  {line}"));
    ran
}

fn networks(node: &str, router: &str, first: u64, count: u64) {
    let score = |seed| {
        let loaded::Loaded { case, layer, version } = loaded::network(seed);
        let run = |arguments: &[&str], out| {
            call(&case, &[arguments, &["scenario.toml", "--hdtn-config", "hdtn.json"]].concat(), out)
                .exits(0)
                .deliveries()
        };
        let [real, again] = ["real", "again"].map(|out| run(&["emulate", "--hdtn", node], out));
        let model = run(&["run", "--router", router], "model");
        let ideal = run(&["run", "--router", router, "--set", "node_model=ideal"], "ideal");
        let whole = run(&["run", "--router", &format!("whole:{node}")], "whole");
        let scores = [again, whole, model, ideal].map(|other| Score::of(&real, &other));
        println!(
            "{seed} {layer} BPv{version}: again {}; whole {}; model {}; ideal {}",
            scores[0], scores[1], scores[2], scores[3]
        );
        if let Some(folder) = std::env::var_os("DTN_COSIM_KEEP") {
            let copy = Path::new(&folder).join(seed.to_string());
            assert!(
                std::process::Command::new("cp")
                    .arg("-rT")
                    .args([case.path(""), copy])
                    .status()
                    .unwrap()
                    .success()
            );
        }
        ([layer.to_owned(), format!("BPv{version}"), "all".to_owned()], scores)
    };
    let mut sums = BTreeMap::<_, [Score; 4]>::new();
    for (groups, scores) in (first..first + count).par_bridge().map(score).collect::<Vec<_>>() {
        for group in groups {
            sums.entry(group).or_default().iter_mut().zip(scores).for_each(|(sum, score)| *sum += score);
        }
    }
    for (group, [again, whole, model, ideal]) in sums {
        println!(
            "{group}, {} bundles: again {again}; whole {whole}; model {model}; ideal {ideal}",
            model.bundles
        );
    }
}

fn recordings(node: &str) {
    let score = |Measured { plan, case, expected, .. }: Measured<Vec<_>>| {
        let ran =
            call(&case, &["emulate", "scenario.toml", "--hdtn", node, "--hdtn-config", "hdtn.json"], "out");
        let score = Score::of(&expected, &ran.exits(0).deliveries());
        println!("{plan}: {score}");
        score
    };
    let mut sum = Score::default();
    measured::loaded()
        .into_iter()
        .par_bridge()
        .map(score)
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|score| sum += score);
    println!("all {} bundles: {sum}", sum.bundles);
}

/// A witness that any router would fail on such nodes proves nothing, so the model is also run with a sound one.
fn witnesses(node: &str, router: &str) {
    let case = Case::empty();
    let flags = ["validate", "--suite", "2", "--router", router, "--out", "out"];
    let findings = case.call(&flags).exits(1).json("findings.json");
    let judge = |(number, finding): (usize, &serde_json::Value)| {
        // Nodes that all start at once would not be ready in time.
        std::thread::sleep(Duration::from_millis(
            700 * number as u64 * u64::from(number < WITNESSES_AT_ONCE),
        ));
        let path = format!("out/{}", finding["witness"].as_str().unwrap());
        let sound = call(
            &case,
            &["run", &path, "--router", "builtin", "--set", "node_model=hdtn"],
            &format!("sound-{number}"),
        );
        if sound.json("summary.json")["duration_s"].as_f64().unwrap() >= LONGEST_WITNESS_S {
            return "too long";
        }
        let real = call(&case, &["emulate", &path, "--hdtn", node], &format!("real-{number}"));
        let agrees = || {
            ["same_fate", "same_time"].map(|key| real.json("agreement.json")[key].take())
                == [(); 2].map(|()| real.json("agreement.json")["bundles"].take())
        };
        let outcome = match (real.code, sound.code) {
            (1, 0) if agrees() => return "confirmed",
            (1, 0) => "confirmed, but the bundle fares otherwise than in the simulation",
            (1, _) => "fails, but so would a sound router",
            _ => "NOT confirmed",
        };
        println!("{path}: {outcome}\n{}{}", real.stdout, real.stderr);
        outcome
    };
    let mut counts = BTreeMap::<_, usize>::new();
    let findings = findings["findings"].as_array().unwrap().iter().enumerate();
    findings
        .par_bridge()
        .map(judge)
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|it| *counts.entry(it).or_default() += 1);
    counts.iter().for_each(|(outcome, count)| println!("{count} {outcome}"));
}
