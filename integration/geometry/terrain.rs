//! `plan generate` on the ground: lines of sight against geometry, and elevation models as GDAL writes them.

use std::fs;

use super::{EQUATOR_M, ascii_grid, contacts, gdal, try_generate};
use crate::support::{Case, csv_rows, program, repository};

const MOON_M: f64 = 1_737_400.0;

#[track_caller]
fn assert_spans(found: &[[f64; 3]], expected: &[[f64; 2]], tolerance: f64) {
    let is_near =
        |(one, other): (&[f64; 3], &[f64; 2])| (0..2).all(|it| (one[it] - other[it]).abs() <= tolerance);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?} is not {expected:?}"
    );
}

/// `b` drives away from `a` along the equator, at 10 m/s.
fn on_the_equator(body: &str, radius_m: f64, links: &str) -> String {
    format!(
        "body = '{body}'\nduration = 5000\nground_links = {{ {links} }}\n\
         station = {{ name = 'a', latitude_deg = 0, longitude_deg = 0, antenna_m = 30 }}\n\
         vehicle = {{ name = 'b', waypoints = [{{ time = 0, latitude_deg = 0, longitude_deg = 0 }}, \
         {{ time = 5000, latitude_deg = 0, longitude_deg = {} }}] }}",
        (50_000.0 / radius_m).to_degrees()
    )
}

#[test]
fn on_a_sphere_two_antennas_see_each_other_as_far_as_their_horizons_reach() {
    let horizons = |radius: f64| {
        [30.0, 2.0].iter().map(|height| radius * (radius / (radius + height)).acos()).sum::<f64>()
    };
    for (body, radius, factor) in
        [("moon", MOON_M, 1.0), ("earth", EQUATOR_M, 1.0), ("earth", EQUATOR_M, 4.0 / 3.0)]
    {
        let found =
            contacts(&Case::empty(), &on_the_equator(body, radius, &format!("refraction = {factor}")));
        assert_spans(&found, &[[0.0, horizons(factor * radius) / 10.0]], 0.02);
    }
}

#[test]
fn the_rate_falls_with_the_range_and_the_light_time_is_the_longest() {
    let (case, text) =
        (Case::empty(), on_the_equator("moon", MOON_M, "rates = [[1, '2 Mbit/s'], [3, 64000]]"));
    // One antenna is 28 m above the other, and both are some way above the ground that is driven.
    let [near, far] =
        [1_000f64, 3_000.0].map(|range| (range * range - 28.0 * 28.0).sqrt() / (1.0 + 16.0 / MOON_M) / 10.0);
    let found = contacts(&case, &text);
    assert_spans(&found, &[[0.0, near], [near, far]], 0.001);
    assert_eq!([found[0][1], found[0][2], found[1][2]], [found[1][0], 2e6, 64e3]);
    assert_eq!(csv_rows(&try_generate(&case, &text).stdout)[3]["owlt_s"], "0.00001");
}

#[test]
fn a_ridge_casts_the_shadow_that_geometry_gives_it() {
    let case = Case::empty();
    case.write("ridge.asc", ascii_grid(41, 100.0, [0.0, 0.0], |x, _| if x == 1_000.0 { 50.0 } else { 0.0 }));
    let text = "body = 'moon'\nduration = 4000\nground_links = {}\nterrain = { file = 'ridge.asc', coordinates = 'metres' }\n\
                station = { name = 'a', x = 0, y = 2000, antenna_m = 80 }\n\
                vehicle = { name = 'b', antenna_m = 0, waypoints = [{ time = 0, x = 0, y = 2000 }, { time = 4000, x = 4000, y = 2000 }] }";
    // Where the line from the mast over the crest meets the sphere.
    let (sin, cos) = (1_000.0 / MOON_M).sin_cos();
    let (mast, crest) = (MOON_M + 80.0, MOON_M + 50.0);
    let slope = (crest * cos - mast) / (crest * sin);
    let (a, half_b, c) = (1.0 + slope * slope, slope * mast, mast * mast - MOON_M * MOON_M);
    let landing = MOON_M * ((-half_b - (half_b * half_b - a * c).sqrt()) / a / MOON_M).asin();
    // The crest's place is right to a 500th of a cell, and its shadow is 2.7 times as far.
    assert_spans(&contacts(&case, text), &[[0.0, 1_000.0], [landing, 4_000.0]], 0.2 * 2.7);
}

