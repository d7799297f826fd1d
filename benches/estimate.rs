//! The fixed point against a simulation of the same calls on a dozen nodes: its error, and how much
//! faster it is.
//!
//! A simulation can be stopped at any time, so its cost is given for a stated precision. Its time
//! grows with the square of that precision, and is scaled so from one long run.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../integration/support/program.rs"]
mod support;

use serde_json::Value;
use support::{Case, repository};

const CALLS: &str = "40000000";
const REPEATS: usize = 21;
/// A tenth of a percentage point.
const HALF_WIDTH: f64 = 0.001;

fn estimate(routing: &str, load: f64, calls: &str) -> Value {
    let case = Case::empty();
    let mut command = case.command(&["estimate", "--json", "--simulate", calls, "--set"]);
    command
        .arg(format!("blocking.routing={routing}"))
        .arg(repository("harness-configs/estimates/dozen-nodes.toml"));
    for (call, erlangs) in [3.0, 1.0, 0.4].into_iter().enumerate() {
        command.args(["--set", &format!("call.{call}.erlangs={}", erlangs * load)]);
    }
    serde_json::from_str::<Value>(&case.finish(&mut command).exits(0).stdout).unwrap()["blocking"].take()
}

fn number(value: &Value, pointer: &str) -> f64 {
    value.pointer(pointer).unwrap().as_f64().unwrap()
}

fn main() {
    for (routing, load) in [("fixed", 1.0), ("fixed", 1.4), ("least-loaded", 1.0), ("least-loaded", 1.4)] {
        let mut times =
            [(); REPEATS].map(|()| number(&estimate(routing, load, "1000"), "/simulation/fixed_point_s"));
        times.sort_by(f64::total_cmp);
        let (found, fixed_point) = (estimate(routing, load, CALLS), times[REPEATS / 2]);
        let [ours, simulated, mean, largest] =
            ["/overall", "/simulation/overall/mean", "/simulation/mean_error", "/simulation/largest_error"]
                .map(|pointer| number(&found, pointer));
        let kinds = found["calls"].as_array().unwrap();
        let average = |of: &dyn Fn(&Value) -> f64| kinds.iter().map(of).sum::<f64>() / kinds.len() as f64;
        let half_width =
            average(&|kind| number(kind, "/simulated/ci_high") - number(kind, "/simulated/mean"));
        // What a normal variable is off by, on average.
        let noise = average(&|kind| number(kind, "/simulated/stderr")) * (2.0 / std::f64::consts::PI).sqrt();
        let simulation = number(&found, "/simulation/simulation_s");
        let ratio = simulation / fixed_point;
        println!("{routing} routing, load {load}");
        println!("  blocking    {:.3}%, simulated {:.3}%", 100.0 * ours, 100.0 * simulated);
        println!(
            "  error       mean {:.3} points, largest {:.3}; the simulation's own {:.3}",
            100.0 * mean,
            100.0 * largest,
            100.0 * noise
        );
        println!(
            "  time        {:.3} ms, against {simulation:.2} s for {CALLS} calls: {ratio:.0} times",
            1e3 * fixed_point
        );
        println!(
            "  speed-up    {:.0} times a simulation good to ±0.1 points",
            ratio * (half_width / HALF_WIDTH).powi(2)
        );
        println!(
            "              {:.1} times one that errs as much as the fixed point",
            ratio * (noise / mean).powi(2)
        );
    }
}
