//! The Earth as an orbit meets it: it turns under SGP4's frame, and blocks crosslinks.

use crate::geometry::body::EARTH_RADIUS_KM;
use crate::geometry::vector::{Vector, nearest_to_origin};

const J2000_UNIX_S: f64 = 946_728_000.0;

/// A Unix time in Julian years from J2000, as SGP4 counts time.
pub fn julian_years(unix_s: f64) -> f64 {
    (unix_s - J2000_UNIX_S) / (365.25 * 86_400.0)
}

/// How far the Earth has turned: the sine and the cosine.
#[derive(Clone, Copy)]
pub struct EarthRotation(f64, f64);

impl EarthRotation {
    pub fn at(ut1_unix_s: f64) -> Self {
        let (sin, cos) = sgp4::iau_epoch_to_sidereal_time(julian_years(ut1_unix_s)).sin_cos();
        Self(sin, cos)
    }

    /// Turns a position from SGP4's frame into the Earth's. Polar motion, some ten metres, is left out.
    pub fn earth_fixed(self, [x, y, z]: Vector) -> Vector {
        let Self(sin, cos) = self;
        [cos * x + sin * y, cos * y - sin * x, z]
    }
}

/// How high above a round Earth the line between two satellites passes at its lowest.
pub fn clearance_km(a: Vector, b: Vector) -> f64 {
    nearest_to_origin(a, b) - EARTH_RADIUS_KM
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_earth_blocks_a_line_only_between_its_ends() {
        assert!((clearance_km([7e3, -1e3, 0.0], [7e3, 1e3, 0.0]) - (7e3 - EARTH_RADIUS_KM)).abs() < 1e-9);
        assert!(clearance_km([7e3, 0.0, 0.0], [-7e3, 0.0, 0.0]) < 0.0);
        assert!(clearance_km([7e3, 0.0, 0.0], [4e4, 0.0, 0.0]) > 0.0);
    }
}
