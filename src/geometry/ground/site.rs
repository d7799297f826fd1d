//! What a station sees of the sky from one spot.

use std::sync::Arc;

use crate::geometry::body::LatLon;
use crate::geometry::vector::{Vector, between, dot};

pub struct Mask {
    /// Azimuths in order from 0 to 360, each with the lowest usable elevation, in degrees.
    points: Vec<(f64, f64)>,
    /// Whether some of the mask is below the horizon.
    looks_down: bool,
    is_level: bool,
}

impl Mask {
    /// The mask through these azimuths and elevations, of which there is at least one.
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
    pub fn new(location: LatLon, position: Vector, mask: Arc<Mask>) -> Self {
        let [east, north, up] = location.axes();
        Self { position, east, north, up, mask }
    }

    /// A quick test for a pass: false only if all within `radius_km` of the satellite is below the mask.
    pub fn may_see(&self, satellite: Vector, radius_km: f64) -> bool {
        self.mask.looks_down || dot(between(self.position, satellite), self.up) + radius_km >= 0.0
    }

    /// How far the satellite is above the mask, in degrees, with no refraction.
    pub fn elevation_above_mask(&self, satellite: Vector) -> f64 {
        let line = between(self.position, satellite);
        let (east, north) = (dot(line, self.east), dot(line, self.north));
        dot(line, self.up).atan2(east.hypot(north)).to_degrees() - self.mask.elevation_towards(east, north)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::body::EARTH_RADIUS_KM;

    #[test]
    fn a_mask_is_joined_by_straight_lines_all_round() {
        let position = [EARTH_RADIUS_KM, 0.0, 0.0];
        let site =
            Site::new(LatLon::under(position), position, Mask::new(vec![(90.0, 30.0), (270.0, 10.0)]).into());
        // 45 degrees up, towards the east, the north and the west.
        for (y, z, mask) in [(100.0, 0.0, 30.0), (0.0, 100.0, 20.0), (-100.0, 0.0, 10.0)] {
            assert!(
                (site.elevation_above_mask([EARTH_RADIUS_KM + 100.0, y, z]) - (45.0 - mask)).abs() < 1e-9
            );
        }
    }
}
