//! Files as other programs write them.

use std::fs;

use serde_json::json;

use crate::plans::check;
use crate::support::{Case, Ran, csv_rows, reference_scenarios, repository};

const HEADER: &str = "from,to,start_s,end_s,rate_bps,owlt_s\n";

fn convert(case: &Case, plan: &str) -> Ran {
    case.call(&["plan", "convert", plan, "--to", "csv"])
}

/// The contacts of a plan with this text, with spaces between them.
#[track_caller]
fn contacts(text: &str) -> String {
    let case = Case::empty();
    case.write("plan.txt", text);
    convert(&case, "plan.txt").exits(0).stdout[HEADER.len()..].trim().replace('\n', " ")
}

fn refusal(text: &str) -> Ran {
    let case = Case::empty();
    case.write("plan.txt", text);
    convert(&case, "plan.txt").exits(2)
}

#[test]
fn the_ccsds_reference_scenarios_have_their_published_counts() {
    let Some(folder) = reference_scenarios() else { return };
    let counts = [
        ("low-earth-orbit", [294, 306, 1_220]),
        ("lunar-communication", [508, 503, 880]),
        ("mars-communication", [760, 757, 1_956]),
    ];
    for (scenario, counts) in counts {
        for (file, count) in
            ["planned_contacts.csv", "actual_contacts.csv", "visibility.csv"].into_iter().zip(counts)
        {
            let path = std::path::absolute(folder.join(scenario).join(file)).unwrap();
            assert_eq!(check(&Case::empty(), path.to_str().unwrap())["contacts"], count, "{path:?}");
        }
    }
}

#[test]
fn each_sample_has_its_format_nodes_and_contacts() {
    let case = Case::copy_of("files");
    for (file, expected) in [
        ("gmat-range.txt", json!(["gmat", 2, 4])),
        ("stk-deck.txt", json!(["stk", 4, 6])),
        ("one-trace.txt", json!(["one", 3, 4])),
        ("units-row.csv", json!(["csv", 3, 4])),
        ("fast.ionrc", json!(["ion", 2, 1])),
        ("one-way.ionrc", json!(["ion", 2, 2])),
    ] {
        let found = check(&case, file);
        assert_eq!(json!([found["format"], found["nodes"], found["contacts"]]), expected, "{file}");
    }
    // Its `l range` decides as well as its name.
    fs::rename(case.path("one-way.ionrc"), case.path("one-way.txt")).unwrap();
    assert_eq!(check(&case, "one-way.txt")["format"], "ion");
}

#[test]
fn tables_may_have_a_row_of_units_and_contacts_with_no_end() {
    assert_eq!(
        contacts("from,to,start,end,rate,owlt\n,,min,min,[kbit/s],ms\n1,2,1,2,8,250"),
        "1,2,60,120,8000,0.25"
    );
    assert_eq!(
        contacts("source,destination,contact_start(s),contact_end(s)\n1,2,5,-1"),
        "1,2,5,2147483647,,0"
    );
    refusal("from,to,start_s,end_s\n,,ms,ms\n1,2,1,2").says(&["plan.txt:2", "`start_s` has another unit"]);
}

#[test]
fn gmat_has_a_row_for_each_window_or_for_each_step() {
    // 2,150 km are 7.172 ms of light, and GMAT's day 21545 began at noon on 1 January 2000.
    convert(&Case::copy_of("files"), "gmat-range.txt")
        .says(&["Probe,Hilltop,0,600,,0.007172", "Hilltop,Probe,6000,6420,,0.007072"]);
    let steps = "Target: Sat\n\nPass Number  Observer  Time (UTC-MJD)  Azimuth (deg)\n---  ---  ---  ---\n\
        1  A  21545.0  1\n1  A  21545.125  2\n1  A  21545.25  3\n\n2  B  21545.5  1\n2  B  21546  2\n";
    assert_eq!(
        contacts(steps),
        "Sat,A,0,21600,,0 A,Sat,0,21600,,0 Sat,B,43200,86400,,0 B,Sat,43200,86400,,0"
    );
    let case = Case::empty();
    case.write("steps.txt", steps);
    assert_eq!(check(&case, "steps.txt")["origin_unix_s"], 946_728_000.0);
    let joined = format!("{steps}{}", steps.replace("21545", "21547").replace("21546", "21548"));
    assert!(
        contacts(&joined).starts_with(&contacts(steps)) && contacts(&joined).contains("Sat,A,172800,194400")
    );
    let by_day = "Target: Sat\nObserver  Start Time (ISO-YD)  Stop Time (ISO-YD)  Duration (s)  Maximum Elevation (deg)\n\
        A  2031-059T23:59:00.000  2031-060T00:01:00.000  120  45\n";
    assert_eq!(contacts(by_day), "Sat,A,0,120,,0 A,Sat,0,120,,0");
}

#[test]
fn a_deck_has_its_satellites_in_a_column() {
    convert(&Case::copy_of("files"), "stk-deck.txt")
        .says(&["Facility-Dish,90001,0,600", "90003,Facility-Dish,7200,7500"]);
    let table = |station, satellite| {
        format!(
            "{station}\nName,Start Time (UTCG),Stop Time (UTCG)\n{satellite},3 Mar 2031 08:00:00,3 Mar 2031 08:01:00\n"
        )
    };
    assert_eq!(
        contacts(&table("A\nFOR EDUCATIONAL USE", "GEO-TO-LEO")),
        "A,GEO-TO-LEO,0,60,,0 GEO-TO-LEO,A,0,60,,0"
    );
    assert_eq!(contacts(&table("A-To-B", "first pass")), "A,B,0,60,,0 B,A,0,60,,0");
    assert_eq!(
        contacts(&(table("A", "x") + &table("B", "y"))),
        "A,x,0,60,,0 x,A,0,60,,0 B,y,0,60,,0 y,B,0,60,,0"
    );
}

