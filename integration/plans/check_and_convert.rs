//! `plan check` and `plan convert`.

use std::fs;

use serde_json::Value;

use super::public_plans;
use crate::support::runs::check;
use crate::support::{Case, csv_rows};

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
