//! How much faster than real time the measured runs are, with real HDTN routers.
//!
//! Each run is the whole program, start-up and outputs included. The goal is 40 times.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../integration/support/measured.rs"]
mod measured;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../integration/support/program.rs"]
mod support;

use std::time::Instant;

use measured::Measured;

const REPEATS: usize = 5;
const GOAL: f64 = 40.0;

/// Prints simulated time over wall time, and gives that of the slowest repeat.
fn measure<T>(kind: &str, tag: &str, run: &Measured<T>, router: &str, flags: &[&str]) -> f64 {
    let spec = format!("{router}:{}", run.algorithm);
    let mut ratios = [(); REPEATS].map(|()| {
        let start = Instant::now();
        let ran = run.case.run(&[&["--router", &spec, "--no-cache"], flags].concat());
        let wall = start.elapsed().as_secs_f64();
        ran.json("summary.json")["duration_s"].as_f64().unwrap() / wall
    });
    ratios.sort_by(f64::total_cmp);
    let [least, .., most] = ratios;
    let median = ratios[REPEATS / 2];
    println!(
        "{kind:<10} {tag} {:<18} {}  {median:>5.0} times ({least:.0} to {most:.0})",
        run.plan, run.algorithm
    );
    least
}

fn main() {
    let mut ratios = Vec::new();
    for tag in measured::TAGS {
        let Some(router) = support::real_router(tag) else { continue };
        for run in measured::route_tables(tag) {
            ratios.push(measure("routes", tag, &run, &router, &["--all-routers"]));
        }
        if tag == "v1.3.1" {
            for run in ["cgr", "cmr"].into_iter().flat_map(measured::deliveries) {
                ratios.push(measure("deliveries", tag, &run, &router, &[]));
            }
        }
    }
    if let Some(slowest) = ratios.iter().copied().reduce(f64::min) {
        let met = ratios.iter().filter(|&&ratio| ratio > GOAL).count();
        println!(
            "{met} of {} runs beat {GOAL} times real time in every repeat; slowest: {slowest:.0}",
            ratios.len()
        );
    }
}
