//! SRTM tiles: one degree square, whose south-west corner is in the file's name.

use std::path::Path;

use super::grid::{Encoding, Grid, Objection, Scaling};

/// The columns and rows of tiles at three and at one second of arc. Far north, some have half the columns.
const SIZES: [[usize; 2]; 3] = [[1_201, 1_201], [3_601, 3_601], [1_801, 3_601]];

pub fn is_tile(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("hgt"))
}

/// The longitude and latitude in a name such as `N10E010`.
fn corner(path: &Path) -> Option<[f64; 2]> {
    let name = path.file_name()?.to_str()?.to_ascii_uppercase();
    let degrees = |text: &str, signs: [char; 2], limit: f64| {
        let number = f64::from(text.strip_prefix(signs)?.parse::<u8>().ok()?);
        Some(if text.starts_with(signs[0]) { number } else { -number })
            .filter(|it| (-limit..limit).contains(it))
    };
    (0..name.len()).find_map(|at| {
        Some([
            degrees(name.get(at + 3..at + 7)?, ['E', 'W'], 180.0)?,
            degrees(name.get(at..at + 3)?, ['N', 'S'], 90.0)?,
        ])
    })
}

pub fn read(path: &Path, bytes: &[u8], encoding: Encoding) -> Result<Grid, Objection> {
    let [west, south] = corner(path).ok_or((
        "its name does not say where it lies".into(),
        "name it after its south-west corner, as N10E010.hgt",
    ))?;
    let size =
        SIZES.into_iter().find(|[columns, rows]| 2 * columns * rows == bytes.len()).ok_or_else(|| {
            (format!("{} bytes are no tile of 1201 or 3601 rows", bytes.len()), "unzip it, or fetch it again")
        })?;
    let scaling = Scaling { scale: 1.0, offset: 0.0, unit: 1.0, no_data: Some(i16::MIN.into()) };
    let heights =
        bytes.as_chunks().0.iter().map(|&cell| encoding.height(i16::from_be_bytes(cell).into(), scaling));
    let step = [1.0 / (size[0] - 1) as f64, -1.0 / (size[1] - 1) as f64];
    Ok(Grid { size, first: [west, south + 1.0], step, heights: heights.collect::<Result<_, _>>()? })
}
