//! Steering a run over HTTP.

use std::fs;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::{Value, json};

use crate::support::processes::wait_until;
use crate::support::server::Server;
use crate::support::{Case, PROGRAM, gating_router};

/// Node 1 reaches 4 by 2 in 2 s, and by 3 in 4 s. A bundle takes a second on each link.
fn diamond(scenario: &str) -> Case {
    let links = [(1, 2, 1), (2, 4, 1), (1, 3, 2), (3, 4, 2)];
    Case::new(&links.map(|(from, to, owlt)| (from, to, 0, 100, 8_000, owlt)), scenario)
}

const TRAFFIC: &str = "duration = 100\ntraffic = { from = 1, to = 4, interval = 10 }";

fn next_hop(server: &Server) -> Value {
    server.get("node?id=1")["runs"][0][0]["routes"]["4"].take()
}

#[test]
fn a_steered_session_is_saved_as_a_scenario_that_run_repeats() {
    let case = diamond(TRAFFIC);
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    server.post("run", json!({"until": 15}));
    server.post("link", json!({"from": 1, "to": 2, "up": false}));
    assert_eq!(next_hop(&server), "3");
    server.post("run", json!({"until": "25s"}));
    server.post("link", json!({"from": 1, "to": 2, "up": true}));
    assert_eq!(next_hop(&server), "2");
    server.post("send", json!({"from": 2, "to": 4, "size": "2 kB", "priority": 1}));
    server.post("run", json!({"until": 35}));
    server.post("node", json!({"id": 2, "up": false}));
    server.post("run", json!({"until": 47}));
    server.post("node", json!({"id": 2, "up": true}));
    server.post(
        "upload",
        json!({"name": "new.csv", "text": "from,to,start_s,end_s,rate_bps,owlt_s\n1,4,0,100,8000,0\n"}),
    );
    server.refuses("end", json!({"time": 40}), "has passed");
    server.post("end", json!({"time": 65}));
    let end = server.post("run", json!({}));
    assert_eq!((&end["time"], &end["stopped_by"]), (&json!(65.0), &json!("the run is at its end")));

    server.post("save", json!({"name": "session.toml"}));
    let ran = case.call(&["run", "session.toml", "--router", "builtin", "--out", "out"]).exits(0);
    assert_eq!(ran.deliveries(), [4.0, 14.0, 26.0, 28.0, 34.0, 46.0, 51.0, 61.0].map(Some));
    assert_eq!(ran.json("summary.json")["bundles"], end["runs"][0][0]["bundles"]);
    assert!(fs::read_to_string(case.path("scenario.toml")).unwrap().trim_end().ends_with(TRAFFIC));
}

#[test]
fn it_steps_to_events_and_stops_at_conditions() {
    let case = diamond(
        "traffic = [{ from = 1, to = 4, start = 5 }, { from = 1, to = 4, start = 50, lifetime = 0.5 }]
         outage = { from = 1, to = 2, start = 20, end = 30 }",
    );
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    let times = [(); 3].map(|()| server.post("step", json!({}))["time"].as_f64().unwrap());
    assert_eq!(times, [5.0, 6.0, 7.0]);
    let state = server.post("step", json!({"to": "route"}));
    assert_eq!(
        (&state["time"], &state["stopped_by"]),
        (&json!(20.0), &json!("node 1 now routes by 3 for 4"))
    );
    server.post("stop_on", json!({"conditions": ["drop"]}));
    server.post("speed", json!({}));
    server.post("play", json!({}));
    let state =
        std::iter::repeat_with(|| server.get("state")).find(|state| state["playing"] == false).unwrap();
    assert_eq!(
        (&state["time"], &state["stopped_by"]),
        (&json!(50.5), &json!("bundle 2 has ended at node 1: expired"))
    );
    assert_eq!(server.post("restart", json!({}))["runs"][0][0]["bundles"]["created"], 0);
}

#[test]
fn it_stops_at_a_loop() {
    // Each of 1 and 2 knows only of its own outage.
    let links = [(1, 2), (2, 1), (1, 3), (2, 3)].map(|(from, to)| (from, to, 0, 100, 0, 1));
    let case =
        Case::new(&links, "traffic = { from = 1, to = 3, start = 5 }\noutage = { from = [1, 2], to = 3 }");
    let state =
        Server::start(&case, &["scenario.toml", "--router", "builtin"]).post("step", json!({"to": "loop"}));
    assert_eq!(
        (&state["time"], &state["stopped_by"]),
        (&json!(7.0), &json!("bundle 1 has come back to node 1"))
    );
}

