//! A study gives the same results however it is run, stopped and resumed, and hides no failure.

use std::fs;
use std::process::Command;

use crate::support::processes::wait_until;
use crate::support::studies::{gated, results, rows_of, start, study};
use crate::support::{PROGRAM, Ran, faulty_router};

#[test]
fn the_bytes_are_the_same_with_one_worker_with_two_and_after_a_kill() {
    let case = gated("[precision]\nmetric = 'bundles.delivered'\nhalf_width = 3");
    let expected = results(&study(&case, &["--jobs", "1"]).exits(0));
    assert_eq!(
        results(&study(&case, &["--jobs", "2", "--fresh"]).exits(0).says(&[" 0 from before"])),
        expected
    );

    case.write("hold", "");
    let mut child = start(&case, &["--jobs", "1", "--fresh"]);
    wait_until(|| case.path("waiting").exists());
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(case.path("out/UNFINISHED.txt").exists());
    // As if the kill had come in the middle of writing the twelfth run.
    let journal = fs::read_dir(case.path("out/.dtn-cosim-study")).unwrap().next().unwrap().unwrap().path();
    let lines = fs::read(&journal).unwrap();
    fs::write(journal, &lines[..lines.len() - 40]).unwrap();

    fs::remove_file(case.path("hold")).unwrap();
    assert_eq!(results(&study(&case, &["--jobs", "2"]).exits(0).says(&[" 11 from before"])), expected);
    assert_eq!(results(&study(&case, &[]).exits(0).says(&[" 0 new"])), expected);
}

#[test]
fn runs_of_other_inputs_or_router_builds_are_never_used() {
    let case = gated("");
    let edit = |name: &str, from: &str, to: &str| {
        let text = fs::read_to_string(case.path(name)).unwrap();
        assert!(text.contains(from));
        case.write(name, text.replace(from, to));
    };
    let created = |ran: Ran| rows_of(&ran, "study.csv", "bundles.created")[0]["mean"].clone();
    study(&case, &[]).exits(0).says(&["24 new"]);
    edit("study.toml", "[0.1, 0.5]", "[0.1, 0.5, 0.7]");
    study(&case, &[])
        .exits(0)
        .says(&["12 new, 24 from before", "files that those import or read are not checked"]);
    case.script("gate", &faulty_router("").replace("exec:", "exec "));
    let ran =
        study(&case, &[]).exits(0).says(&["18 new, 18 from before; 18 of other inputs or builds not used"]);
    assert_eq!(rows_of(&ran, "study.csv", "bundles.delivered")[3]["mean"], "0");
    edit("plan.json", "200", "150");
    study(&case, &[]).exits(0).says(&["36 new, 0 from before"]);
    edit("scenario.toml", "count = 100", "count = 50");
    assert_eq!(created(study(&case, &[]).exits(0).says(&["36 new"])), "50");
}

#[test]
fn a_router_that_is_replaced_during_a_study_fails_its_runs() {
    let case = gated("");
    case.write("hold", "");
    let mut child = start(&case, &[]);
    wait_until(|| case.path("waiting").exists());
    case.script("gate", &faulty_router("").replace("exec:", "exec "));
    fs::remove_file(case.path("hold")).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(2));
    assert!(fs::read_to_string(case.path("out/study.json")).unwrap().contains("it changed during the study"));
    study(&case, &[]).exits(0).says(&["12 new, 12 from before"]);
}

#[test]
fn failed_runs_are_named_counted_and_tried_again() {
    let case = gated("");
    case.write("fail", "");
    let point = "at router = exec:./gate, link.0.loss = 0.1";
    let ran = study(&case, &[]).exits(3);
    let ran = ran.says(&[
        &format!("6 of 6 runs gave no result {point}"),
        &format!("replication 1 {point}"),
        "12 runs failed",
    ]);
    let rows = rows_of(&ran, "study.csv", "bundles.created");
    let counts = rows.iter().map(|row| ["n", "failed", "mean"].map(|it| &*row[it])).collect::<Vec<_>>();
    assert_eq!(counts, [["6", "0", "100"], ["6", "0", "100"], ["0", "6", ""], ["0", "6", ""]]);

    let failed = ran.json("study.json")["failed_runs"].take();
    assert_eq!(failed.as_array().unwrap().len(), 12);
    let again = failed[0]["command"].as_str().unwrap().replacen("dtn-cosim", "\"$0\"", 1);
    let mut shell = Command::new("sh");
    shell.args(["-c", &again, PROGRAM]).current_dir(case.path("")).env("TMPDIR", case.path(""));
    case.finish(&mut shell).exits(3).says(&["the router of node 1 failed"]);

    fs::remove_file(case.path("fail")).unwrap();
    study(&case, &[]).exits(0).says(&["12 new, 12 from before"]);
}