const SATELLITES: &str =
    "duration = '12h'\nwalker = { satellites = 3, planes = 3, altitude_km = 800, inclination_deg = 60 }\n";

#[test]
fn a_craters_wall_hides_satellites_as_a_mask_of_its_slope_would() {
    let (case, slope) = (Case::empty(), 25f64.to_radians().tan());
    // It is flat within 500 m, so its rim at 1,000 m is what counts.
    let wall = |x: f64, y: f64| {
        (2.0 * slope * ((x - 1_200.0).hypot(y - 1_200.0) - 500.0)).clamp(0.0, 1_000.0 * slope)
    };
    case.write("crater.asc", ascii_grid(481, 5.0, [0.0, 0.0], wall));
    let terrain = "terrain = { file = 'crater.asc', coordinates = 'metres', centre = [45, 7] }\n";
    let station = "name = 'a', latitude_deg = 45, longitude_deg = 7, antenna_m = 0";
    let hidden = contacts(&case, &format!("{SATELLITES}{terrain}station = {{ {station} }}"));
    let masked = contacts(&case, &format!("{SATELLITES}station = {{ {station}, min_elevation_deg = 25 }}"));
    assert!(masked.len() > 5);
    assert_spans(&hidden, &Vec::from_iter(masked.iter().map(|it| [it[0], it[1]])), 2.0);
}

#[test]
fn a_vehicle_sees_the_satellites_of_where_it_is() {
    let (case, places) =
        (Case::empty(), ["latitude_deg = 45, longitude_deg = 7", "latitude_deg = -30, longitude_deg = 100"]);
    let [first, second] =
        places.map(|place| contacts(&case, &format!("{SATELLITES}station = {{ name = 'a', {place} }}")));
    let leap = format!("[{{ time = 20000, {} }}, {{ time = 20001, {} }}]", places[0], places[1]);
    let found = contacts(&case, &format!("{SATELLITES}vehicle = {{ name = 'a', waypoints = {leap} }}"));
    let expected = first.iter().filter(|it| it[0] < 2e4).chain(second.iter().filter(|it| it[1] > 2e4));
    assert!(found[0][1] < 2e4 && found[found.len() - 1][0] > 2e4);
    assert_spans(&found, &Vec::from_iter(expected.map(|it| [it[0], it[1]])), 0.001);
}

