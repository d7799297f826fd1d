//! Positions in kilometres, in the frame that turns with the Earth or the Moon.

use std::sync::Arc;

use super::body::Place;

pub type Vector = [f64; 3];

/// WGS 84.
pub const EARTH_RADIUS_KM: f64 = 6_378.137;
const J2000_UNIX_S: f64 = 946_728_000.0;

/// How SGP4 counts time.
pub fn julian_years(unix_s: f64) -> f64 {
    (unix_s - J2000_UNIX_S) / (365.25 * 86_400.0)
}

/// How far the Earth has turned: the sine and the cosine.
#[derive(Clone, Copy)]
pub struct Turn(f64, f64);

impl Turn {
    pub fn at(ut1_unix_s: f64) -> Self {
        let (sin, cos) = sgp4::iau_epoch_to_sidereal_time(julian_years(ut1_unix_s)).sin_cos();
        Self(sin, cos)
    }

    /// From SGP4's frame. Polar motion, some ten metres, is left out.
    pub fn earth_fixed(self, [x, y, z]: Vector) -> Vector {
        let Self(sin, cos) = self;
        [cos * x + sin * y, cos * y - sin * x, z]
    }
}

pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn between(from: Vector, to: Vector) -> Vector {
    [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
}

pub fn squared_distance(a: Vector, b: Vector) -> f64 {
    let line = between(a, b);
    dot(line, line)
}

pub fn distance(a: Vector, b: Vector) -> f64 {
    squared_distance(a, b).sqrt()
}

/// The least distance between two that each go straight and steadily from their first position to their second.
pub fn closest_approach([a, next_a]: [Vector; 2], [b, next_b]: [Vector; 2]) -> f64 {
    nearest_to_origin(between(a, b), between(next_a, next_b))
}

fn nearest_to_origin(a: Vector, b: Vector) -> f64 {
    let line = between(a, b);
    let share = (-dot(a, line) / dot(line, line).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    distance([0.0; 3], [0, 1, 2].map(|axis| a[axis] + share * line[axis]))
}

/// How high above a round Earth the line between two satellites passes at its lowest.
pub fn clearance_km(a: Vector, b: Vector) -> f64 {
    nearest_to_origin(a, b) - EARTH_RADIUS_KM
}

pub struct Mask {
    /// Azimuths in order from 0 to 360, each with the lowest usable elevation, in degrees.
    points: Vec<(f64, f64)>,
    /// Some of it is below the horizon.
    looks_down: bool,
    is_level: bool,
}

impl Mask {
    /// There is at least one point.
    pub fn new(mut points: Vec<(f64, f64)>) -> Self {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (first, last) = (points[0], points[points.len() - 1]);
        points.insert(0, (last.0 - 360.0, last.1));
        points.push((first.0 + 360.0, first.1));
        Self {
            is_level: points.iter().all(|point| point.1 == first.1),
            looks_down: points.iter().any(|&(_, elevation)| elevation < 0.0),
            points,
        }
    }

    fn elevation_towards(&self, east: f64, north: f64) -> f64 {
        if self.is_level {
            return self.points[0].1;
        }
        let azimuth = east.atan2(north).to_degrees().rem_euclid(360.0);
        let next = self.points.partition_point(|&(at, _)| at <= azimuth).clamp(1, self.points.len() - 1);
        let ((left, low), (right, high)) = (self.points[next - 1], self.points[next]);
        low + (high - low) * (azimuth - left) / (right - left).max(f64::MIN_POSITIVE)
    }
}

pub struct Site {
    pub position: Vector,
    east: Vector,
    north: Vector,
    up: Vector,
    mask: Arc<Mask>,
}

impl Site {
    pub fn new(place: Place, position: Vector, mask: Arc<Mask>) -> Self {
        let [east, north, up] = place.axes();
        Self { position, east, north, up, mask }
    }

    /// False only if all within `radius_km` of the satellite is below the mask.
    pub fn may_see(&self, satellite: Vector, radius_km: f64) -> bool {
        self.mask.looks_down || dot(between(self.position, satellite), self.up) + radius_km >= 0.0
    }

    /// In degrees, with no refraction.
    pub fn elevation_above_mask(&self, satellite: Vector) -> f64 {
        let line = between(self.position, satellite);
        let (east, north) = (dot(line, self.east), dot(line, self.north));
        dot(line, self.up).atan2(east.hypot(north)).to_degrees() - self.mask.elevation_towards(east, north)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mask_is_joined_by_straight_lines_all_round() {
        let position = [EARTH_RADIUS_KM, 0.0, 0.0];
        let site =
            Site::new(Place::under(position), position, Mask::new(vec![(90.0, 30.0), (270.0, 10.0)]).into());
        // 45 degrees up, towards the east, the north and the west.
        for (y, z, mask) in [(100.0, 0.0, 30.0), (0.0, 100.0, 20.0), (-100.0, 0.0, 10.0)] {
            assert!(
                (site.elevation_above_mask([EARTH_RADIUS_KM + 100.0, y, z]) - (45.0 - mask)).abs() < 1e-9
            );
        }
    }

    #[test]
    fn the_earth_blocks_a_line_only_between_its_ends() {
        assert!((clearance_km([7e3, -1e3, 0.0], [7e3, 1e3, 0.0]) - (7e3 - EARTH_RADIUS_KM)).abs() < 1e-9);
        assert!(clearance_km([7e3, 0.0, 0.0], [-7e3, 0.0, 0.0]) < 0.0);
        assert!(clearance_km([7e3, 0.0, 0.0], [4e4, 0.0, 0.0]) > 0.0);
    }
}