#[test]
fn loads_queues_and_series_are_those_of_arithmetic() {
    let scenario = "duration = 5000
        node = { id = 1, storage = 10000 }
        traffic = [{ from = 1, to = 2, count = 6, start = 100 }, { from = 1, to = 2, count = 3, start = 100, priority = 2 },
                   { from = 3, to = 2, size = 850, interval = 1 }]";
    let case = Case::new(&[(1, 2, 0, 5_000, 80, 0), (3, 2, 0, 5_000, 8_000, 0)], scenario);
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    let run = server.post("run", json!({"until": 150}))["runs"][0][0].take();
    // Of nine bundles, the first is halfway onto a link that takes 100 s over each.
    assert_eq!(run["nodes"]["1"], json!({"waiting": 8, "stored_bytes": 9000.0, "mark": 80}));
    let links = run["links"]
        .as_array()
        .unwrap()
        .iter()
        .map(|link| (link["load"].as_f64().unwrap(), link["mark"].as_u64().unwrap()));
    assert_eq!(Vec::from_iter(links), [(1.0, 100), (0.85, 80)]);
    assert_eq!(server.get("node?id=1")["runs"][0][0]["by_priority"], json!([6, 0, 2, 0, 0]));
    let last =
        |figure| server.get(&format!("series?figure={figure}"))["runs"][0][0]["values"][15].as_f64().unwrap();
    assert_eq!(["delivered", "waiting:1", "load:3:2"].map(last), [150.0, 8.0, 85.0]);
    assert!((last("latency") - 0.85).abs() < 1e-9);
}

#[test]
fn scenarios_and_routers_share_one_clock_and_a_refused_change_reaches_none() {
    let case = diamond(TRAFFIC);
    case.write("other.csv", "from,to,start_s,end_s,rate_bps,owlt_s\n1,2,0,50,,0\n");
    case.write("other.toml", "plan = 'other.csv'\ntraffic = { from = 1, to = 2, interval = 10 }");
    let server = Server::start(
        &case,
        &["scenario.toml", "other.toml", "--router", "builtin", "--router", "builtin:frozen"],
    );
    server.post("run", json!({"until": 15}));
    server.refuses("link", json!({"from": 1, "to": 3, "up": false}), "other.toml has no contact from 1 to 3");
    server.post("link", json!({"from": 1, "to": 2, "up": false}));
    let state = server.post("run", json!({}));
    let delivered = |scenario: usize| {
        [0, 1].map(|router| state["runs"][scenario][router]["bundles"]["delivered"].clone())
    };
    assert_eq!([delivered(0), delivered(1)], [[10, 2], [2, 2]]);
}

#[test]
fn a_change_is_answered_at_once_if_asked_and_the_replay_shows_its_progress() {
    let case = diamond(TRAFFIC);
    // The router is at a gate, which is open while the file is there.
    let gate = case.script(
        "gate",
        &format!(
            "until [ -e '{}' ]; do sleep 0.02; done; exec {}",
            case.path("open").display(),
            &gating_router("")["exec:".len()..]
        ),
    );
    case.write("open", "");
    let server = Server::start(&case, &["scenario.toml", "--router", &format!("exec:{gate}")]);
    server.post("run", json!({"until": 15}));
    fs::remove_file(case.path("open")).unwrap();
    let state = server.post("link?wait=0", json!({"from": 1, "to": 2, "up": false}));
    assert_eq!(
        (&state["replayed"], &state["done"]),
        (&json!(0.0), &json!("take the link 1 → 2 down at 15 s"))
    );
    wait_until(|| {
        server.get("state")["waiting_for"].as_str().is_some_and(|it| it.starts_with("the router of node "))
    });
    server.request("POST", "undo?revision=1", "", 412);
    case.write("open", "");
    wait_until(|| server.get("state")["replayed"].is_null());
    assert_eq!(next_hop(&server), "3");
}

#[test]
fn a_change_that_would_alter_the_past_is_taken_back() {
    // A node that only the new plan has would have had its share of this traffic.
    let case = diamond("duration = 100\ntraffic = { from = 1, to = 'all', interval = 10 }");
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    let before = server.post("run", json!({"until": 15}))["runs"].take();
    server.refuses(
        "upload",
        json!({"name": "new.csv", "text": "from,to,start_s,end_s\n1,5,0,100\n"}),
        "before now",
    );
    let state = server.get("state");
    assert_eq!((&state["runs"], &state["undo"], &state["redo"]), (&before, &Value::Null, &Value::Null));
    assert_eq!(server.get("scene")["scenarios"][0]["saved"], true);
}

