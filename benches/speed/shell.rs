//! A day of a whole Starlink shell.

use std::f64::consts::TAU;
use std::fs;
use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use crate::measure::{Goal, Sample, judge, seconds, seconds_and_gib, slow_repeats};
use crate::support::{Case, repository};
use crate::table_2::run;

const SATELLITES: u32 = 1_584;
/// A day at steps of 20 s, as `plan generate` takes them.
const SAMPLES: u32 = 4_320;

/// SGP4 and nothing else, on one core.
fn propagation_seconds() -> f64 {
    let started = Instant::now();
    for satellite in 0..SATELLITES {
        let (angle, radians_a_minute) =
            (TAU * f64::from(satellite) / f64::from(SATELLITES), TAU * 15.05 / 1_440.0);
        let orbit = sgp4::Orbit::from_kozai_elements(
            &sgp4::WGS72,
            53_f64.to_radians(),
            angle,
            0.0,
            0.0,
            angle,
            radians_a_minute,
        );
        let constants =
            sgp4::Constants::new(sgp4::WGS72, sgp4::iau_epoch_to_sidereal_time, 30.0, 0.0, orbit.unwrap())
                .unwrap();
        for sample in 0..SAMPLES {
            black_box(constants.propagate(sgp4::MinutesSinceEpoch(f64::from(sample) / 3.0)).unwrap());
        }
    }
    started.elapsed().as_secs_f64()
}

pub fn generate() {
    let case = Case::empty();
    let mut command = case.command(&["plan", "generate", "--to", "csv"]);
    command.arg(repository("contact-plans/constellation-shell.toml")).env("RAYON_NUM_THREADS", "1");
    let (ours, bare) = (0..slow_repeats()).map(|_| (seconds(&mut command), propagation_seconds())).unzip();
    let (ours, bare) = (Sample(ours), Sample(bare));
    println!("  seconds on one core: plan generate {ours}; SGP4 alone {bare}");
    judge("plan generate over SGP4 alone", &ours.over(&bare), Goal::AtMost(5.0));
}

/// The example, with `changes` to its constellation. Also gives how many contacts it has.
fn example(changes: &[(&str, &str)]) -> (Case, f64) {
    let case = Case::shell(changes);
    let rows = fs::read_to_string(case.path("shell.csv")).unwrap().lines().count();
    (case, (rows - 1) as f64)
}

pub fn day() {
    let fewer = [("1584", "160"), ("planes = 72", "planes = 20"), ("phasing = 39", "phasing = 11")];
    let cases = [example(&[]), example(&[("24h", "2.4h")]), example(&fewer)];
    let (mut python, whole) = (Command::new("python3"), &cases[0].0);
    python.arg(repository("benches/speed/read_plan.py")).arg(whole.path("shell.csv"));
    let [mut reading, mut checking] = <[Sample; 2]>::default();
    let [mut times, mut peaks] = <[[Sample; 3]; 2]>::default();
    for _ in 0..slow_repeats().max(1) {
        reading.0.push(seconds(&mut python));
        checking.0.push(seconds(&mut whole.command(&["plan", "check", "shell.csv"])));
        for (((case, _), times), peaks) in cases.iter().zip(&mut times).zip(&mut peaks) {
            // All three in the way that the whole shell takes by itself.
            let (seconds, gib) =
                seconds_and_gib(run(case, "builtin").args(["--set", "route_tables=on_demand"]));
            times.0.push(seconds);
            peaks.0.push(gib);
        }
    }
    println!("  seconds: Python reading {reading}; plan check {checking}; the day {}", times[0]);
    judge("plan check over Python reading", &checking.over(&reading), Goal::AtMost(1.0));
    judge("the day over Python reading", &times[0].over(&reading), Goal::AtMost(20.0));
    judge("GiB for the day", &peaks[0], Goal::AtMost(3.0));
    for (part, what) in [(1, "duration"), (2, "satellites")] {
        let growth = (10.0 * cases[0].1 / cases[part].1).round() / 10.0;
        println!("  from a tenth of the {what}, the contacts grow {growth} times");
        judge("  time", &times[0].over(&times[part]), Goal::AtMost(growth));
        judge("  memory", &peaks[0].over(&peaks[part]), Goal::AtMost(growth));
    }
}
