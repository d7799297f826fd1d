//! Heights at the centres of a grid's cells. Between four centres the ground is bilinear.

use super::side_files::Amendments;
use crate::geometry::body::Body;

pub const FOOT_M: f64 = 0.3048;
pub const US_FOOT_M: f64 = 1_200.0 / 3_937.0;
pub const HEIGHT_SCALE: &str = "set `height_scale` in [terrain] to the metres in one unit of height";

pub const MOST_CELLS: u64 = 100_000_000;
/// The greatest height or depth that is accepted: beyond any mountain or trench of either body.
const FARTHEST_M: f64 = 12_000.0;
/// The mark for no data that many files use without saying so.
const USUAL_NO_DATA: f64 = -9_999.0;

/// A column and a row, which need not be whole. Whole ones are a cell's centre.
pub type GridPoint = [f64; 2];

pub struct Grid {
    /// The numbers of columns and rows. Neither is 0.
    pub size: [usize; 2],
    /// The map coordinates of the first cell's centre; `step` leads to the next column and the next row.
    pub first: [f64; 2],
    pub step: [f64; 2],
    /// The heights in metres, row by row. A cell with no data has NaN.
    pub heights: Vec<f32>,
}

/// What is wrong with a file: the cause and the remedy.
pub type Objection = (String, &'static str);

pub fn check_size([columns, rows]: [u64; 2]) -> Result<[usize; 2], Objection> {
    if !(1..=MOST_CELLS).contains(&columns.saturating_mul(rows)) {
        let cause = format!("{columns} by {rows} cells are not from 1 to the limit of {MOST_CELLS}");
        return Err((cause, "crop or resample it, as with gdal_translate"));
    }
    Ok([columns as usize, rows as usize])
}

/// The metres in a unit of height, however its name is spelt.
pub fn unit_named(name: &str) -> Option<f64> {
    let letters: String = name.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    let short = letters
        .replace("metre", "m")
        .replace("meter", "m")
        .replace("feet", "ft")
        .replace("foot", "ft")
        .replace("survey", "");
    Some(match short.strip_suffix("ms").map_or(short.clone(), |prefix| format!("{prefix}m")).as_str() {
        "km" | "kilom" => 1_000.0,
        "m" => 1.0,
        "dm" | "decim" => 0.1,
        "cm" | "centim" => 0.01,
        "mm" | "millim" => 0.001,
        "ft" | "internationalft" | "ftinternational" | "intlft" => FOOT_M,
        "usft" | "ftus" => US_FOOT_M,
        _ => return None,
    })
}

/// How a file's numbers become heights.
#[derive(Clone, Copy)]
pub struct Encoding {
    pub body: Body,
    /// The metres in one unit of height, if the user gives that in place of the file's.
    pub unit: Option<f64>,
    /// The user's mark for no data, which counts beside the file's.
    pub no_data: Option<f64>,
    pub beside: Amendments,
}

/// What a file says of its numbers.
#[derive(Clone, Copy)]
pub struct Scaling {
    pub scale: f64,
    pub offset: f64,
    /// The metres in one unit of the height that `scale` and `offset` give.
    pub unit: f64,
    pub no_data: Option<f64>,
}

impl Encoding {
    pub fn height(self, value: f64, file: Scaling) -> Result<f32, Objection> {
        // Files have the mark with fewer or more digits than the cells.
        let mut marks =
            [self.no_data, self.beside.no_data.or(file.no_data), Some(USUAL_NO_DATA)].into_iter().flatten();
        if value.is_nan() || marks.any(|mark| mark as f32 == value as f32) {
            return Ok(f32::NAN);
        }
        let Amendments { scale, offset, unit, .. } = self.beside;
        let metres = (value * scale.unwrap_or(file.scale) + offset.unwrap_or(file.offset))
            * self.unit.or(unit).unwrap_or(file.unit);
        // Some lunar models have the distance from the centre.
        let from_radius = (self.body == Body::MOON).then_some(metres - 1_000.0 * self.body.radius_km);
        let height = from_radius.into_iter().chain([metres]).find(|height| height.abs() <= FARTHEST_M);
        height.map(|height| height as f32).ok_or_else(|| {
            let cause = format!("{:?} m is no height on {}", metres as f32, self.body.title);
            (cause, "set `no_data` in [terrain] if it marks a gap, or `height_scale` if it has another unit")
        })
    }
}

/// The ground between four centres.
pub struct Patch {
    corner: GridPoint,
    heights: [f64; 4],
}

impl Patch {
    pub fn height(&self, [column, row]: GridPoint) -> f64 {
        let ([a, b, c, d], across, down) = (self.heights, column - self.corner[0], row - self.corner[1]);
        (a + (b - a) * across) * (1.0 - down) + (c + (d - c) * across) * down
    }
}

impl Grid {
    pub fn cell(&self, point: [f64; 2]) -> GridPoint {
        [0, 1].map(|axis| (point[axis] - self.first[axis]) / self.step[axis])
    }

    pub fn point(&self, cell: GridPoint) -> [f64; 2] {
        [0, 1].map(|axis| self.first[axis] + cell[axis] * self.step[axis])
    }

    pub fn middle(&self) -> GridPoint {
        self.size.map(|count| (count - 1) as f64 / 2.0)
    }

    /// The outer edges of the first and last cells along `axis`, with room for rounding.
    pub fn bounds(&self, axis: usize) -> [f64; 2] {
        [-0.500_001, self.size[axis] as f64 - 0.499_999]
    }

    /// The patch at `cell`, if that is in the grid. Corners with data, if any, stand in for those without.
    pub fn patch(&self, cell: GridPoint) -> Option<Patch> {
        if !(0..2).all(|axis| (self.bounds(axis)[0]..=self.bounds(axis)[1]).contains(&cell[axis])) {
            return None;
        }
        let corner = cell.map(f64::floor);
        let [columns, rows] = [0, 1]
            .map(|axis| [0.0, 1.0].map(|next| ((corner[axis] + next) as usize).min(self.size[axis] - 1)));
        let mut heights =
            [0, 1, 2, 3].map(|it| f64::from(self.heights[rows[it / 2] * self.size[0] + columns[it % 2]]));
        if heights.iter().any(|height| height.is_nan()) {
            let known = || heights.into_iter().filter(|height| !height.is_nan());
            let mean = Some(known().sum::<f64>() / known().count() as f64).filter(|mean| !mean.is_nan())?;
            heights = heights.map(|height| if height.is_nan() { mean } else { height });
        }
        Some(Patch { corner, heights })
    }
}
