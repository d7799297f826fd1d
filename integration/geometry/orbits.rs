//! `plan generate` from orbital elements.

use std::fs;
use std::process::Command;

use crate::support::runs::check;
use crate::support::{Case, Ran, Row, csv_rows, python, repository};

/// Name, inclination, ascending node, eccentricity, perigee, mean anomaly, revolutions a day.
const ORBITS: [(&str, [f64; 6]); 4] = [
    ("low", [51.64, 120.0, 0.0005, 30.0, 200.0, 15.5]),
    ("polar", [98.2, 10.0, 0.0012, 90.0, 45.0, 14.57]),
    ("molniya", [63.4, 250.0, 0.72, 270.0, 10.0, 2.006]),
    ("transfer", [27.0, 40.0, 0.7, 178.0, 300.0, 2.3]),
];

const STATIONS: [&str; 3] = ["north,78.2,15.4,500", "middle,35.4,-116.9,1000", "south,-35.4,149,0"];

/// Two-line elements whose epoch is the start of 2024.
fn tles() -> String {
    let with_checksum = |line: String| {
        let sum: u32 = line.chars().map(|c| c.to_digit(10).unwrap_or(u32::from(c == '-'))).sum();
        format!("{line}{}\n", sum % 10)
    };
    let tle = |(name, [inclination, node, eccentricity, perigee, anomaly, motion]): (&str, [f64; 6])| {
        let first = "1 90001U 24001A   24001.00000000  .00000000  00000-0  10000-3 0  999".to_owned();
        let angles =
            format!("{inclination:8.4} {node:8.4} {:07.0} {perigee:8.4} {anomaly:8.4}", eccentricity * 1e7);
        format!(
            "{name}\n{}{}",
            with_checksum(first),
            with_checksum(format!("2 90001 {angles} {motion:11.8}    1"))
        )
    };
    ORBITS.map(tle).concat()
}

fn generate(case: &Case, constellation: &str) -> Vec<Row> {
    case.write("constellation.toml", constellation);
    csv_rows(&case.call(&["plan", "generate", "constellation.toml"]).exits(0).stdout)
}

