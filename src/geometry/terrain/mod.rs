//! `[terrain]`: an elevation model, placed on its body.

mod ascii;
mod doubts;
mod geokeys;
mod geotiff;
mod grid;
mod hgt;
mod map;
pub mod side_files;
mod sight;

use std::path::Path;

pub use sight::{Sight, Surface};

use super::body::{Body, LATITUDES_DEG, LONGITUDES_DEG, LatLon};
use super::vector::distance;
use crate::input::field::{Field, Section};
use crate::input::{Problem, Source, read_bytes};
use geotiff::StatedUnit;
use grid::{Encoding, Grid, GridPoint};
use map::Map;
use side_files::Amendments;

pub const KEYS: &[&str] = &["file", "coordinates", "centre", "height_scale", "no_data", "sea_level_m"];
const FILE_LIMIT_MIB: u64 = 512;
const COORDINATES: &str = r#"set `coordinates` in [terrain] to "degrees", "metres", a PROJ string, or the "EPSG:CODE" that `gdalsrsinfo -e FILE` prints; or reproject it with gdalwarp"#;
/// The smallest cell that is accepted. Finer ones are degrees that have been taken for metres.
const FINEST_CELL_M: f64 = 0.01;

pub struct Terrain {
    grid: Grid,
    map: Map,
    lowest_m: f64,
    highest_m: f64,
    /// The distance from one row to the next, in the middle of the grid.
    pub cell_m: f64,
    /// Whether it is known where the terrain lies, as it is not for a grid in metres with no `centre`.
    pub is_placed: bool,
    pub warnings: Vec<Problem>,
}

fn read_centre(field: &Field) -> Result<LatLon, Problem> {
    match &field.elements()[..] {
        [latitude, longitude] => Ok(LatLon {
            latitude_deg: latitude.float(LATITUDES_DEG)?,
            longitude_deg: longitude.float(LONGITUDES_DEG)?,
        }),
        _ => Err(field.problem("this is not a place", "write [latitude, longitude] in degrees")),
    }
}

impl Terrain {
    pub fn load(section: &Section, folder: &Path, body: Body) -> Result<Self, Problem> {
        let path = folder.join(
            section.require("file", "name a GeoTIFF, an SRTM tile or an ESRI ASCII grid")?.expanded_text()?,
        );
        let (bytes, mut warnings) = (read_bytes(&path, FILE_LIMIT_MIB)?, Vec::new());
        let beside = side_files::read(&path, &mut warnings)?;
        let mut terrain = Self::parse(section, &path, bytes, beside, body)?;
        terrain.warnings.extend(warnings);
        Ok(terrain)
    }

    pub fn parse(
        section: &Section,
        path: &Path,
        bytes: Vec<u8>,
        beside: Amendments,
        body: Body,
    ) -> Result<Self, Problem> {
        let problem = |cause: &str, remedy: &str| Problem::new(path.display(), cause, remedy);
        let encoding = Encoding {
            body,
            beside,
            unit: section.read("height_scale", |field| field.float(1e-6..=1e6))?,
            no_data: section.read("no_data", |field| {
                if field.scalar()? == "nan" {
                    Ok(f64::NAN)
                } else {
                    field.float(f64::NEG_INFINITY..=f64::INFINITY)
                }
            })?,
        };
        let objection = |(cause, remedy): (String, &str)| problem(&cause, remedy);
        let (mut grid, declared, keys, unit) = if geotiff::is_tiff(&bytes) {
            let (grid, keys, unit) = geotiff::read(&bytes, encoding).map_err(objection)?;
            (grid, keys.definition(), Some(keys), unit)
        } else if hgt::is_tile(path) {
            (
                hgt::read(path, &bytes, encoding).map_err(objection)?,
                Some(map::in_degrees(Body::EARTH)),
                None,
                StatedUnit::Known,
            )
        } else {
            let unknown = || {
                problem("it is neither a GeoTIFF nor an ESRI ASCII grid", "convert it with gdal_translate")
            };
            (
                ascii::read(&Source::decode(path, bytes).ok_or_else(unknown)?, encoding)?,
                None,
                None,
                StatedUnit::None,
            )
        };
        let sea_level_m = section.read("sea_level_m", |field| match field.text() {
            Ok("none") => Ok(None),
            _ => field.float(-12_000.0..=12_000.0).map(|level| Some(level as f32)),
        })?;
        if let Some(level) = sea_level_m.flatten() {
            grid.heights.iter_mut().filter(|height| **height < level).for_each(|height| *height = level);
        }
        let (coordinates, centre) =
            (section.read("coordinates", Field::text)?, section.read("centre", read_centre)?);
        let is_local = matches!(coordinates, Some("metres" | "meters"));
        section.only_if(is_local, &["centre"], r#"coordinates = "metres""#)?;
        let definition = match coordinates {
            _ if is_local => map::in_metres(body, &grid, centre.unwrap_or(LatLon::under([1.0, 0.0, 0.0]))),
            Some("degrees") => map::in_degrees(body),
            Some(text) => text.replacen("epsg:", "EPSG:", 1),
            None => declared
                .ok_or_else(|| problem("it has no coordinate system that is known here", COORDINATES))?,
        };
        let map = Map::new(&definition, body, &grid)
            .map_err(|cause| problem(&cause, &format!("check `body`, or {COORDINATES}")))?;
        if coordinates.is_some() && map.has_unit_of_height() && encoding.unit.is_none() {
            return Err(problem(
                "`coordinates` gives a unit of height, which is not applied",
                "give it as `height_scale`",
            ));
        }
        let [column, row] = grid.middle();
        let beside = |row| Some(body.position(map.location(grid.point([column, row]))?, 0.0));
        let cell_m =
            beside(row - 0.25).zip(beside(row + 0.25)).map_or(0.0, |(a, b)| 2_000.0 * distance(a, b));
        let known = || grid.heights.iter().filter(|height| !height.is_nan()).map(|&height| f64::from(height));
        let Some((lowest_m, highest_m)) = known().reduce(f64::min).zip(known().reduce(f64::max)) else {
            return Err(problem("none of its cells has data", "check that it is the right file"));
        };
        if cell_m < FINEST_CELL_M {
            return Err(problem("in these coordinates its cells are under a centimetre apart", COORDINATES));
        }
        let is_placed = !is_local || centre.is_some();
        let terrain = Self { grid, map, lowest_m, highest_m, cell_m, is_placed, warnings: Vec::new() };
        let doubts = [
            terrain.doubt_of_unit(unit, body).filter(|_| encoding.unit.or(encoding.beside.unit).is_none()),
            terrain.doubt_of_sea(body).filter(|_| sea_level_m.is_none()),
            keys.filter(|_| coordinates.is_none()).and_then(|keys| terrain.doubt_of_place(&keys, body)),
        ];
        Ok(Self { warnings: doubts.into_iter().flatten().map(objection).collect(), ..terrain })
    }

    fn cell(&self, location: LatLon) -> Option<GridPoint> {
        Some(self.grid.cell(self.map.point(location)?))
    }

    /// The height of the ground; `None` where the terrain has no data.
    pub fn height_m(&self, location: LatLon) -> Option<f64> {
        let cell = self.cell(location)?;
        Some(self.grid.patch(cell)?.height(cell))
    }

    /// The latitude and longitude of a point in the terrain's own coordinates.
    pub fn location(&self, point: [f64; 2]) -> Option<LatLon> {
        self.map.location(point)
    }
}
