//! `plan check`, `plan convert`, and plans of other formats under real routers.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::measured::{self, TAGS};
use crate::support::{Case, announce_skip, csv_rows, real_router, repository};

pub fn check(case: &Case, plan: &str) -> Value {
    serde_json::from_str(&case.call(&["plan", "check", plan, "--json"]).exits(0).stdout).unwrap()
}

/// A folder of public plans with an `INDEX.tsv`, or a loud skip.
fn public_plans() -> Option<PathBuf> {
    let folder = std::env::var_os("DTN_COSIM_PUBLIC_PLANS")
        .map_or_else(|| repository("../shared/plans"), PathBuf::from);
    if !folder.join("INDEX.tsv").is_file() {
        announce_skip("set DTN_COSIM_PUBLIC_PLANS to a folder of plans with an INDEX.tsv");
        return None;
    }
    Some(std::path::absolute(folder).unwrap())
}

#[test]
fn public_plans_load_with_their_counts_before_and_after_conversion() {
    let Some(folder) = public_plans() else { return };
    let index = fs::read_to_string(folder.join("INDEX.tsv")).unwrap();
    let rows = csv_rows(&index.replace(',', " ").replace('\t', ","));
    assert!(!rows.is_empty());
    for row in rows {
        let (case, plan) = (Case::empty(), folder.join(&row["file"]).display().to_string());
        let counts = |found: Value| [&found["nodes"], &found["contacts"]].map(Value::to_string);
        let before = check(&case, &plan);
        assert_eq!(before["format"], row["format"], "{plan}");
        case.write("converted", case.call(&["plan", "convert", &plan, "--to", "csv"]).exits(0).stdout);
        assert_eq!(counts(check(&case, "converted")), counts(before.clone()), "{plan}");
        if row["nodes"] != "?" && !row["note"].contains("seg contacts") {
            assert_eq!(counts(before), [&*row["nodes"], &*row["contacts"]], "{plan}");
        }
    }
}

#[test]
fn check_groups_its_warnings_and_gives_their_lines() {
    let overlaps: String = (0..12_000).map(|start| format!("1,2,{start},99999,8,0\n")).collect();
    let case = Case::empty();
    case.write(
        "plan",
        format!("from,to,start_s,end_s,rate_bps,owlt_s\n2,1,9,3,8,0\n3,4,5,9,8,0\n3,4,0,5,8,0.5\n{overlaps}"),
    );
    let found = check(&case, "plan");
    assert_eq!([&found["nodes"], &found["contacts"]], [4, 12_002]);
    assert_eq!(found["warnings"].as_array().unwrap().len(), 6, "{}", found["warnings"]);
    case.call(&["plan", "check", "plan"]).exits(0).says(&[
        "span       0 s to 99999 s",
        "plan:2: this contact does not end after it starts",
        "plan:3: this contact touches an earlier one that is listed after it: HDTN keeps the link down",
        "plan:6: this contact overlaps",
        "(11999 times; also line 7, 8, 9, ...)",
        "to which no contact leads: 1, 3",
        "1 to 4, 3 to 2",
        "for HDTN, a light time is rounded",
    ]);
}

#[test]
fn a_plan_that_names_a_program_runs_nothing() {
    let case = Case::with_plan("", "traffic = [{ from = 1, to = 2 }]");
    let program = case.script("program", "touch ran");
    case.write(
        "plan.json",
        format!("a contact +0 +9 1 2 1000\nr '{program}'\na daemon {program}\na range +0 +9 1 2 0\n"),
    );
    let ran = case
        .run(&[])
        .says(&["plan.json:2: this line would start a program", "plan.json:3: this line is not read"]);
    assert_eq!(ran.fates(), ["delivered 1"]);
    assert!(!case.path("ran").exists());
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
fn any_plan_runs_under_real_routers() {
    let plan =
        "from,to,start_s,end_s,rate_bps,owlt_s\n0,relay,0,20.5,8000,0.25\nrelay,5000000000,4,30,8000,0\n";
    let scenario =
        "traffic = [{ from = 0, to = 5000000000 }]\noutage = [{ from = 'relay', to = 5000000000, end = 6 }]
                    expect = { path = [0, 'relay', 5000000000] }";
    for router in TAGS.into_iter().filter_map(real_router) {
        let case = Case::with_plan(plan, scenario);
        let ran = case.run(&["--router", &router]).says(&[
            "0 is renumbered 2",
            "rounded inwards",
            "nearest second",
        ]);
        assert_eq!(ran.fates(), ["delivered 7"]);
        assert!(ran.text("routes.csv").contains("0,0,5000000000,1\n"));
        case.call(&["validate", "plan.json", "--router", &router]).exits(0);
    }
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

#[test]
fn a_public_ion_plan_runs_through_real_routers() {
    let (Some(folder), Some(router)) = (public_plans(), real_router("v1.3.1")) else { return };
    let case = Case::empty();
    let plan = folder.join("ion/3node-host2.rc");
    case.write(
        "scenario.toml",
        format!("plan = {plan:?}\ntraffic = [{{ from = 1, to = 3, size = 100000 }}]"),
    );
    // The contacts start at 1 s, and each hop takes a second to send and a second to cross.
    assert_eq!(case.run(&["--router", &router]).fates(), ["delivered 5"]);
}

#[test]
fn mending_is_asked_for_and_gets_round_the_faults_of_real_hdtn() {
    let Some(router) = real_router("v1.3.1") else { return };
    for run in measured::deliveries("cgr")
        .into_iter()
        .filter(|run| ["overlap", "back-to-back"].contains(&&*run.plan))
    {
        let earliest = run.case.run(&["--router", "builtin"]).fates();
        for flags in [&[][..], &["--mend"]] {
            let plan = run
                .case
                .call(&[&["plan", "convert", "plan.json", "--to", "hdtn"], flags].concat())
                .exits(0)
                .stdout;
            run.case.write("new.json", plan);
            let fates = run.case.run(&["--router", &router, "--set", "plan=new.json"]).fates();
            assert_eq!(fates == earliest, !flags.is_empty(), "{}", run.plan);
        }
        let delivered = earliest.iter().filter(|fate| fate.starts_with("delivered")).count();
        assert_eq!(delivered, if run.plan == "overlap" { 80 } else { 70 });
    }
}
