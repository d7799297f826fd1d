//! Where SGP4 or an ephemeris puts a satellite.

use super::earth::EarthRotation;
use super::elements::Elements;
use super::ephemeris::Ephemeris;
use crate::geometry::vector::{Vector, dot};

const POLAR_RADIUS_KM: f64 = 6_356.752;

pub struct Satellite {
    pub name: String,
    /// Where the user gave its elements, for messages.
    pub place: String,
    motion: Motion,
}

enum Motion {
    Propagated {
        /// The time from the epoch of its elements to the start of the plan.
        age_s: f64,
        /// SGP4's constants, or why the elements give no orbit.
        propagator: Result<Box<sgp4::Constants>, String>,
    },
    Tabulated(Ephemeris),
}

impl Satellite {
    pub fn new(elements: Elements, start_unix_s: f64) -> Self {
        let (propagator, age_s) = (elements.propagator().map(Box::new), start_unix_s - elements.epoch_unix_s);
        Self { name: elements.name, place: elements.place, motion: Motion::Propagated { age_s, propagator } }
    }

    pub fn tabulated(ephemeris: Ephemeris) -> Self {
        let first = &ephemeris.segments[0];
        Self { name: first.name.clone(), place: first.place.clone(), motion: Motion::Tabulated(ephemeris) }
    }

    /// The position at `time`, or why there is none. `rotation` is the Earth's at that time.
    pub fn locate(&self, time: f64, rotation: EarthRotation) -> Result<Vector, String> {
        let (age_s, propagator) = match &self.motion {
            Motion::Propagated { age_s, propagator } => (age_s, propagator.as_ref()?),
            Motion::Tabulated(ephemeris) => return Ok(ephemeris.locate(time, rotation)),
        };
        let minutes = sgp4::MinutesSinceEpoch((age_s + time) / 60.0);
        let position = propagator.propagate(minutes).map_err(|error| error.to_string())?.position;
        if dot(position, position) < POLAR_RADIUS_KM * POLAR_RADIUS_KM {
            return Err("it is below the ground".into());
        }
        Ok(rotation.earth_fixed(position))
    }

    /// Times from the epoch to the start at which to look for decay, since SGP4 may lift a fallen satellite.
    pub fn times_before_start(&self) -> impl Iterator<Item = f64> {
        const LOOKS: u32 = 256;
        let age_s = if let Motion::Propagated { age_s, .. } = self.motion { age_s } else { 0.0 };
        let looks = (1..=LOOKS).rev().filter(move |_| age_s > 0.0);
        looks.map(move |look| -age_s * f64::from(look) / f64::from(LOOKS))
    }
}
