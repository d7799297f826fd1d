//! What an elevation model leaves open, and what is assumed for it.

use super::Terrain;
use super::geokeys::GeoKeys;
use super::geotiff::StatedUnit;
use super::grid::{HEIGHT_SCALE, Objection};
use crate::geometry::body::Body;
use crate::input::excerpt;

/// The Moon's heights all lie within this many kilometres of its radius.
const LUNAR_RELIEF_KM: f64 = 12.0;

impl Terrain {
    pub(super) fn doubt_of_unit(&self, stated: StatedUnit, body: Body) -> Option<Objection> {
        let is_near = |level: f64| {
            [self.lowest_m, self.highest_m].iter().all(|it| (it - level).abs() <= LUNAR_RELIEF_KM)
        };
        let why = match stated {
            StatedUnit::Known => return None,
            StatedUnit::Unknown(name) => {
                format!("its unit of height, `{}`, is not known here", excerpt(&name))
            }
            StatedUnit::None if self.map.unit_m() != 1.0 => {
                "its map is not in metres, and it gives no unit of height".into()
            }
            StatedUnit::None
                if body == Body::MOON
                    && self.lowest_m < self.highest_m
                    && (is_near(0.0) || is_near(body.radius_km)) =>
            {
                "it gives no unit of height, and its values could be kilometres".into()
            }
            StatedUnit::None => return None,
        };
        Some((format!("{why}; they are taken for metres"), HEIGHT_SCALE))
    }

    pub(super) fn doubt_of_sea(&self, body: Body) -> Option<Objection> {
        let cause = format!(
            "it reaches down to {:.1} m, and all below sea level is taken for dry land",
            self.lowest_m
        );
        let remedy = r#"set `sea_level_m` in [terrain] to 0 if that is under water, or to "none""#;
        (body == Body::EARTH && self.lowest_m < 0.0).then_some((cause, remedy))
    }

    /// What is doubtful in the coordinate system that a GeoTIFF declares.
    pub(super) fn doubt_of_place(&self, keys: &GeoKeys, body: Body) -> Option<Objection> {
        let definition = keys.definition()?;
        let cause = match keys.contradiction(self.map.unit_m()) {
            Some(what) => format!("its keys give another {what} than its code does; {definition} is used"),
            None if body == Body::EARTH && self.map.lacks_shift(&definition) => {
                "it does not say how its datum lies to WGS 84, so no shift is made, which can be hundreds of metres off".into()
            }
            None => return None,
        };
        Some((cause, "set `coordinates` in [terrain] to the right PROJ string"))
    }
}
