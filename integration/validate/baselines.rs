//! What a baseline lets pass, and for how long.

use std::fs;

use crate::support::validation::{CROSSROADS, SOUND, findings, validate};
use crate::support::{Case, faulty_router};

#[test]
fn a_baseline_passes_the_known_fails_the_new_and_names_the_fixed() {
    let without = |routes: &[&str]| {
        faulty_router(&routes.iter().fold(SOUND.to_owned(), |all, gone| all.replace(gone, "")))
    };
    let written = Case::new(&CROSSROADS, "");
    validate(&written, &without(&["1:4:4"]), &["plan.json", "--write-baseline", "known.json"]).exits(0);

    let moved = Case::new(&CROSSROADS, "");
    fs::rename(moved.path("plan.json"), moved.path("<a&b>.json")).unwrap();
    moved.write("known.json", fs::read(written.path("known.json")).unwrap());
    let gate = |routes: &[&str]| {
        let ran = validate(
            &moved,
            &without(routes),
            &["<a&b>.json", "--baseline", "known.json", "--junit", "out/j.xml"],
        );
        assert!(ran.text("j.xml").contains("name=\"&lt;a&amp;b&gt;.json\""));
        assert_eq!(ran.text("j.xml").contains("<failure"), ran.code == 1);
        ran
    };
    gate(&["1:4:4"]).exits(0).says(&["0 new, 1 known; 0 fixed"]);
    // Of the same kind and cause as the known one, and on the same plan.
    gate(&["1:4:4", "1:5:5"]).exits(1).says(&[
        "NEW: no_route",
        "no route for bundles for node 5",
        "1 new, 1 known",
    ]);
    gate(&[]).exits(0).says(&["fixed      no_route on <a&b>.json: node 1 for 4"]);
}

#[test]
fn a_baseline_of_format_version_1_opens() {
    // The first 16 bytes of the SHA-256 of 1, 2, 0, 9e9, 0, 0 as little-endian 64-bit words.
    let baseline = r#"{"format_version": 1, "plans": [{"name": "p", "fingerprint": "4ad6ec2b2ee28dc6daf13bcc4e5a131b", "findings": [
        {"kind": "no_route", "node": 1, "destination": 2, "next_hop": null, "from_ns": 0, "until_ns": 9000000000}]}]}"#;
    let case = Case::new(&[(1, 2, 0, 9, 0, 0)], "");
    let gate = |text: &str| {
        case.write("known.json", text);
        validate(&case, &faulty_router(""), &["plan.json", "--baseline", "known.json"])
    };
    gate(baseline).exits(0).says(&["1 known"]);
    gate(&baseline.replace("9000", "8000")).exits(1);
    gate(&baseline.replace("version\": 1", "version\": 3")).exits(2).says(&["newer dtn-cosim"]);
    gate(&baseline[..70]).exits(2).says(&["known.json:1: not a baseline"]);
}

#[test]
fn a_known_finding_that_has_become_worse_is_new() {
    let case = Case::copy_of("worse-behind-known");
    let (late, lost) = (faulty_router("1-3 1:2:2 1:3:2 2:3:3"), faulty_router("1-3 1:2:2 2:3:3"));
    let gate = |router| validate(&case, router, &["plan.csv", "--baseline", "known.json"]);
    validate(&case, &late, &["plan.csv", "--write-baseline", "known.json"]).exits(0).says(&["2 s late"]);
    gate(&late).exits(0);
    gate(&lost).exits(1).says(&["1 new, 0 known", "never leaves"]);
    validate(&case, &lost, &["plan.csv", "--write-baseline", "known.json"]).exits(0);
    gate(&late).exits(0).says(&["0 new, 1 known", "1 harmless change"]);
}

