//! Ephemerides and recorded tracks, and the grid of a Walker shell.

use std::collections::BTreeMap;
use std::fs;

use super::{EQUATOR_M, try_generate};
use crate::support::{Case, Ran, csv_rows};

fn edit(case: &Case, file: &str, old: &str, new: &str) {
    let text = fs::read_to_string(case.path(file)).unwrap();
    assert!(text.contains(old), "{old}");
    case.write(file, text.replace(old, new));
}

fn generate(case: &Case, file: &str) -> Ran {
    case.call(&["plan", "generate", file])
}

#[track_caller]
fn assert_one_window(ran: Ran, expected: [f64; 2], tolerance: f64) {
    let rows = csv_rows(&ran.exits(0).stdout);
    assert_eq!(rows.len(), 2);
    for (column, expected) in ["start_s", "end_s"].into_iter().zip(expected) {
        assert!((rows[0][column].parse::<f64>().unwrap() - expected).abs() <= tolerance, "{rows:?}");
    }
}

/// By 2031 the pole has moved 0.174 degrees along the orbit, which the satellite covers in 2.8 s.
#[test]
fn an_ephemeris_is_read_in_its_frame_and_its_time_system() {
    for (old, new, later) in [
        ("UTC", "UTC", 0.0),
        ("EME2000", "TEME", 2.8),
        ("EME2000", "ITRF2014", 2.8),
        ("= UTC", "= GPS", -18.0),
    ] {
        let case = Case::copy_of("oem-orbit");
        edit(&case, "alpha.oem", old, new);
        edit(&case, "pole.toml", "16min", "15min");
        assert_one_window(generate(&case, "pole.toml"), [214.5 + later, 751.3 + later], 0.2);
    }
}

#[test]
fn an_ephemeris_that_cannot_serve_is_refused() {
    for (file, old, new, words) in [
        ("pole.toml", "16min", "17min", "no position just after 2031-05-04T12:16:00Z"),
        ("alpha.oem", "= EARTH", "= MOON", "CENTER_NAME is MOON"),
        ("alpha.oem", "3500.000000 0.0 6062.177826", "3500000 0.0 6062177.8", "kilometres"),
        ("alpha.oem", "EME2000", "RTN", "REF_FRAME is RTN"),
        ("alpha.oem", "3500.000000 0.0 6062.177826", "3.5 0.0 6.06", "kilometres"),
    ] {
        let case = Case::copy_of("oem-orbit");
        edit(&case, file, old, new);
        generate(&case, "pole.toml").exits(2).says(&["alpha.oem", words]);
    }
}

#[test]
fn an_ephemeris_with_too_few_states_is_doubted() {
    let case = Case::copy_of("oem-orbit");
    let text = fs::read_to_string(case.path("alpha.oem")).unwrap();
    let is_kept =
        |line: &&str| !line.starts_with("2031") || [":00:00", ":08:00", ":16:00"].contains(&&line[13..19]);
    case.write("alpha.oem", String::from_iter(text.lines().filter(is_kept).map(|line| format!("{line}\n"))));
    generate(&case, "pole.toml").says(&["km off"]);
}

#[test]
fn the_worst_segment_of_an_ephemeris_decides() {
    let case = Case::copy_of("oem-orbit");
    let text = fs::read_to_string(case.path("alpha.oem")).unwrap();
    let segment = |minutes: &[&str]| {
        let is_kept = |line: &&str| !line.starts_with("2031") || minutes.contains(&&line[13..19]);
        String::from_iter(text.lines().filter(is_kept).map(|line| format!("{line}\n")))
    };
    // The chord of 16 minutes of a low orbit passes about 900 km below it.
    let chord = segment(&[":00:00", ":16:00"]);
    case.write(
        "alpha.oem",
        segment(&[":00:00", ":08:00", ":16:00"]) + &chord[chord.find("META_START").unwrap()..],
    );
    generate(&case, "pole.toml").exits(2).says(&["km off"]);
}

#[test]
fn two_objects_of_one_name_are_two_satellites() {
    let case = Case::copy_of("oem-orbit");
    case.write("other.oem", fs::read_to_string(case.path("alpha.oem")).unwrap().replace("001A", "002B"));
    edit(&case, "pole.toml", "[[station]]", "[[orbits]]\nfile = 'other.oem'\n[[station]]");
    generate(&case, "pole.toml").exits(0).says(&["pole,ALPHA (2031-001A),", "pole,ALPHA (2031-002B),"]);
}

#[test]
fn a_vehicle_follows_its_recorded_track() {
    let (case, speed) = (Case::copy_of("gpx-track"), 0.02f64.to_radians() * EQUATOR_M / 600.0);
    assert_one_window(generate(&case, "drive.toml"), [0.0, 1_000.0 / speed], 0.01);
    edit(&case, "drive.toml", "12:00:00", "12:01:00");
    edit(&case, "drive.gpx", "<time>", "<course>90</course><ele>600</ele><time>\n");
    assert_one_window(
        generate(&case, "drive.toml").says(&["heights are not used"]),
        [0.0, 1_000.0 / speed - 60.0],
        0.01,
    );
    edit(&case, "drive.toml", "waypoints", "recorded_heights = true\nwaypoints");
    assert_one_window(generate(&case, "drive.toml"), [0.0, 800.0 / speed - 60.0], 0.02);
    edit(&case, "drive.toml", "2031", "2032");
    generate(&case, "drive.toml").exits(2).says(&[r#"set start = "2031-05-04T12:00:00Z""#]);
}

#[test]
fn a_wrong_checksum_is_told_with_the_right_one() {
    let case = Case::copy_of("tle-checksum");
    generate(&case, "one.toml").exits(2).says(&["made.tle:2", "is 9 where the others give"]);
}

#[test]
fn a_grid_links_each_satellite_to_its_four_neighbours() {
    let shell = |keys: &str| {
        let walker = format!(
            "satellites = 240, planes = 12, phasing = 3, altitude_km = 1200, inclination_deg = 60, {keys}"
        );
        let text = format!("duration = 600\nwalker = {{ {walker} }}\ncrosslinks = {{ pattern = 'grid' }}");
        let mut neighbours = BTreeMap::<_, Vec<_>>::new();
        for row in csv_rows(&try_generate(&Case::empty(), &text).exits(0).stdout) {
            assert_eq!([&row["start_s"], &row["end_s"]], ["0", "600"]);
            neighbours.entry(row["from"].clone()).or_default().push(row["to"].clone());
        }
        neighbours
    };
    let delta = shell("pattern = 'delta'");
    assert!(delta.len() == 240 && delta.values().all(|others| others.len() == 4));
    assert_eq!(delta["sat-12-1"], ["sat-1-4", "sat-11-1", "sat-12-2", "sat-12-20"]);
    assert_eq!(shell("pattern = 'star'")["sat-12-1"], ["sat-11-1", "sat-12-2", "sat-12-20"]);
}

#[test]
fn a_shell_that_is_too_large_is_refused_for_that() {
    let refused = |satellites: u64, more: &str| {
        let walker =
            format!("satellites = {satellites}, planes = 100, altitude_km = 550, inclination_deg = 53");
        try_generate(&Case::empty(), &format!("duration = 1\nwalker = {{ {walker} }}\n{more}")).exits(2)
    };
    refused(90_100, "").says(&["limit of 90000"]);
    refused(150, "").says(&["does not fill the planes evenly"]);
    refused(7_000, "[crosslinks]").says(&["24496500 pairs", "grid"]);
}
