//! What an elevation model says beside its heights is used, or named in a warning.

use std::fs;

use super::try_generate;
use crate::support::{Case, Ran, csv_rows};

/// Generates from a case's file, with `keys` added to its `[terrain]`.
fn generate(case: &Case, file: &str, keys: &str) -> Ran {
    let text = fs::read_to_string(case.path(file)).unwrap();
    try_generate(case, &text.replace("[terrain]\n", &format!("[terrain]\n{keys}\n")))
}

/// The pairs that see each other, where nothing is in doubt.
#[track_caller]
fn pairs(case: &Case, file: &str, keys: &str) -> String {
    let ran = generate(case, file, keys);
    assert!(!ran.stderr.contains("warning"), "{}", ran.stderr);
    if ran.stderr.contains("no two nodes ever see each other") {
        return String::new();
    }
    let rows = csv_rows(&ran.exits(0).stdout);
    rows.iter()
        .filter(|row| row["from"] < row["to"])
        .map(|row| format!("{}{}", row["from"], row["to"]))
        .collect()
}

#[test]
fn water_carries_ships_and_hides_them() {
    let case = Case::copy_of("sea-floor");
    generate(&case, "shoal.toml", "").says(&["down to -100.0 m", "sea_level_m"]);
    assert_eq!(["shoal.toml", "deep.toml"].map(|file| pairs(&case, file, "sea_level_m = 0")), ["ab", ""]);
    assert_eq!(
        ["shoal.toml", "deep.toml"].map(|file| pairs(&case, file, "sea_level_m = 'none'")),
        ["", "ab"]
    );
}

#[test]
fn a_unit_of_height_is_applied_or_doubted() {
    let case = Case::copy_of("tiff-height-feet");
    assert_eq!(pairs(&case, "spelt.toml", ""), "ab");
    generate(&case, "unstated.toml", "").says(&["not in metres", "taken for metres"]);
    assert_eq!(pairs(&case, "unstated.toml", "height_scale = 0.3048"), "ab");
    let case = Case::copy_of("tiff-moon-km");
    for file in ["heights.toml", "radii.toml"] {
        generate(&case, file, "").says(&["could be kilometres"]);
        assert_eq!(pairs(&case, file, "height_scale = 1000"), "");
    }
}

#[test]
fn the_files_beside_a_raster_are_read_or_named() {
    let case = Case::copy_of("tiff-aux-scale");
    assert_eq!(pairs(&case, "ridge.toml", ""), "ab");
    fs::remove_file(case.path("ridge.tif.aux.xml")).unwrap();
    assert_eq!(pairs(&case, "ridge.toml", ""), "");
    case.write(
        "ridge.tif.aux.xml",
        "<PAMDataset><GeoTransform>0, 1, 0, 0, 0, -1</GeoTransform></PAMDataset>",
    );
    case.write("ridge.tif.msk", "");
    generate(&case, "ridge.toml", "").says(&["GeoTransform is not read", "mask is not read"]);
}

#[test]
fn a_datum_counts_whichever_key_names_it() {
    let case = Case::copy_of("tiff-datum");
    assert_eq!(["by-code.toml", "by-datum.toml"].map(|file| pairs(&case, file, "")), ["", ""]);
    // The datum's code, 6301, becomes that of one which the file defines itself.
    let mut bytes = fs::read(case.path("by-datum.tif")).unwrap();
    let entry = [2_050u16, 0, 1, 6_301].map(u16::to_le_bytes).concat();
    let at = bytes.windows(8).position(|it| it == entry).unwrap();
    bytes[at + 6..at + 8].copy_from_slice(&32_767u16.to_le_bytes());
    case.write("by-datum.tif", bytes);
    generate(&case, "by-datum.toml", "").says(&["no shift is made"]);
}

#[test]
fn an_srtm_tile_lies_where_its_name_says() {
    let case = Case::copy_of("hgt-tile");
    let tile = Vec::from_iter(
        (0..1_201 * 1_201).flat_map(|cell| (50 * i16::from(cell % 1_201 == 600)).to_be_bytes()),
    );
    case.write("N10E010.hgt", &tile);
    assert_eq!(pairs(&case, "wall.toml", ""), "ab");
    case.write("N10E010.hgt", &tile[2..]);
    case.call(&["plan", "generate", "wall.toml"]).exits(2).says(&["N10E010.hgt", "no tile"]);
}
