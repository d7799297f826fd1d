//! How much faster a study is with two workers than with one. The goal is 1.8 times.
//!
//! Each measurement is the whole program, start-up and outputs included, and the two take turns.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../integration/support/program.rs"]
mod support;

use std::time::Instant;

use support::{Case, repository};

const REPEATS: usize = 5;

fn main() {
    let case = Case::empty();
    let scenario = toml::Value::from(repository("harness-configs/lunar-relay.toml").display().to_string());
    case.write(
        "study.toml",
        format!(
            "scenario = {scenario}\nreplications = 100\n\
             [set]\nrouter = 'builtin'\nexpect = {{}}\n'traffic.0.arrivals' = 'poisson'\n\
             [sweep]\n'traffic.0.interval' = [4, 8, 16, 32]"
        ),
    );
    let time = |jobs| {
        let start = Instant::now();
        let ran = case.call(&["study", "study.toml", "--out", "out", "--fresh", "--jobs", jobs]).exits(0);
        (start.elapsed().as_secs_f64(), ran.text("study.csv"))
    };
    let mut ratios = [(); REPEATS].map(|()| {
        let ((one, expected), (two, results)) = (time("1"), time("2"));
        assert_eq!(results, expected);
        println!("400 runs: {one:.2} s with one worker, {two:.2} s with two");
        one / two
    });
    ratios.sort_by(f64::total_cmp);
    let [least, .., most] = ratios;
    println!("two workers are {:.2} times as fast as one ({least:.2} to {most:.2})", ratios[REPEATS / 2]);
}
