//! Plans as other programs write them.

use std::fs;

use serde_json::json;

use super::{contacts, convert};
use crate::support::measured::TAGS;
use crate::support::runs::check;
use crate::support::studies::{number, rows_of, study};
use crate::support::{Case, Ran, real_router, repository};

fn refusal(text: &str) -> Ran {
    let case = Case::empty();
    case.write("plan.txt", text);
    convert(&case, "plan.txt").exits(2)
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
    let ran = study(&case, &[]).exits(0);
    let delivered = number(&rows_of(&ran, "study.csv", "bundles.delivered")[0], "mean");
    assert!((delivered - 0.1).abs() < 0.04, "{delivered}");
}

#[test]
fn text_may_be_aligned_with_spaces_that_do_not_break() {
    for file in ["gmat-range.txt", "stk-deck.txt"] {
        let text = fs::read_to_string(repository("integration/cases/files").join(file)).unwrap();
        assert_eq!(contacts(&text.replace(' ', "\u{a0}")), contacts(&text));
    }
}

#[test]
fn files_in_any_encoding_give_the_same_result() {
    let (plan, scenario) =
        ("from,to,start,end\nRé,2,0,9\n", "plan = 'plan'\ntraffic = [{ from = 'Ré', to = 2 }]\n");
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r")).into(),
        |text| {
            format!("\u{feff}{}", text.replace('\n', "\r\n"))
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.chars().map(|character| character as u8).collect(),
    ];
    for encode in encodings {
        let case = Case::empty();
        case.write("plan", encode(plan));
        case.write("scenario.toml", encode(scenario));
        let ran = case.run(&["--router", "builtin"]);
        assert_eq!(
            (ran.fates(), &ran.json("summary.json")["names"]["1"]),
            (vec!["delivered 0".to_owned()], &"Ré".into())
        );
    }
}

#[test]
fn a_scenario_key_chooses_the_format_and_the_run_folder_keeps_it() {
    let case = Case::with_plan("a contact +010 +020 1 2 1000", "traffic = [{ from = 1, to = 2 }]");
    case.try_run(&[]).exits(2).says(&["plan_format"]);
    assert_eq!(case.run(&["--set", "plan_format=dtnsim"]).fates(), ["delivered 11"]);
    assert_eq!(case.run(&["--set", "plan_format=ion"]).fates(), ["delivered 9"]);
    assert_eq!(
        case.call(&["run", "out/inputs/scenario.toml", "--out", "out"]).exits(0).fates(),
        ["delivered 9"]
    );
}

#[test]
fn an_hdtn_plan_in_unix_times_starts_at_its_first_contact() {
    let later = |&(from, to, start, end): &(u64, u64, u64, u64)| {
        (from, to, start + 1_700_000_000, end + 1_700_000_000, 8_000, 0)
    };
    let contacts = [(1, 2, 0, 10), (2, 3, 5, 10), (1, 3, 10, 15)].each_ref().map(later);
    let case = Case::new(&contacts, "traffic = [{ from = 1, to = 3, start = 1, interval = 5, count = 3 }]");
    for router in TAGS.into_iter().filter_map(real_router).chain(["builtin".to_owned()]) {
        assert_eq!(
            case.run(&["--router", &router]).fates(),
            ["delivered 6", "delivered 8", "delivered 12"],
            "{router}"
        );
    }
}
