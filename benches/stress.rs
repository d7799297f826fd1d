//! What `stress` costs beside a plain run of each of its failures. The goal is under a quarter.
//!
//! The plan is HDTN's `10nodes.json`, and each ground station sends to each other one all day. The cost is CPU time.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../integration/support/program.rs"]
mod support;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use support::{Case, csv_rows, published_plans, real_router};

/// Under real routers only one failure in so many is run afresh, and stands for the others.
const SAMPLE: usize = 8;

/// The CPU time of the processes that `work` waits for.
fn cost<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let used = || {
        getrusage(UsageWho::RUSAGE_CHILDREN)
            .map(|it| (it.user_time() + it.system_time()).num_microseconds())
            .unwrap()
    };
    let (before, result) = (used(), work());
    ((used() - before) as f64 / 1e6, result)
}

fn main() {
    let Some(plans) = published_plans() else { return };
    let plan = toml::Value::from(plans.join("10nodes.json").display().to_string());
    let routers = [("builtin".to_owned(), 1)].into_iter().chain(real_router("v1.3.1").map(|it| (it, SAMPLE)));
    for (router, sample) in routers {
        for interval in [600, 60] {
            let case = Case::empty();
            case.write("scenario.toml", format!("plan = {plan}\ntraffic = {{ from = [10, 20, 30, 40], to = [10, 20, 30, 40], interval = {interval} }}"));
            let (whole, ran) = cost(|| {
                case.call(&["stress", "scenario.toml", "--router", &router, "--out", "out"]).exits(0)
            });
            let (rows, table) = (
                ran.json("stress.json")["rows"].as_array().unwrap().clone(),
                csv_rows(&ran.text("stress.csv")),
            );
            let (afresh, ()) = cost(|| {
                for row in rows.iter().step_by(sample) {
                    let settings = row["settings"]
                        .as_array()
                        .unwrap()
                        .iter()
                        .flat_map(|it| ["--set", it.as_str().unwrap()]);
                    let words = Vec::from_iter(
                        ["run", "scenario.toml", "--router", &router].into_iter().chain(settings),
                    );
                    case.call(&words).exits(0).says(&[&format!("bundles    {} of", row["delivered"])]);
                }
            });
            let (afresh, skipped) = (
                afresh * rows.len() as f64 / rows.len().div_ceil(sample) as f64,
                table.iter().filter(|it| it["run"] == "skipped").count(),
            );
            println!(
                "{router}, a bundle each {interval} s: {whole:.1} s against {afresh:.1} s, or {:.2}; {skipped} of {} runs skipped",
                whole / afresh,
                rows.len()
            );
        }
    }
}
