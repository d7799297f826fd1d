//! The smooth shapes of the Earth and the Moon, and locations on them.

use std::ops::RangeInclusive;

use super::vector::Vector;

/// The equatorial radius of WGS 84.
pub const EARTH_RADIUS_KM: f64 = 6_378.137;
pub const LATITUDES_DEG: RangeInclusive<f64> = -90.0..=90.0;
pub const LONGITUDES_DEG: RangeInclusive<f64> = -180.0..=360.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    pub title: &'static str,
    /// The radius at the equator.
    pub radius_km: f64,
    flattening: f64,
}

/// A geodetic latitude and longitude.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LatLon {
    pub latitude_deg: f64,
    pub longitude_deg: f64,
}

impl LatLon {
    /// The location at which the vertical has this direction.
    pub fn under([x, y, z]: Vector) -> Self {
        Self { latitude_deg: z.atan2(x.hypot(y)).to_degrees(), longitude_deg: y.atan2(x).to_degrees() }
    }

    /// The unit vectors to the east, to the north and up.
    pub fn axes(self) -> [Vector; 3] {
        let ((sin_lat, cos_lat), (sin_lon, cos_lon)) =
            (self.latitude_deg.to_radians().sin_cos(), self.longitude_deg.to_radians().sin_cos());
        [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    }

    pub fn up(self) -> Vector {
        self.axes()[2]
    }
}

impl Body {
    /// The ellipsoid of WGS 84.
    pub const EARTH: Self =
        Self { title: "the Earth", radius_km: EARTH_RADIUS_KM, flattening: 1.0 / 298.257_223_563 };
    /// The IAU's sphere, from which lunar heights count.
    pub const MOON: Self = Self { title: "the Moon", radius_km: 1_737.4, flattening: 0.0 };

    fn squared_eccentricity(self) -> f64 {
        self.flattening * (2.0 - self.flattening)
    }

    pub fn position(self, location: LatLon, altitude_km: f64) -> Vector {
        let ([[minus_sin_lon, cos_lon, _], [_, _, cos_lat], [_, _, sin_lat]], squared) =
            (location.axes(), self.squared_eccentricity());
        let normal = self.radius_km / (1.0 - squared * sin_lat * sin_lat).sqrt();
        let from_axis = (normal + altitude_km) * cos_lat;
        [from_axis * cos_lon, from_axis * -minus_sin_lon, (normal * (1.0 - squared) + altitude_km) * sin_lat]
    }

    /// The location under a position, and its altitude in kilometres, by Bowring's formula.
    pub fn locate(self, [x, y, z]: Vector) -> (LatLon, f64) {
        let (from_axis, squared, ratio) = (x.hypot(y), self.squared_eccentricity(), 1.0 - self.flattening);
        let (sin, cos) = z.atan2(ratio * from_axis).sin_cos();
        let bulge = squared * self.radius_km;
        let latitude = (z + bulge / ratio * sin.powi(3)).atan2(from_axis - bulge * cos.powi(3));
        let (sin, cos) = latitude.sin_cos();
        let altitude = from_axis * cos + z * sin - self.radius_km * (1.0 - squared * sin * sin).sqrt();
        (LatLon { latitude_deg: latitude.to_degrees(), longitude_deg: y.atan2(x).to_degrees() }, altitude)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_leads_back_to_its_place() {
        let pole = LatLon { latitude_deg: 90.0, longitude_deg: 0.0 };
        assert!((Body::EARTH.position(pole, 0.0)[2] - 6_356.752_314).abs() < 1e-6);
        for (body, latitude_deg, altitude) in
            [(Body::EARTH, 47.0, 9.0), (Body::EARTH, 90.0, 0.1), (Body::MOON, -89.9, -3.0)]
        {
            let (location, found) =
                body.locate(body.position(LatLon { latitude_deg, longitude_deg: -120.0 }, altitude));
            assert!((location.latitude_deg - latitude_deg).abs() < 1e-10 && (found - altitude).abs() < 1e-8);
        }
    }
}
