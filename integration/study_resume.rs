//! A study gives the same results however it is run, stopped and resumed, and hides no failure.

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::study::{lossy_link, rows_of, study};
use crate::support::{Case, Ran, faulty_router};

/// Its second router waits at the start for as long as there is a file `hold`, and fails while
/// there is one called `fail`. Each that waits leaves a file in `waiting`.
pub fn gated(more: &str) -> Case {
    let case = lossy_link(&format!(
        "replications = 6\n{more}\n[sweep]\nrouter = ['builtin', 'exec:./gate']\n'link.0.loss' = [0.1, 0.5]"
    ));
    let router = faulty_router("1:2:2").replace("exec:", "exec ");
    let wait = "while [ -e hold ]; do mkdir -p waiting; touch \"waiting/task-$SLURM_ARRAY_TASK_ID\"; sleep 0.05; done";
    case.script("gate", &format!("{wait}\n[ ! -e fail ] || exit 7\n{router}"));
    case
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(120), "it never happened");
        thread::sleep(Duration::from_millis(20));
    }
}

/// Starts the study, with what it says going to the file `said`.
pub fn start(case: &Case, flags: &[&str]) -> Child {
    let said = fs::File::create(case.path("said")).unwrap();
    let mut command = case.command(&["study", "study.toml", "--out", "out"]);
    command.args(flags).stdout(Stdio::null()).stderr(said).spawn().unwrap()
}

pub fn results(ran: &Ran) -> [String; 4] {
    ["study.csv", "runs.csv", "differences.csv", "study.json"].map(|name| ran.text(name))
}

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
    study(&case, &[]).exits(0).says(&["12 new, 24 from before"]);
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
    shell
        .args(["-c", &again, crate::support::PROGRAM])
        .current_dir(case.path(""))
        .env("TMPDIR", case.path(""));
    case.finish(&mut shell).exits(3).says(&["the router of node 1 failed"]);

    fs::remove_file(case.path("fail")).unwrap();
    study(&case, &[]).exits(0).says(&["12 new, 12 from before"]);
}
