//! Bad study files and flags.

use std::fs;

use crate::support::studies::{lossy_link, study};

#[test]
fn each_mistake_is_named_with_its_line_before_any_run() {
    let search = "tipping = { key = 'link.0.loss', metric = 'loops', threshold = 1";
    let hundreds = format!("{:?}", (1..=200).collect::<Vec<_>>());
    for (line, message) in [
        ("replication = 5", "did you mean `replications`?"),
        ("replications = 0", "out of range"),
        ("confidence = 95", "from 0.5 to 0.9999"),
        ("format_version = 2", "use a newer dtn-cosim"),
        ("seed = 'one'", "`seed`"),
        ("sweep = 3", "not a table"),
        ("sweep.duration = 5", "not a list of values"),
        ("sweep.duration = []", "not a list of values"),
        ("sweep.duration = [5, 5]", "listed twice"),
        ("sweep.duration = [{ value = 5 }]", "`label` is missing"),
        ("sweep.'traffic.0.sise' = [1]", "did you mean `size`?"),
        ("sweep.'traffic.5.size' = [1]", "not a position"),
        ("sweep.'link.0.loss' = [0.5, 2]", "above 1"),
        ("sweep.plan = ['plan.json', 'other.json']", "there is no file"),
        ("sweep.router = ['builtin:ospf']", "no algorithm"),
        ("sweep.mean = [{ label = 1 }]", "a column of this name"),
        ("sweep = { 'link.0.loss' = [0], link = [[]] }", "this replaces `link.0.loss`"),
        (&format!("sweep = {{ duration = {hundreds}, seed = {hundreds} }}"), "limit of 10000 points"),
        ("compare = 'router'", "not swept"),
        ("metrics = ['bundles.deliverd']", "did you mean `bundles.delivered`?"),
        ("precision.metric = 'loops'", "how narrow"),
        (&format!("{search}, from = 1, to = 0 }}"), "not above `from`"),
        (&format!("{search}, from = 0, to = 2 }}"), "above 1"),
        ("slurm.time = 60", "no unit"),
        ("slurm.options = ['job.sh']", "--qos=long"),
    ] {
        let case = lossy_link(line);
        study(&case, &[]).exits(2).says(&["study.toml:2: ", message, "help: "]);
        assert!(!case.path("out").exists(), "{line}");
    }
}

#[test]
fn flags_that_cannot_work_are_refused() {
    let case = lossy_link("sweep.router = ['builtin']");
    study(&case, &["--router", "bundled"]).exits(2).says(&["the study sweeps the router"]);
    study(&case, &["--jobs", "0"]).exits(2);
    case.call(&["study", "study.toml", "--slurm"]).exits(2).says(&["--out"]);
    case.call(&["study", "scenario.toml"]).exits(2).says(&["a scenario, not a study"]);
    let mut without_slurm = case.command(&["study", "study.toml", "--out", "out", "--slurm"]);
    case.finish(without_slurm.env("PATH", case.path(""))).exits(2).says(&["cannot run squeue"]);
}

#[test]
fn a_file_of_the_user_is_kept_and_old_results_are_marked() {
    let case = lossy_link("");
    case.write("out/runs.csv", "mine");
    assert_eq!(study(&case, &[]).exits(2).says(&["dtn-cosim did not write it"]).text("runs.csv"), "mine");
    fs::remove_file(case.path("out/runs.csv")).unwrap();
    study(&case, &[]).exits(0);
    study(&case, &["--set", "duration=soon"]).exits(2).says(&["--set duration=soon"]);
    assert!(case.path("out/study.csv").exists() && case.path("out/UNFINISHED.txt").exists());
    study(&case, &[]).exits(0).says(&["0 new, 1 from before"]);
}
