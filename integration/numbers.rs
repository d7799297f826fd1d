//! Small runs and estimates whose figures follow from arithmetic.

use serde_json::json;

use crate::estimate_flow::estimate;
use crate::study::number;
use crate::support::{Case, Ran, Row, csv_rows, real_router};

fn rows(ran: &Ran, file: &str, scope: &str) -> Vec<Row> {
    csv_rows(&ran.text(file)).into_iter().filter(|row| row["scope"] == scope).collect()
}

fn total(ran: &Ran, scope: &str, column: &str) -> f64 {
    number(&rows(ran, "statistics.csv", scope)[0], column)
}

#[test]
fn a_node_does_not_know_of_copies_that_others_have_sent() {
    for router in ["builtin:epidemic", "builtin:spray"] {
        assert_eq!(Case::copy_of("epidemic-slow-copy").run(&["--router", router]).fates(), ["delivered 2"]);
    }
    let ran = Case::copy_of("epidemic-lost-copy").run(&["--router", "builtin:epidemic"]);
    assert_eq!(ran.json("summary.json")["bundles"]["delivered"], 1_000);
}

#[test]
fn a_fragment_does_not_wait_before_it_exists() {
    // The last of ten parts begins to leave at 99 s of 100.
    let ran = Case::copy_of("queue-of-fragments").run(&[]);
    for scope in ["total", "node", "link"] {
        assert_eq!(
            [total(&ran, scope, "queue_mean"), total(&ran, scope, "wait_mean_s")],
            [0.99, 9.9],
            "{scope}"
        );
        assert!(rows(&ran, "series.csv", scope).iter().all(|row| number(row, "queue_mean") <= 1.0));
    }
    // Ten parts of 1,000 bytes stay for 10, 20, ... 100 s.
    assert_eq!(total(&ran, "node", "stored_mean_bytes"), 5_500.0);
}

#[test]
fn a_long_transmission_is_no_queue_and_no_faster_than_its_link() {
    let case = Case::copy_of("long-transmission");
    assert_eq!(total(&case.run(&[]), "total", "queue_mean"), 0.0);
    let ran = case.run(&["--set", "duration=1000", "--set", "statistics.warm_up=900"]);
    assert_eq!(["total", "flow", "node", "link"].map(|scope| total(&ran, scope, "throughput_bps")), [8.0; 4]);
    // It waits only while the link is out.
    let ran = case.run(&["--set", "duration=2000", "--set", "outage={from=1,to=2,start=300,end=400}"]);
    assert_eq!([total(&ran, "total", "queue_mean"), total(&ran, "total", "wait_mean_s")], [0.05, 100.0]);
}

#[test]
fn a_link_is_full_only_while_it_is_up() {
    let scenario =
        "duration = 100\ntraffic = { from = 1, to = 2, count = 50 }\nstatistics = { interval = 50 }";
    let ran = Case::new(&[(1, 2, 0, 5, 8_000, 0)], scenario).run(&[]);
    ran.says(&["the link from 1 to 2 reached 100% for 5 s"]);
}

#[test]
fn a_custody_signal_that_expires_is_no_dropped_bundle() {
    let scenario = "traffic = { from = 1, to = 2, custody = true, lifetime = 9 }\nstatistics = {}";
    let ran = Case::new(&[(1, 2, 0, 20, 8_000, 0)], scenario).run(&[]);
    assert_eq!(
        rows(&ran, "statistics.csv", "node").iter().map(|row| number(row, "dropped")).sum::<f64>(),
        0.0
    );
}

#[test]
fn a_radio_frame_that_is_shorter_than_a_bit_still_carries_its_share() {
    let scenario =
        "traffic = { from = 1, to = 2, size = 75 }\nhf = { frame = 0.01, rates = [75], handshake = 1 }";
    assert_eq!(Case::new(&[(1, 2, 0, 20, 8_000, 0)], scenario).run(&[]).fates(), ["delivered 9"]);
}

#[test]
fn a_bundle_that_can_only_land_at_a_failed_node_is_beyond_any_router() {
    let scenario = "traffic = { from = 1, to = 2, size = 0 }\nnode = { id = 2, mttf = 20 }";
    let case = Case::new(&[(1, 2, 0, 10, 8_000, 5_000)], scenario);
    let summary = case.run(&[]).json("summary.json");
    assert_eq!([&summary["dropped_by_reason"]["node_down"], &summary["beyond_any_router"]], [1, 1]);
    assert_eq!(estimate(&case, &["--set", "traffic.size=1"])["flow"]["exact"], false);
}

#[test]
fn a_comparison_blames_the_decision_that_the_rest_of_a_split_bundle_met() {
    // Half of it leaves by 1 s and lands at 31 s. From then on only one router has a way for the rest.
    let contacts = [(1, 2, 0, 1, 8_000, 30), (1, 3, 10, 20, 8_000, 40), (3, 2, 50, 80, 8_000, 0)];
    let case = Case::new(&contacts, "traffic = { from = 1, to = 2, size = 2000, fragment = true }");
    let routers = ["builtin:frozen", "builtin:cgr"];
    let ran = case.call(&[
        "compare",
        "scenario.toml",
        "--out",
        "out",
        "--router",
        routers[0],
        "--router",
        routers[1],
    ]);
    let first = ran.exits(0).json("compare.json")["differences"][0]["first"].take();
    assert_eq!([&first["time_s"], &first["node"], &first["bundles"]], [&json!(1.0), &json!(1), &json!([1])]);
}

