//! What users read and copy: the manual, the examples and the CI jobs.

mod ci_jobs;
mod examples;
mod pages;

use std::fs;
use std::process::Command;

use crate::support::{Case, PROGRAM, Ran, repository};

const REAL: &str = "path/to/hdtn-router";

/// The lines of `sh` blocks that run the program.
fn commands(page: &str) -> Vec<String> {
    let text = fs::read_to_string(repository(page)).unwrap().replace("\\\n", "");
    let blocks = text.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
    let lines = blocks.flat_map(str::lines).map(|line| line.replace("cargo run --release --", "dtn-cosim"));
    lines.filter(|line| line.starts_with("dtn-cosim ")).collect()
}

fn run(case: &Case, line: &str, real_router: &str) -> Ran {
    let script = format!("\"$0\"{}", &line["dtn-cosim".len()..].replace(REAL, "\"$1\""));
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, PROGRAM, real_router]).current_dir(case.path(""));
    case.finish(shell.env("XDG_CACHE_HOME", case.path("cache")))
}
