//! A day of a whole Starlink shell.

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Instant;

use crate::measure::{Goal, Sample, judge, seconds, slow_repeats};
use crate::support::{Case, repository};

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
