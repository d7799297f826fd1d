//! Whole nodes under each command, and with what they do not combine.

use serde_json::json;

use super::{CHAIN, run_toys, specimen, toy};
use crate::support::server::Server;
use crate::support::{Case, csv_rows};

const TRAFFIC: &str = "traffic = { from = 1, to = 3, start = 0.5, interval = 10, count = 3 }\n";

#[test]
fn a_run_is_reported_explained_and_compared() {
    let case = Case::new(&CHAIN, &format!("{TRAFFIC}statistics = {{}}\n{}", specimen(1, "source 3 1")));
    case.run(&["--router", &toy()]);
    case.call(&["report", "out"]).exits(0);
    case.call(&["explain", "out"]).exits(0).says(&["delivered"]);
    let flags = ["--router", "builtin", "--router", &toy(), "--set", "program=[]", "--out", "out"];
    let runs = case.call(&[&["compare", "scenario.toml"][..], &flags].concat()).exits(0).json("compare.json")
        ["runs"]
        .take();
    // Ideal nodes take 8 ms to send it on each link, where a datagram is not held up.
    assert_eq!([0, 1].map(|run| runs[run]["summary"]["latency_s"]["max"].clone()), [3.016, 3.001]);
    case.call(&["report", "out"]).exits(0);
}

#[test]
fn a_study_runs_again_when_a_programs_file_has_changed() {
    let scenario =
        format!("router = '{}'\n{TRAFFIC}expect.program.output = 'old'\n{}", toy(), specimen(1, "read text"));
    let case = Case::new(&CHAIN, &scenario);
    case.write(
        "study.toml",
        "scenario = 'scenario.toml'\nreplications = 2\n[sweep]\n'traffic.0.count' = [1, 2]",
    );
    case.write("text", "old");
    let ran = case.call(&["study", "study.toml", "--out", "out"]).exits(0);
    let rows = csv_rows(&ran.text("study.csv"));
    let means = rows.iter().filter(|row| row["metric"] == "bundles.delivered").map(|row| &*row["mean"]);
    assert_eq!(Vec::from_iter(means), ["1", "2"]);
    case.write("text", "new");
    case.call(&["study", "study.toml", "--out", "out"]).exits(1);
}

#[test]
fn a_session_is_steered_and_no_request_changes_what_runs() {
    let build = format!("[[node]]\nid = 2\nrouter = '{}'\n", toy());
    let case = Case::new(&CHAIN, &format!("{TRAFFIC}{build}{}", specimen(3, "sink")));
    let server = Server::start(&case, &["scenario.toml", "--router", &toy()]);
    for (key, value) in [
        ("program.+", Some("{ node = 1, command = ['true'] }")),
        ("program.0.command", Some("['true']")),
        ("program.0.folder", Some("'/'")),
        ("program.0.node", Some("1")),
        ("program", None),
        ("node.0.id", Some("1")),
        ("node.0.router", Some("'whole:true'")),
        ("node.+", Some(&*format!("{{ id = 1, router = '{}' }}", toy()))),
    ] {
        server.refuses("set", json!({"key": key, "value": value}), "the page cannot");
    }
    server.post("run", json!({"until": 11}));
    server.post("link", json!({"from": 2, "to": 3, "up": false}));
    server.post("run", json!({"until": 12}));
    server.post("link", json!({"from": 2, "to": 3, "up": true}));
    server.post("run", json!({}));
    server.post("save", json!({}));
    assert_eq!(case.run(&["--router", &toy()]).deliveries(), [Some(3.501), None, Some(23.501)]);
}

#[test]
fn statistics_warn_only_where_a_node_may_discard_bundles_unseen() {
    for (limit, warns) in [("node = { id = 2, storage = 8192 }", true), ("", false)] {
        let scenario = format!("statistics = {{}}\ntraffic = {{ from = 1, to = 3, count = 20 }}\n{limit}");
        assert_eq!(run_toys(&scenario).exits(0).stderr.contains("does not say what it discards"), warns);
    }
}

#[test]
fn what_does_not_combine_is_refused_by_name() {
    run_toys("traffic = { from = 1, to = 3, size = 70000 }")
        .exits(2)
        .says(&["traffic.size", "a UDP datagram takes"]);
    run_toys("node = { id = 1, bundles = 5 }").exits(2).says(&["node.bundles", "real nodes cannot honour"]);
    run_toys("node = { id = 1, router = 'builtin' }").exits(2).says(&["scenario.toml:2", "no whole node"]);
    run_toys("node_model = 'ideal'").exits(0).says(&["node_model", "a whole node is no model"]);
    let (case, toy) = (Case::new(&CHAIN, TRAFFIC), toy());
    case.try_run(&["--router", &toy, "--real-time"]).exits(2).says(&["--real-time", "emulate"]);
    case.try_run(&["--router", "builtin", "--pcap"]).exits(2).says(&["--pcap", "builtin"]);
    case.call(&["run", "scenario.toml", "--router", &toy, "--pcap"]).exits(2).says(&["--out"]);
    case.try_run(&["--router", &toy, "--set", "outage={from=1,to=2,end=5,told_by='command'}"])
        .exits(2)
        .says(&["USE_WEB_INTERFACE"]);
    for (setting, key) in
        [("program={node=1,command=['true']}", "program"), ("node={id=1,router='whole:x'}", "node.router")]
    {
        case.try_run(&["--router", "builtin", "--set", setting]).exits(2).says(&[key, "whole:PATH"]);
    }
    case.try_run(&["--router", "whole:missing"]).exits(3).says(&["missing"]);
    case.try_run(&["--router", "whole:true"]).exits(3).says(&["node 1", "it exited"]);
}