/// The refusal of a buried antenna tells the height of the ground.
#[test]
fn a_geotiff_has_its_heights_where_gdal_says() {
    let Some(_) = program(&["gdal_translate"]) else { return };
    let case = Case::empty();
    let polar = "+proj=stere +lat_0=-90 +lon_0=0 +k=1 +R=1737400";
    for (system, corner, cell, options) in [
        ("EPSG:32719", [350_000.0, 6_300_000.0], 30.0, "-ot Int16 -co COMPRESS=LZW -co PREDICTOR=2"),
        ("EPSG:4326", [179.99, 60.0], 0.001, "-mo AREA_OR_POINT=Point -co BIGTIFF=YES -co ENDIANNESS=BIG"),
        ("EPSG:3031", [-9_000.0, 7_000.0], 30.0, "-ot Float64 -of COG"),
        ("EPSG:2227", [6_000_000.0, 2_100_000.0], 100.0, "-ot UInt16"),
        (
            "+proj=tmerc +lon_0=9 +lat_0=40 +k=0.99 +x_0=3000 +ellps=WGS84 +units=ft",
            [100.0, 9e4],
            100.0,
            "-ot Int32",
        ),
        (
            polar,
            [-100.0, -100.0],
            5.0,
            "-scale 0 1 0 2 -a_scale 0.5 -a_offset 1737400 -co TILED=YES -co COMPRESS=DEFLATE -co PREDICTOR=3",
        ),
        ("+proj=stere +lat_0=90 +lat_ts=80 +lon_0=30 +R=1737400", [9e3, 5e4], 20.0, "-co COMPRESS=PACKBITS"),
        ("+proj=eqc +lat_ts=20 +lon_0=180 +R=1737400", [-4e6, 6e5], 2.0, "-ot Float32"),
        (
            "+proj=eqc +lon_0=0 +R=1737400",
            [9.5e6, 0.0],
            500.0,
            "-co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16",
        ),
        ("EPSG:2263+8228", [980_000.0, 190_000.0], 100.0, "-ot Float32 -scale 0 0.3048 0 1"),
        ("EPSG:4326+3855", [7.0, 45.0], 0.001, "-ot Int16 -scale 100 101 0 2 -a_scale 0.5 -a_offset 100"),
        ("+proj=tmerc +lon_0=-2 +lat_0=49 +ellps=airy +towgs84=446,-125,542", [0.0, 3e5], 50.0, "-ot Int16"),
        (polar, [0.0, 0.0], 5.0, "-ot Float32 -scale 0 1000 0 1 -a_offset 1737.4"),
        ("+proj=longlat +R=1737400", [340.0, -10.0], 0.01, "-ot Float32"),
    ] {
        case.write("ramp.asc", ascii_grid(40, cell, corner, |x, y| (x + 3.0 * y) / cell * 10.0));
        let words = ["gdal_translate", "-a_srs", system, "ramp.asc", "ramp.tif"]
            .into_iter()
            .chain(options.split(' '));
        gdal(&case, &Vec::from_iter(words));
        let (body, places) = if system.contains("1737400") {
            ("moon", "+proj=longlat +R=1737400")
        } else {
            ("earth", "EPSG:4326")
        };
        let script = format!(
            "echo {} {} | gdaltransform -s_srs \"$0\" -t_srs \"$1\"",
            corner[0] + 30.25 * cell,
            corner[1] + 7.5 * cell
        );
        let place = gdal(&case, &["sh", "-c", &script, system, places]);
        let [longitude, latitude, ..] = Vec::from_iter(place.split(' '))[..] else { panic!("{place}") };
        let station =
            format!("name = 'a', latitude_deg = {latitude}, longitude_deg = {longitude}, altitude_m = 0");
        let text = format!(
            "body = '{body}'\nground_links = {{}}\nterrain = {{ file = 'ramp.tif' }}\nstation = {{ {station} }}"
        );
        try_generate(&case, &text).exits(2).says(&["which is at 527.5 m"]);
    }
}

#[test]
fn a_tile_that_a_sparse_file_leaves_out_has_no_height_and_a_mask_is_refused() {
    let Some(_) = program(&["gdal_translate"]) else { return };
    let case = Case::empty();
    case.write("half.asc", ascii_grid(32, 1.0, [0.0, 0.0], |x, _| if x < 16.0 { 7.0 } else { 0.0 }));
    let text = |x| {
        format!(
            "ground_links = {{}}\nterrain = {{ file = 'half.tif', coordinates = 'metres' }}\nstation = {{ name = 'a', x = {x}, y = 9 }}"
        )
    };
    for (options, x, cause) in [
        ("-co SPARSE_OK=YES", 3, "fewer than two nodes"),
        ("-co SPARSE_OK=YES", 25, "no height here"),
        ("-mask 1 --config GDAL_TIFF_INTERNAL_MASK YES", 3, "a mask says"),
    ] {
        let command = format!(
            "gdal_translate -ot Byte -co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16 {options} half.asc half.tif"
        );
        gdal(&case, &Vec::from_iter(command.split(' ')));
        try_generate(&case, &text(x)).exits(2).says(&[cause]);
    }
}

#[test]
fn a_mountain_at_the_pole_of_a_grid_in_degrees_blocks_the_line_past_it() {
    let (case, row) = (Case::empty(), |height: &str| vec![height; 92_160].join(" "));
    let header = "ncols 92160\nnrows 4\nxllcorner 0\nyllcorner -90\ncellsize 0.00390625";
    case.write("pole.asc", [header.to_owned(), row("0"), row("0"), row("0"), row("500")].join("\n"));
    let text = "body = 'moon'\nground_links = {}\nterrain = { file = 'pole.asc', coordinates = 'degrees' }\n\
                station = [{ name = 'a', latitude_deg = -89.9922, longitude_deg = 0 }, { name = 'b', latitude_deg = -89.9922, longitude_deg = 170 }]";
    try_generate(&case, text).exits(2).says(&["no two nodes ever see each other"]);
    assert_eq!(contacts(&case, &text.replace("= 170", "= 10")).len(), 1);
}