#[test]
fn calls_need_a_link_that_is_up_whatever_the_light_time_of_others() {
    let case = Case::copy_of("calls-on-brief-link");
    case.call(&["estimate", "scenario.toml"])
        .exits(2)
        .says(&["no links that are always up lead from 1 to 2"]);
    case.write("plan.csv", "from,to,start_s,end_s,rate_bps,owlt_s\n1,2,0,10,640000,1200\n");
    case.call(&["estimate", "scenario.toml"]).exits(2);
    case.call(&["estimate", "scenario.toml", "--set", "duration=1210"]).exits(0);
}

#[test]
fn calls_get_only_the_rate_that_a_radio_or_a_code_leaves() {
    let case =
        Case::new(&[(1, 2, 0, 9, 128_000, 0)], "call = { from = 1, to = 2, rate = 64000, erlangs = 1 }");
    let blocking = |setting| estimate(&case, &["--set", setting])["blocking"]["overall"].as_f64().unwrap();
    // Erlang's formula for no circuit, and for one.
    assert_eq!(blocking("hf={}"), 1.0);
    assert!((blocking("link={from=1,to=2,fec={data=1,block=2,corrects=0}}") - 0.5).abs() < 1e-9);
}

#[test]
fn bits_count_when_their_frames_are_sent() {
    // The way back is down from 10 to 90 s, so half of the frames go before and half after.
    let contacts = [(1, 2, 0, 100, 8_000, 0), (2, 1, 0, 10, 0, 0), (2, 1, 90, 100, 0, 0)];
    let scenario = "traffic = { from = 1, to = 2, size = 18000, start = 0.5 }\nstatistics.interval = 20\nlink = { from = 1, to = 2, arq.frame = 900 }";
    let ran = Case::new(&contacts, scenario).run(&[]);
    for scope in ["link", "total"] {
        let busy =
            rows(&ran, "series.csv", scope).into_iter().filter(|row| number(row, "throughput_bps") > 0.0);
        assert_eq!(busy.map(|row| row["start_s"].clone()).collect::<Vec<_>>(), ["0", "80"]);
    }
}

#[test]
fn simulated_calls_begin_in_a_network_that_has_filled() {
    // Twice as many erlangs as circuits.
    let case = Case::copy_of("calls-heavy");
    let simulated =
        estimate(&case, &["--simulate", "20000"])["blocking"]["simulation"]["overall"]["mean"].as_f64();
    assert!((simulated.unwrap() - 0.5).abs() < 0.03, "{simulated:?}");
    let call = |erlangs| case.call(&["estimate", "scenario.toml", "--simulate", "20000", "--set", erlangs]);
    call("call.0.erlangs=1e5").exits(0).says(&["intervals are too narrow", "at least 10000000 calls"]);
    call("call.0.erlangs=1e9").exits(2).says(&["cannot warm up"]);
}

#[test]
fn a_bound_that_leaves_a_limit_out_is_loose() {
    let flow = estimate(&Case::copy_of("bound-with-bundle-limit"), &[])["flow"].take();
    assert_eq!(flow["loose_because"], json!(["limits on the number of bundles are left out"]));
}

#[test]
fn the_users_config_says_how_long_a_full_neighbour_is_avoided() {
    let Some(router) = real_router("v1.3.1") else { return };
    let scenario =
        "node = { id = 2, storage = 10 }\ntraffic = { from = 1, to = 3, custody = true, lifetime = 50 }";
    let case =
        Case::new(&[(1, 2, 0, 99, 8_000, 0), (2, 1, 0, 99, 8_000, 0), (2, 3, 0, 99, 8_000, 0)], scenario);
    let holds = |seconds: u64, flags: &[&str]| {
        case.write("node.json", json!({ "neighborDepletedStorageDelaySeconds": seconds }).to_string());
        let ran = case.run(&[&["--router", &router, "--hdtn-config", "node.json"], flags].concat());
        let events = case.call(&["history", "out"]).exits(0).says(&["1.064,neighbour_full,,1,2"]).stdout;
        let changes = events
            .lines()
            .filter(|line| line.contains(",link_") && line.contains(",,1,2") && !line.starts_with("0,"));
        (
            changes.map(|line| line.split(',').next().unwrap().to_owned()).collect::<Vec<_>>().join(" "),
            ran.stderr,
        )
    };
    assert_eq!(holds(0, &[]).0, "");
    assert_eq!(holds(7, &[]).0, "1.064 8.064");
    let (changes, said) = holds(7, &["--set", "custody.avoid_full_for=9"]);
    assert!(changes == "1.064 10.064" && said.contains("gives way to the scenario's"), "{changes} {said}");
}