#[test]
fn the_one_names_hosts_by_group_and_links_by_either_order() {
    let trace = "9 CONN c1 p0 down\n5.5 CONN p0 c1 up\n6 C M1 p0 c1 500\n7 CONN p0 c1 up\n20 CONN 2 1 up";
    assert_eq!(contacts(trace), "p0,c1,5.5,9,,0 c1,p0,5.5,9,,0 2,c1,20,2147483647,,0 c1,2,20,2147483647,,0");
    refusal("5 CONN 0 1 up\n6 CONN 0 1 sideways").says(&["plan.txt:2", "neither up nor down"]);
}

#[test]
fn a_refusal_gives_the_cause_that_applies() {
    for (text, line) in [
        ("// mine\n{\"contacts\": []}", 1),
        ("\n/* a\nb */ {\"edges\": []}", 2),
        ("{\"contacts\": [\n// none\n]}", 2),
    ] {
        refusal(text).says(&[&format!("plan.txt:{line}: JSON has no comments")]);
    }
    convert(&Case::copy_of("files"), "node-zero.txt")
        .exits(2)
        .says(&["node-zero.txt:1", "ION refuses node 0"]);
    refusal("a range +0 +9 4 8 2\na contact +0 +9 4 8 6000000000").says(&["plan.txt:2", "wraps at 32 bits"]);
}

#[test]
fn what_ionadmin_would_refuse_gets_a_warning() {
    let case = Case::copy_of("files");
    convert(&case, "trailing-comment.ionrc")
        .exits(0)
        .says(&["trailing-comment.ionrc:1: ionadmin refuses", "also line 2"]);
    convert(&case, "overlapping-ranges.ionrc")
        .exits(0)
        .says(&["overlapping-ranges.ionrc:4: ionadmin refuses", "keeps 1 s"]);
    case.write(
        "written.ionrc",
        case.call(&["plan", "convert", "uneven-ranges.csv", "--to", "ion"]).exits(0).stdout,
    );
    let back = convert(&case, "written.ionrc").exits(0);
    assert_eq!(
        (back.stdout, back.stderr),
        (fs::read_to_string(case.path("uneven-ranges.csv")).unwrap(), String::new())
    );
}

#[test]
fn a_changed_confidence_counts() {
    let case = Case::copy_of("files");
    let scenario = "plan = 'changed-confidence.ionrc'\nrouter = 'builtin'\nunplanned.failing_contacts = true";
    case.write("scenario.toml", format!("{scenario}\ntraffic = {{ from = 1, to = 2 }}"));
    case.write("study.toml", "scenario = 'scenario.toml'\nreplications = 900");
    let ran = crate::study::study(&case, &[]).exits(0);
    let delivered =
        crate::study::number(&crate::study::rows_of(&ran, "study.csv", "bundles.delivered")[0], "mean");
    assert!((delivered - 0.1).abs() < 0.04, "{delivered}");
}

#[test]
fn an_endpoint_has_its_own_number_unless_a_scenario_counts_on_another() {
    let case = Case::copy_of("ipn-names");
    assert_eq!(check(&case, "plan.csv")["names"], json!({"1": "ipn:1.0", "2": "ipn:2.0", "10": "ipn:10.0"}));
    let path = |ran: Ran| ran.bundles()[0]["path"].clone();
    assert_eq!(path(case.run(&[]).says(&["`ipn:10.0` is node 1 in this scenario", "plan_ipn"])), "1 2");
    assert_eq!(case.run(&["--ipn", "order"]).stderr, "");
    assert_eq!(case.run(&["--ipn", "numbers"]).fates(), ["pending no_route"]);
    let by_number = ["--set", "traffic.0.from=10", "--set", "traffic.0.to=1", "--ipn", "numbers"];
    assert_eq!(path(case.run(&by_number)), "10 2 1");
    case.try_run(&by_number[..4]).exits(2).says(&["no node 10", r#"plan_ipn = "numbers""#]);

    // Each way of starting from the plan writes the choice down.
    case.call(&["init", "mine", "--plan", "plan.csv"]).exits(0);
    let probed = case.call(&["run", "plan.csv", "--out", "out"]).exits(0).text("bundles.csv");
    for scenario in ["mine/scenario.toml", "out/inputs/scenario.toml"] {
        assert_eq!(case.call(&["run", scenario, "--out", "again"]).exits(0).stderr, "");
        assert_eq!(fs::read_to_string(case.path("again/bundles.csv")).unwrap(), probed);
    }
    assert_eq!(
        contacts("from,to,start,end\nipn:7.1,ipn:7.2,0,1\nipn:7.0,x,0,1").split(' ').next(),
        Some("ipn:7.1,ipn:7.1,0,1,,0")
    );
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

#[test]
fn a_trace_may_have_a_row_of_units_and_spaces_in_its_numbers() {
    let case = Case::new(&[(1, 2, 0, 9, 8_000, 0)], "traffic = { trace = 'trace.csv' }");
    case.write("trace.csv", "time,source,destination,size\nms,,,kB\n1 500,1,2,2\n");
    assert_eq!(case.run(&[]).fates(), ["delivered 3.5"]);
}

#[test]
fn text_may_be_aligned_with_spaces_that_do_not_break() {
    for file in ["gmat-range.txt", "stk-deck.txt"] {
        let text = fs::read_to_string(repository("integration/cases/files").join(file)).unwrap();
        assert_eq!(contacts(&text.replace(' ', "\u{a0}")), contacts(&text));
    }
}
