//! How soon the live page answers while 104 nodes play.

use std::process::Command;

use serde_json::{Value, json};

use crate::measure::{Goal, Sample, judge};
use crate::server::Server;
use crate::stations;
use crate::support::{python, repository};

pub fn page() {
    let Some((case, python)) = stations::case("rate = 100").zip(python("playwright")) else { return };
    // So much traffic keeps the simulation at work all the time.
    let scenario = std::fs::read_to_string(case.path("scenario.toml")).unwrap().replace("interval = 10", "");
    case.write("scenario.toml", scenario.replace("24h", "20h"));
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin", "--all-routers"]);
    server.post("speed", json!({}));
    let mut browser = Command::new(python);
    browser.arg(repository("benches/speed/live_page.py")).args(["chromium", &server.url, "20"]);
    let times: Value = serde_json::from_str(&case.finish(&mut browser).exits(0).stdout).unwrap();
    let state = server.get("state");
    println!(
        "  by the end, {} s were simulated, with {} bundles",
        state["time"], state["runs"][0][0]["bundles"]["created"]
    );
    for (key, what) in [("pause", "Pause"), ("node", "a node")] {
        let sample = Sample(serde_json::from_value(times[key].clone()).unwrap());
        judge(&format!("milliseconds to answer a click on {what}"), &sample, Goal::AtMost(100.0));
    }
}