fn from_elements(case: &Case, elements: &str) -> Vec<Row> {
    case.write("elements", elements);
    let station = |text: &str| {
        let [name, latitude, longitude, metres] = text.split(',').collect::<Vec<_>>()[..] else {
            unreachable!()
        };
        format!(
            "[[station]]\nname = '{name}'\nlatitude_deg = {latitude}\nlongitude_deg = {longitude}\naltitude_m = {metres}\n"
        )
    };
    generate(case, &format!("orbits = {{ file = 'elements' }}\n{}", STATIONS.map(station).concat()))
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

#[test]
fn passes_agree_with_skyfield() {
    let Some(python) = python("skyfield") else { return };
    let case = Case::empty();
    let ours = from_elements(&case, &tles());
    let mut skyfield = Command::new(python);
    skyfield
        .arg(repository("integration/support/scripts/skyfield_passes.py"))
        .arg(case.path("elements"))
        .arg("10")
        .args(STATIONS);
    let theirs = csv_rows(&case.finish(&mut skyfield).exits(0).stdout);
    assert!(ORBITS.iter().all(|(name, _)| theirs.iter().any(|pass| pass["from"] == *name)));
    assert_eq!(ours.len(), 2 * theirs.len());
    let error = |pass: &Row| {
        let same_pair = ours.iter().filter(|row| row["from"] == pass["from"] && row["to"] == pass["to"]);
        let gap = |row| ["start_s", "end_s"].map(|edge| (number(row, edge) - number(pass, edge)).abs());
        same_pair.map(gap).map(|[rise, set]| rise.max(set)).fold(f64::INFINITY, f64::min)
    };
    let worst = theirs.iter().map(error).fold(0.0, f64::max);
    println!("{} passes; the largest difference is {worst:.3} s", theirs.len());
    assert!(worst < 1.0, "{worst}");
}

#[test]
fn each_form_of_omm_gives_what_the_tle_gives() {
    let keys = "OBJECT_NAME,EPOCH,BSTAR,INCLINATION,RA_OF_ASC_NODE,ECCENTRICITY,ARG_OF_PERICENTER,MEAN_ANOMALY,MEAN_MOTION";
    let rows = ORBITS.map(|(name, values)| {
        format!("{name},2024-01-01T00:00:00.000,0.0001,{}", values.map(|v| v.to_string()).join(","))
    });
    let each = |field: fn(&str, &str) -> String, between: &str| {
        rows.each_ref().map(|row| {
            keys.split(',').zip(row.split(',')).map(|(k, v)| field(k, v)).collect::<Vec<_>>().join(between)
        })
    };
    let case = Case::empty();
    let expected = from_elements(&case, &tles());
    for omm in [
        format!("{keys}\n{}", rows.join("\n")),
        format!("[{{{}}}]", each(|key, value| format!("\"{key}\": \"{value}\""), ",").join("},{")),
        format!(
            "<ndm><omm>{}</omm></ndm>",
            each(|key, value| format!("<{key}>{value}</{key}>"), "").join("</omm><omm>")
        ),
        each(|key, value| format!("{key} = {value}"), "\n").join("\n\n"),
    ] {
        assert_eq!(from_elements(&case, &omm), expected, "{omm}");
    }
}

#[test]
fn neighbours_in_a_ring_are_limited_by_range_and_by_the_earth() {
    let ring = |satellites, limits| {
        let walker =
            format!("satellites = {satellites}, planes = 1, altitude_km = 1000, inclination_deg = 0");
        format!("duration = '3h'\nwalker = {{ {walker} }}\ncrosslinks = {{ rate = '2 Mbit/s', {limits} }}")
    };
    // Twelve are 2 r sin 15° = 3,819 km apart. The line to the next but one passes 12 km above the ground.
    let case = Case::empty();
    let links = generate(&case, &ring(12, "max_range_km = 9000"));
    assert_eq!(links.len(), 24);
    for link in &links {
        assert_eq!([&link["start_s"], &link["end_s"], &link["rate_bps"]], ["0", "10800", "2000000"]);
        assert!((number(link, "owlt_s") * 299_792.458 - 3_819.0).abs() < 10.0);
    }
    assert_eq!(generate(&case, &ring(12, "clearance_km = 0")).len(), 48);
    case.write("constellation.toml", ring(12, "max_range_km = 3700"));
    case.call(&["plan", "generate", "constellation.toml"]).exits(2).says(&["ever see each other"]);
}

#[test]
fn the_shipped_constellation_is_the_size_of_table_2() {
    let case = Case::empty();
    let constellation = repository("contact-plans/constellation-203.toml");
    case.write(
        "plan.json",
        case.finish(case.command(&["plan", "generate", "--to", "hdtn"]).arg(constellation)).exits(0).stdout,
    );
    let counts = check(&case, "plan.json");
    assert_eq!(counts["nodes"], 203);
    assert!((105_000..115_000).contains(&counts["contacts"].as_u64().unwrap()), "{}", counts["contacts"]);
}

fn satellites(case: &Case) -> (Vec<String>, Ran) {
    let ran = case.call(&["plan", "generate", "constellation.toml"]).exits(0);
    let mut names: Vec<_> =
        csv_rows(&ran.stdout).into_iter().map(|row| row["from"].clone()).filter(|it| it != "dish").collect();
    names.sort();
    names.dedup();
    (names, ran)
}

#[test]
fn a_catalogue_may_repeat_names_and_satellites_and_hold_dead_ones() {
    let case = Case::copy_of("same-name");
    let (names, first) = satellites(&case);
    assert_eq!(names, ["UPPER STAGE R/B (90001)", "UPPER STAGE R/B (90002)"]);
    case.write("sats.tle", fs::read_to_string(case.path("sats.tle")).unwrap().repeat(2));
    assert_eq!(satellites(&case).1.says(&["sats.tle:7", "listed again"]).stdout, first.stdout);

    let (names, ran) = satellites(&Case::copy_of("one-decayed"));
    assert_eq!(names, ["HEALTHY"]);
    ran.says(&["warning", "sats.tle:4", "FALLING", "left out"]);
}

#[test]
fn elements_for_anything_but_sgp4_utc_and_the_earth_are_refused() {
    let case = Case::copy_of("same-name");
    let generate = |elements: &str| {
        case.write("sats.tle", elements);
        case.call(&["plan", "generate", "constellation.toml"])
    };
    let tle = fs::read_to_string(case.path("sats.tle")).unwrap();
    generate(&tle.replace("-4 0  9994", "-4 4  9998")).exits(2).says(&["sats.tle:1", "SGP4-XP"]);
    let omm = "OBJECT_NAME = A\nEPOCH = 2030-01-10T00:00:00\nMEAN_MOTION = 14.9\nECCENTRICITY = 0.001\nINCLINATION = 63\n\
        RA_OF_ASC_NODE = 10\nARG_OF_PERICENTER = 90\nMEAN_ANOMALY = 0\nBSTAR = 0\n";
    generate(&format!(
        "{omm}CENTER_NAME = Earth\nTIME_SYSTEM = UTC\nREF_FRAME = TEME\nMEAN_ELEMENT_THEORY = SGP/SGP4"
    ))
    .exits(0);
    for (line, cause) in [
        ("EPHEMERIS_TYPE = 4", "SGP4-XP"),
        ("MEAN_ELEMENT_THEORY = SGP4-XP", "is SGP4-XP"),
        ("TIME_SYSTEM = TAI", "is TAI, not UTC"),
        ("CENTER_NAME = MOON", "is MOON, not EARTH"),
        ("REF_FRAME = EME2000", "is EME2000, not TEME"),
    ] {
        generate(&format!("{omm}{line}")).exits(2).says(&[cause]);
    }
}
