//! Where SGP4 puts a satellite.

use super::earth::EarthRotation;
use super::elements::Elements;
use crate::geometry::vector::{Vector, dot};

const POLAR_RADIUS_KM: f64 = 6_356.752;

pub struct Satellite {
    pub name: String,
    /// Where the user gave its elements, for messages.
    pub place: String,
    /// The time from the epoch of its elements to the start of the plan.
    age_s: f64,
    /// SGP4's constants, or why the elements give no orbit.
    propagator: Result<sgp4::Constants, String>,
}

impl Satellite {
    pub fn new(elements: Elements, start_unix_s: f64) -> Self {
        let (propagator, age_s) = (elements.propagator(), start_unix_s - elements.epoch_unix_s);
        Self { name: elements.name, place: elements.place, age_s, propagator }
    }

    /// The position at `time`, or why there is none. `rotation` is the Earth's at that time.
    pub fn locate(&self, time: f64, rotation: EarthRotation) -> Result<Vector, String> {
        let minutes = sgp4::MinutesSinceEpoch((self.age_s + time) / 60.0);
        let position =
            self.propagator.as_ref()?.propagate(minutes).map_err(|error| error.to_string())?.position;
        if dot(position, position) < POLAR_RADIUS_KM * POLAR_RADIUS_KM {
            return Err("it is below the ground".into());
        }
        Ok(rotation.earth_fixed(position))
    }

    /// Times from the epoch to the start at which to look for decay, since SGP4 may lift a fallen satellite.
    pub fn times_before_start(&self) -> impl Iterator<Item = f64> {
        const LOOKS: u32 = 256;
        let looks = (1..=LOOKS).rev().filter(|_| self.age_s > 0.0);
        looks.map(|look| -self.age_s * f64::from(look) / f64::from(LOOKS))
    }
}
