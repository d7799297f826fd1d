//! Shows the program's pages to Chromium and its diagrams to `dot`.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::browser::{Browser, CHROMIUM};
use crate::support::{Case, Ran, program, repository};

/// A name that would end a script, if it were ever taken for markup.
pub const HOSTILE: &str = "</script><b>";

/// Runs an example into `out`, with our router in process.
pub fn example(name: &str, algorithm: &str) -> (Case, Ran) {
    let (case, scenario) = (Case::empty(), repository(&format!("harness-configs/{name}.toml")));
    let router = format!("builtin:{algorithm}");
    let ran = case.call(&["run", scenario.to_str().unwrap(), "--router", &router, "--out", "out"]).exits(0);
    (case, ran)
}

/// Three nodes in a row, the second of them called `name`, which gets a bundle and cannot pass it on.
pub fn with_a_node_named(name: &str) -> Case {
    let (case, cell) = (Case::empty(), format!("\"{}\"", name.replace('"', "\"\"")));
    let plan = format!("from,to,start_s,end_s,rate_bps,owlt_s\n1,{cell},0,10,8000,0\n{cell},3,20,30,8,0\n");
    case.write("plan.csv", plan);
    case.write("scenario.toml", "plan = 'plan.csv'\ntraffic = [{from = 1, to = 3, size = 1000, count = 1}]");
    case.run(&["--router", "builtin"]);
    case
}

/// Makes the report of `out`, and gives what each look among `actions` finds; see `scripts/browser.py`. The page
/// must raise no error, ask for nothing, and then fit a phone and a laptop.
#[track_caller]
pub fn browse(case: &Case, actions: &[&[&str]]) -> Option<Vec<Value>> {
    browse_at(&report(case), actions)
}

/// Makes the report of `out`, and gives its address.
#[track_caller]
pub fn report(case: &Case) -> String {
    case.call(&["report", "out"]).exits(0).says(&["out/report.html"]);
    format!("file://{}", case.path("out/report.html").display())
}

/// The same for any page, which may ask its own server.
#[track_caller]
pub fn browse_at(page: &str, actions: &[&[&str]]) -> Option<Vec<Value>> {
    let mut browser = Browser::open(CHROMIUM, page)?;
    let looks = browser.all(actions);
    browser.check_fit();
    Some(looks)
}

pub fn texts(look: &Value) -> Vec<&str> {
    look.as_array().unwrap().iter().map(|text| text.as_str().unwrap()).collect()
}

/// Each word that is a number, with or without commas.
pub fn numbers(look: &Value) -> Vec<f64> {
    let words = texts(look).into_iter().flat_map(str::split_whitespace);
    words.filter_map(|word| word.replace([',', ':'], "").parse().ok()).collect()
}

pub fn report_size(case: &Case) -> u64 {
    fs::metadata(case.path("out/report.html")).unwrap().len()
}

/// The diagram as `dot` lays it out, in its JSON form.
pub fn laid_out(diagram: &str) -> Option<Value> {
    let mut command = Command::new(program(&["dot"])?);
    command.arg("-Tjson").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(diagram.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Some(serde_json::from_slice(&output.stdout).unwrap())
}

/// The lines of text that `dot` draws for a node or an edge.
pub fn drawn_text(part: &Value) -> Vec<&str> {
    part["_ldraw_"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|it| Some(it["text"].as_str()?.trim()))
        .collect()
}