#[test]
fn a_short_range_is_not_missed_between_large_cells() {
    let case = Case::empty();
    case.write("flat.asc", ascii_grid(4, 2_000.0, [0.0, 0.0], |_, _| 0.0));
    let text = "ground_links = { max_range_km = 0.01 }\nterrain = { file = 'flat.asc', coordinates = 'metres' }\n\
                station = { name = 'a', x = 1512, y = 3000 }\n\
                vehicle = { name = 'b', waypoints = [{ time = 0, x = 0, y = 3000 }, { time = 4000, x = 4000, y = 3000 }] }";
    assert_spans(&contacts(&case, text), &[[1_502.0, 1_522.0]], 0.001);
}

#[test]
fn the_examples_plans_are_what_their_terrains_give() {
    for name in ["ridge", "hybrid"] {
        let [source, plan] = ["toml", "csv"].map(|it| repository(&format!("contact-plans/{name}.{it}")));
        let ran = Case::empty().call(&["plan", "generate", source.to_str().unwrap()]).exits(0);
        assert_eq!(ran.stdout, fs::read_to_string(plan).unwrap());
        assert!(!ran.stderr.contains("warning"), "{}", ran.stderr);
    }
}

#[test]
fn what_would_give_a_wrong_plan_is_refused_or_warned_of() {
    let case = Case::empty();
    case.write(
        "holed.asc",
        ascii_grid(9, 10.0, [0.0, 0.0], |x, y| if (30.0..60.0).contains(&x) { -9_999.0 } else { 5.0 + y }),
    );
    case.write("utm.tif", fs::read(repository("fuzz/seeds/terrains/utm.tif")).unwrap());
    let sound = "terrain = { file = 'holed.asc', coordinates = 'metres' }\nground_links = {}\n\
                 station = { name = 'a', x = 0, y = 0 }\nvehicle = { name = 'b', waypoints = [{ time = 9, x = 80, y = 0 }] }";
    try_generate(&case, sound)
        .exits(0)
        .says(&["from a to b passes low over ground that the terrain does not have"]);
    for (old, new, cause) in [
        (", coordinates = 'metres'", "", "no coordinate system"),
        ("'metres'", "'EPSG:1'", "cannot use the coordinate system"),
        (
            "terrain = { file = 'holed.asc', coordinates = 'metres' }",
            "body = 'moon'\nterrain = { file = 'utm.tif' }",
            "not the Moon",
        ),
        ("holed.asc", "/dev/zero", "limit of 512 MiB"),
        ("x = 0,", "x = -6,", "no height here"),
        ("x = 0, y = 0", "latitude_deg = 0, longitude_deg = 0", "give [terrain] a `centre`"),
        ("x = 0,", "x = 0, altitude_m = 1,", "under the ground"),
        ("x = 0,", "x = 0, rate = 9600,", "are in [ground_links]"),
        ("}]", "}, { time = 99, x = 0, y = 0 }]", "b is where the terrain has no height"),
        ("}]", "}, { time = 9, x = 70, y = 0 }]", "not after the waypoint before"),
        ("}]", "}, { time = 99, x = 70, y = 0, altitude_m = 50 }]", "only some waypoints"),
        (
            "y = 0 }]",
            "y = 0, altitude_m = 9 }, { time = 99, x = 1e6, y = 0, altitude_m = 9 }]}\nresolution_m = 0.001 #",
            "above the limit",
        ),
        ("ground_links = {}", "ground_links = { nodes = ['a', 'c'] }", "is called `c`"),
        ("ground_links = {}", "ground_links = { rates = [[2, 9], [1, 99]] }", "the nearest first"),
        ("ground_links = {}", SATELLITES, "under the satellites"),
        ("ground_links = {}", &format!("body = 'moon'\n{SATELLITES}"), "only the Earth's satellites"),
    ] {
        try_generate(&case, &sound.replace(old, new)).exits(2).says(&[cause]);
    }
}