#[test]
fn a_longer_delay_is_new_unless_it_is_within_the_tolerance() {
    let plan =
        |owlt| format!("from,to,start_s,end_s,rate_bps,owlt_s\n1,3,0,60,,0\n1,2,0,60,,{owlt}\n2,3,0,99,,0\n");
    let (case, router) = (Case::empty(), faulty_router("1:2:2 1:3:2 2:3:3"));
    let with = |owlt: &'static str, flags: &[&str]| {
        case.write("plan.csv", plan(owlt));
        validate(&case, &router, &[&["plan.csv"], flags].concat())
    };
    with("0.000000001", &[]).exits(0);
    with("0.000000001", &["--tolerance", "0"]).exits(1);
    with("2", &["--tolerance", "2"]).exits(0);
    with("2", &["--tolerance", "1999ms", "--write-baseline", "known.json"]).exits(0).says(&["1 finding"]);
    with("3.999", &["--baseline", "known.json"]).exits(0);
    with("4", &["--baseline", "known.json"]).exits(1);
}

#[test]
fn a_change_that_does_no_harm_passes_and_is_counted() {
    let case = Case::new(&[(1, 2), (1, 3), (2, 4), (3, 4)].map(|(from, to)| (from, to, 0, 60, 0, 0)), "");
    let by = |hop| faulty_router(&format!("1:2:2 1:3:3 1:4:{hop} 2:4:4 3:4:4"));
    validate(&case, &by(2), &["plan.json", "--write-baseline", "known.json"]).exits(0);
    let changes = |hop| {
        validate(&case, &by(hop), &["--baseline", "known.json"]).exits(0).json("findings.json")["harmless_changes"].to_string()
    };
    assert_eq!([changes(2), changes(3)], ["[]", r#"[{"plan":"plan.json","node":1}]"#]);
}

#[test]
fn a_baseline_has_every_setting() {
    let case = Case::empty();
    let flags = ["--random", "3", "--seed", "8", "--tolerance", "2", "--until", "30", "--node", "1"];
    let written = validate(
        &case,
        "builtin:frozen",
        &[&flags[..], &["--witnesses", "0", "--write-baseline", "known.json"]].concat(),
    );
    let (plans, count) = (written.json("findings.json")["plans"].clone(), findings(&written).len());
    let ran = validate(&case, "builtin:frozen", &["--baseline", "known.json", "--witnesses", "0"]);
    let ran = ran.exits(0).says(&[&format!("0 new, {count} known; 0 fixed")]);
    assert!(ran.json("findings.json")["plans"] == plans && !ran.stderr.contains("warning"));

    case.write("project/plans/links.txt", "from,to,start,end\n1,3,0,10\n1,2,0,40\n2,3,20,30\n");
    let flags = [
        "project/plans/links.txt",
        "--rate",
        "8000",
        "--owlt",
        "0",
        "--write-baseline",
        "project/ci/known.json",
    ];
    validate(&case, "builtin:frozen", &flags).exits(0);
    fs::rename(case.path("project"), case.path("moved")).unwrap();
    let gate = || validate(&case, "builtin:frozen", &["--baseline", "moved/ci/known.json"]);
    assert!(!gate().exits(0).says(&["on 1 plan: 0 new, 1 known"]).stderr.contains("known.json"));
    fs::remove_file(case.path("moved/plans/links.txt")).unwrap();
    gate().exits(2).says(&["links.txt", "cannot read it"]);
}

#[test]
fn a_baseline_survives_an_edit_that_leaves_its_findings_as_they_were() {
    let row = |pair, start, end| format!("{pair},2031-01-01T00:{start}Z,2031-01-01T00:{end}Z,8000,0\n");
    let rows = |last_chance| {
        row("m,z", "01:00", "01:10") + &row("m,r", "01:00", last_chance) + &row("r,z", "01:50", "02:00")
    };
    let case = Case::empty();
    let with = |rows: String, flag| {
        case.write("plan.csv", format!("from,to,start,end,rate_bps,owlt_s\n{rows}"));
        validate(&case, "builtin:frozen", &["plan.csv", flag, "known.json"])
    };
    with(rows("01:40"), "--write-baseline").exits(0).says(&["1 finding"]);
    // This gives the nodes other numbers, moves time 0, and makes the plan longer.
    with(row("a,b", "00:00", "30:00") + &rows("01:40").replace("8000", "9000"), "--baseline")
        .exits(0)
        .says(&["0 new, 1 known; 0 fixed"]);
    with(rows("01:45"), "--baseline").exits(1).says(&["1 new"]);
}

#[test]
fn an_earlier_time_0_does_not_make_a_finding_from_the_start_new() {
    let row = |pair, start, end| format!("{pair},2030-01-01T00:{start}Z,2030-01-01T00:{end}Z,8000,1\n");
    let case = Case::empty();
    let with = |rows: String, flag| {
        case.write("plan.csv", format!("from,to,start,end,rate_bps,owlt_s\n{rows}"));
        validate(&case, &faulty_router("3:4:4"), &["plan.csv", flag, "known.json"])
    };
    with(row("1,2", "10:00", "11:00"), "--write-baseline").exits(0).says(&["1 finding"]);
    with(row("1,2", "10:00", "11:00") + &row("3,4", "09:00", "10:30"), "--baseline")
        .exits(0)
        .says(&["0 fixed"]);
}

#[test]
fn a_known_loop_covers_the_same_decision_in_a_narrower_look() {
    let case = Case::new(&[(1, 2), (2, 1), (3, 1)].map(|(from, to)| (from, to, 0, 20, 0, 1)), "");
    let (better, looping) = ("1:2:2 2:1:1 3:1:1 3:2:1 1:3:2", "1:2:2 2:1:1 3:1:1 3:2:1 1:3:2 2:3:1");
    let gate =
        |routes, flags: &[&str]| validate(&case, &faulty_router(routes), &[&["plan.json"], flags].concat());
    gate(looping, &["--write-baseline", "known.json"]).exits(0).says(&["loop"]);
    gate(looping, &["--baseline", "known.json", "--node", "1"]).exits(0);
    let early = gate(looping, &["--baseline", "known.json", "--until", "10"]).exits(0);
    assert!(!early.stdout.contains("stranded"));
    gate(better, &["--baseline", "known.json", "--write-baseline", "known.json"]).exits(0).says(&["0 new"]);
    gate(looping, &["--baseline", "known.json"]).exits(1);
}

#[test]
fn a_larger_tolerance_fixes_nothing() {
    let case = Case::new(&[(1, 3, 0, 60, 0, 0), (1, 2, 0, 60, 0, 1), (2, 3, 0, 70, 0, 1)], "");
    let router = faulty_router("1:3:2 1:2:2 2:3:3");
    validate(&case, &router, &["plan.json", "--write-baseline", "known.json"]).exits(0).says(&["2 s late"]);
    validate(&case, &router, &["--baseline", "known.json", "--tolerance", "5"]).exits(0).says(&["0 fixed"]);
}

#[test]
fn a_baseline_starts_the_router_with_the_same_arguments() {
    let (case, router) = (Case::new(&[(1, 2, 0, 9, 0, 0)], ""), faulty_router(""));
    validate(&case, &router, &["plan.json", "--router-arg", "1:2:2", "--write-baseline", "known.json"])
        .says(&["0 findings"]);
    validate(&case, &router, &["--baseline", "known.json"]).exits(0).says(&["gets the arguments"]);
    validate(&case, &router, &["--baseline", "known.json", "--router-arg", "2:1:1"]).exits(1);
}

#[test]
fn an_upgrade_does_not_drop_the_plans_that_format_version_1_cannot_find() {
    let stored =
        r#"{"format_version": 1, "plans": [{"name": "plan.json", "fingerprint": "", "findings": []}]}"#;
    let case = Case::new(&[(1, 2, 0, 9, 0, 0)], "");
    case.write("known.json", stored);
    let upgrade = ["plan.json", "--baseline", "known.json", "--write-baseline", "known.json"];
    validate(&case, "builtin", &upgrade[1..]).exits(2).says(&["plan.json", "name your plans"]);
    assert_eq!(fs::read_to_string(case.path("known.json")).unwrap(), stored);
    validate(&case, "builtin", &upgrade).exits(0);
}