#[test]
fn a_run_that_would_take_all_memory_fails_and_the_server_goes_on() {
    let case = diamond(TRAFFIC);
    let limited = case.script("limited", &format!("ulimit -v 2000000; exec {PROGRAM} \"$@\""));
    let server = Server::of(
        std::process::Command::new(limited)
            .args(["serve", "scenario.toml", "--router", "builtin"])
            .current_dir(case.path("")),
    );
    let state =
        server.post("set", json!({"key": "traffic", "value": "{ from = 1, to = 4, count = 100000000 }"}));
    assert!(state["runs"][0][0]["error"]["text"].as_str().unwrap().contains("not enough memory"), "{state}");
    server.post("undo", json!({}));
    assert_eq!(server.post("run", json!({}))["runs"][0][0]["bundles"]["delivered"], 10);
}

#[test]
fn a_request_needs_the_token_our_host_and_our_origin() {
    let case = diamond(TRAFFIC);
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    let (host, token, port) = (&server.host, &server.token, server.host.rsplit(':').next().unwrap());
    let status =
        |path: &str, headers: &str| server.exchange(&format!("POST {path} HTTP/1.1\r\n{headers}"), "").0;
    let (run, ours) = (format!("/api/run?token={token}"), format!("Host: {host}"));
    for path in ["/", "/api/run", "/api/run?token=", &run[..run.len() - 1], &format!("{run}0"), "/elsewhere"]
    {
        assert_eq!(status(path, &ours), 401, "{path}");
    }
    for origin in ["http://example.org", "null", "http://127.0.0.1", &format!("https://{host}")] {
        assert_eq!(status(&run, &format!("{ours}\r\nOrigin: {origin}")), 403, "{origin}");
    }
    for other in ["example.org", "localhost.example.org", "localhost:80@example.org"] {
        assert_eq!(status(&run, &format!("Host: {other}:{port}")), 403);
    }
    assert!(
        server.whole_answer(&format!("GET / HTTP/1.1\r\n{ours}"), "").contains("www-authenticate: Bearer")
    );
    // A tunnel may bring a request from any port.
    for host in ["LOCALHOST:1234", "localhost", "[::1]:80"] {
        let head = format!(
            "GET /api/state HTTP/1.1\r\nHost: {host}\r\nOrigin: http://{host}\r\nAuthorization: bearer {token}"
        );
        assert_eq!(server.exchange(&head, "").0, 200, "{host}");
    }
    assert_eq!(server.get("state")["time"], 0.0);
    assert_eq!(status(&run, &format!("Host: localhost:{port}\r\nOrigin: http://localhost:{port}")), 200);
    // In the kernel's table, 127.0.0.1 is written backwards, and 0A is a socket that listens.
    let listening = format!("0100007F:{:04X} 00000000:0000 0A", port.parse::<u16>().unwrap());
    assert!(fs::read_to_string("/proc/net/tcp").unwrap().contains(&listening));
}

#[test]
fn the_limit_of_an_upload_counts_the_plan_and_not_its_escapes() {
    let case = diamond(TRAFFIC);
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    let plan = json!({"name": "new.json", "text": format!("{{\"contacts\":{}[]}}", "\t".repeat(33 << 20))});
    server.post("run", json!({"until": 1}));
    server.post("upload", plan);
}

#[test]
fn stopping_the_server_leaves_no_router_and_a_dead_router_is_reported() {
    let case = diamond(TRAFFIC);
    let mut server =
        Server::start(&case, &["scenario.toml", "--router", "bundled", "--router", "/no/such/router"]);
    let state = server.post("run", json!({"until": 20}));
    assert!(state["runs"][0][1]["error"]["text"].as_str().unwrap().contains("/no/such/router"));
    let tasks = fs::read_dir(format!("/proc/{}/task", server.child.id())).unwrap();
    let children: String =
        tasks.flat_map(|task| fs::read_to_string(task.unwrap().path().join("children"))).collect();
    assert!(children.split_whitespace().count() >= 4, "{children}");
    kill(Pid::from_raw(server.child.id() as i32), Signal::SIGINT).unwrap();
    server.child.wait().unwrap();
    for child in children.split_whitespace() {
        let status = fs::read_to_string(format!("/proc/{child}/status")).unwrap_or_default();
        assert!(status.is_empty() || status.contains("zombie"), "{status}");
    }
}

#[test]
fn steering_says_when_it_reads_a_changed_trace() {
    let case = Case::new(&[(1, 2, 0, 100, 8000, 0)], "traffic = [{trace = 'trace.csv'}]");
    case.write("trace.csv", "time_s,source,destination,size_bytes\n1,1,2,10\n");
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    case.write("trace.csv", "time_s,source,destination,size_bytes\n1,1,2,10\n50,1,2,10\n");
    let cut = json!({"from": 1, "to": 2, "up": false});
    server.request("POST", "link?careful=true", &cut.to_string(), 409);
    assert!(server.post("link", cut)["done"].as_str().unwrap().ends_with("and read trace.csv again"));
}
