//! 50,000 satellites with grid crosslinks, beside DSNS.

use std::fs;
use std::process::Command;
use std::time::Instant;

use crate::measure::{Goal, Sample, judge, seconds_and_gib};
use crate::support::{Case, python, repository};
use crate::table_2::run;

/// The seconds and the peak GiB for the plan and the run, and the mean latency.
fn ours(seconds: u64) -> [f64; 3] {
    let (case, read) = (Case::empty(), |path| fs::read_to_string(repository(path)).unwrap());
    case.write(
        "orbits.toml",
        read("contact-plans/constellation-grid.toml").replace("\"1h\"", &seconds.to_string()),
    );
    case.write(
        "scenario.toml",
        read("harness-configs/large/shell.toml")
            .replace("interval", &format!("count = {}\ninterval", seconds / 10)),
    );
    // The shell becomes the program, so that the memory is the program's.
    let mut generate = Command::new("sh");
    generate
        .args(["-c", r#"exec "$0" plan generate orbits.toml >shell.csv"#, crate::support::PROGRAM])
        .current_dir(case.path(""));
    let [plan, simulation] =
        [generate, run(&case, "builtin")].map(|mut command| seconds_and_gib(&mut command));
    let summary: serde_json::Value =
        serde_json::from_str(&fs::read_to_string(case.path("out/summary.json")).unwrap()).unwrap();
    assert_eq!(summary["bundles"]["delivered"], seconds / 10 * 12);
    println!(
        "  {seconds} s: the plan takes {:.1} s and {:.2} GiB, and the run {:.1} s and {:.2} GiB",
        plan.0, plan.1, simulation.0, simulation.1
    );
    [plan.0 + simulation.0, plan.1.max(simulation.1), summary["latency_s"]["mean"].as_f64().unwrap()]
}

/// DSNS needs over an hour for the whole, so `DTN_COSIM_DSNS_SECONDS` may give it only the first seconds.
pub fn against_dsns() {
    let [seconds, gib, latency] = ours(3_600);
    judge("GB for the hour", &Sample(vec![gib * 1.073_741_824]), Goal::AtMost(2.0));
    let Some(python) = python("dsns") else { return };
    let part = std::env::var("DTN_COSIM_DSNS_SECONDS")
        .map_or(3_600, |text| text.parse::<u64>().expect("it is a number"));
    let (mut peer, started) = (Command::new(python), Instant::now());
    peer.arg(repository("benches/speed/dsns_peer.py")).args(["50000", "250", &part.to_string()]);
    let (said, theirs) = (Case::empty().finish(&mut peer).exits(0).stdout, started.elapsed().as_secs_f64());
    let words: Vec<f64> = said.split_whitespace().map(|word| word.parse().unwrap()).collect();
    assert_eq!(words[1], (part / 10 * 12) as f64, "DSNS has not delivered every message");
    println!(
        "  DSNS takes {theirs:.0} s for {part} s; the mean latency is {:.4} s there, and {latency:.4} s here",
        words[2]
    );
    judge(&format!("our hour over {part} s in DSNS"), &Sample(vec![seconds / theirs]), Goal::AtMost(0.1));
}
