//! The models through the program: their examples, their files, and real routers under them.

use crate::support::runs::example;
use crate::support::{Case, Contact, Ran, csv_rows, real_router, repository};

fn number(ran: &Ran, pointer: &str) -> f64 {
    ran.json("summary.json").pointer(pointer).and_then(|value| value.as_f64()).unwrap()
}

/// Runs an example with a change that makes its own expectation fail.
fn changed(name: &str, setting: &str) -> Ran {
    let (case, scenario) = (Case::empty(), repository("harness-configs").join(name));
    case.finish(case.command(&["run", "--out", "out", "--set", setting]).arg(scenario)).exits(1)
}

#[test]
fn strict_priority_starves_the_lowest_queue_and_round_robin_does_not() {
    let throughputs = |ran: Ran| {
        let rows = csv_rows(&ran.text("statistics.csv"));
        let queues = rows.iter().filter(|row| row["scope"] == "queue" && row["node"] == "1");
        queues.map(|row| (row["throughput_bps"].parse::<f64>().unwrap() / 1e3).round()).collect::<Vec<_>>()
    };
    let strict =
        example(&Case::empty(), "starvation.toml", &[]).says(&["the link from 1 to 2 reached 100% for 90 s"]);
    assert_eq!(throughputs(strict), [0.0, 80.0, 240.0, 240.0, 240.0]);
    assert_eq!(throughputs(changed("starvation.toml", "node.scheduler=round-robin")), [160.0; 5]);
}

#[test]
fn the_aeronautical_case_drops_only_its_lowest_priority() {
    let ran = example(&Case::empty(), "aeronautical.toml", &[]);
    assert_eq!(ran.json("summary.json")["flows"].as_array().unwrap().len(), 60);
    let dropped =
        [0, 3, 4].map(|priority| number(&ran, &format!("/statistics/priorities/{priority}/dropped")) > 0.0);
    assert_eq!(dropped, [true, false, false]);
    let series = csv_rows(&ran.text("series.csv"));
    assert_eq!(series.iter().filter(|row| row["scope"] == "total").count(), 18);
}

#[test]
fn fixed_hf_pairs_link_in_one_handshake_and_others_do_not() {
    let [pairs, anyone] = ["hf-pairs.toml", "hf-anyone.toml"].map(|name| example(&Case::empty(), name, &[]));
    assert_eq!(number(&pairs, "/linking_s/p50"), 11.63);
    assert!(number(&anyone, "/linking_s/p50") > 2.0 * 11.63);
}

#[test]
fn error_correction_pays_for_itself_under_bursts() {
    let [plain, coded] =
        ["asymmetric.toml", "asymmetric-fec.toml"].map(|name| example(&Case::empty(), name, &[]));
    assert!(number(&coded, "/bundles/delivered") > 2.0 * number(&plain, "/bundles/delivered"));
    assert!(number(&coded, "/retransmissions") < number(&plain, "/retransmissions") / 10.0);
    // With no repeat at all, a bundle takes 1.64 s out, 0.43 s back and two light times.
    assert!(number(&coded, "/bundles/delivered") <= 600.0 / 2.56);
}

#[test]
fn self_similar_traffic_overflows_a_store_that_poisson_traffic_does_not() {
    assert!(
        number(&example(&Case::empty(), "self-similar.toml", &[]), "/dropped_by_reason/storage_full") > 0.0
    );
    assert_eq!(number(&changed("self-similar.toml", "traffic.arrivals=poisson"), "/bundles/dropped"), 0.0);
}

/// 1 reaches 4 by 2 in 2 s, or by 3 in 4 s, at a byte a millisecond.
fn diamond() -> Vec<Contact> {
    let links = [(1, 2, 1), (2, 4, 1), (1, 3, 2), (3, 4, 2)].into_iter();
    links.flat_map(|(a, b, owlt)| [(a, b, 0, 200, 8_000, owlt), (b, a, 0, 200, 8_000, owlt)]).collect()
}

fn paths(ran: &Ran) -> Vec<String> {
    ran.bundles().iter().map(|row| format!("{} {}", row["path"], row["finished_s"])).collect()
}

/// Ours, and those real ones that are there.
fn routers(tags: &[&str]) -> Vec<String> {
    let ours = ["builtin", "bundled", "bundled:cgr-volume"].map(str::to_owned);
    ours.into_iter().chain(tags.iter().filter_map(|tag| real_router(tag))).collect()
}

#[test]
fn routers_go_round_a_link_that_fails_at_random() {
    // It fails for good within 30 s, but for a chance of e to the -30.
    let case = Case::new(
        &diamond(),
        "link = { from = 1, to = 2, mttf = 1 }\ntraffic = { from = 1, to = 4, start = 30 }",
    );
    for router in routers(&["v1.3.1"]) {
        assert_eq!(paths(&case.run(&["--router", &router])), ["1 3 4 36"], "{router}");
    }
}

#[test]
fn routers_go_round_a_full_neighbour_for_a_while() {
    let scenario = "node = { id = 2, storage = 1500 }\ncustody = { timeout = 10, signal = 100, avoid_full_for = 30 }
        traffic = [{ from = 1, to = 4, size = 2000, custody = true, start = 1 }, { from = 1, to = 4, start = 20, interval = 30, count = 2 }]";
    let case = Case::new(&diamond(), scenario);
    for router in routers(&["v1.1.0", "v1.3.1"]) {
        // The refusal is back at 5.1 s; the bundle goes again at 13 s, and node 2 is avoided until 35.1 s.
        assert_eq!(
            paths(&case.run(&["--router", &router])),
            ["1 3 4 21", "1 3 4 26", "1 2 4 54"],
            "{router}"
        );
        let events = case.call(&["history", "out"]).says(&[
            "5.1,neighbour_full,,1,2",
            "5.1,link_held,,1,2",
            "35.1,link_released,,1,2",
        ]);
        events.exits(0);
    }
}

#[test]
fn routers_follow_an_uploaded_plan() {
    let scenario = "upload = { time = 50, plan = 'new.csv' }\ntraffic = { from = 1, to = 4, start = 10, interval = 45, count = 2 }";
    let case = Case::new(&diamond(), scenario);
    case.write("new.csv", "from,to,start_s,end_s,rate_bps,owlt_s\n1,5,0,100,8000,0\n5,4,70,100,8000,0\n");
    for router in routers(&["v1.1.0", "v1.2.1", "v1.3.1"]) {
        assert_eq!(paths(&case.run(&["--router", &router])), ["1 2 4 14", "1 5 4 71"], "{router}");
    }
    let saved = case.call(&["run", "out/inputs/scenario.toml", "--out", "again"]).exits(0);
    assert_eq!(saved.text("../again/bundles.csv"), saved.text("bundles.csv"));
    if let Some(old) = real_router("v1.0.0") {
        case.try_run(&["--router", &old]).exits(3).says(&["cannot be given a new plan"]);
    }
}

#[test]
fn a_plans_chances_and_opportunistic_contacts_count_only_when_asked() {
    let plan = "a contact 0 10 1 2 1000 100\na contact 50 60 1 2 1000\na ocontact 20 30 2 1 1000\na range 0 60 1 2 0\n";
    let case = Case::with_plan(plan, "traffic = { from = 1, to = 2 }");
    let fate =
        |settings: &[&str]| case.run(&settings.iter().flat_map(|it| ["--set", it]).collect::<Vec<_>>());
    assert_eq!(
        fate(&[]).says(&["failing_contacts = true", "opportunistic_contacts = true"]).fates(),
        ["delivered 1"]
    );
    let switches = ["unplanned.failing_contacts=true", "unplanned.opportunistic_contacts=true"];
    assert_eq!(fate(&switches[..1]).fates(), ["delivered 51"]);
    let both = fate(&switches);
    assert_eq!((both.fates(), &*both.stderr), (vec!["delivered 21".to_owned()], ""));
}

#[test]
fn a_trace_is_replayed_however_it_was_saved() {
    let case = Case::new(&diamond(), "traffic = { trace = 'trace.csv' }");
    let traces = [
        "time_s,source,destination,size_bytes,priority\n9,1,2,500,\n0.5,1,2,1000,0\n0.5,1,2,2000,4\n",
        "\u{feff}Bundles\r\n\r\nSize;From;To;Time (s);Priority\r\n500;1;2;9;\r\n1000;1;2;0,5;0\r\n;;;;\r\n2000;1;2;0,5;4\r\n",
    ];
    for trace in traces {
        case.write("trace.csv", trace);
        assert_eq!(case.run(&[]).fates(), ["delivered 4.5", "delivered 3.5", "delivered 10.5"]);
    }
    case.write("trace.csv", case.run(&[]).text("bundles.csv"));
    assert_eq!(case.run(&[]).bundles().len(), 3);
    for (row, cause) in [
        ("1,1,7,5", "no node `7`"),
        ("1,1,2,-5", "is negative"),
        ("1,1,2,\"1,000\"", "thousands mark"),
        ("1,1,2", "is missing"),
    ] {
        case.write("trace.csv", format!("time_s,source,destination,size_bytes\n{row}\n"));
        case.try_run(&[]).exits(2).says(&["trace.csv:2", cause]);
    }
}

#[test]
fn a_key_that_would_have_no_effect_or_no_end_is_refused() {
    for (scenario, cause) in [
        ("node = { id = 1, drop = 'oldest' }", "for use with `storage`"),
        ("node = { id = 1, mttr = 5 }", "for use with `mttf`"),
        ("node = { id = 1, mttf = '1ns', mttr = '1ns' }", "more than the limit of 10000000"),
        ("link = { from = 4, to = 5, arq = true }", "has no return link"),
        ("link = { from = 1, to = 2, fec = { data = 4, block = 7, corrects = 2 } }", "give 0 to 1"),
        ("traffic = { from = 1, to = 2, arrivals = 'poisson' }", "need a mean"),
        ("traffic = { from = 1, to = 2, arrivals = 'poisson', rate = 1e9 }", "limit of 100000000 bundles"),
        ("traffic = { from = 1, to = 2, size = { distribution = 'uniform' } }", "`max` is missing"),
        ("hf = {}\nlink = { from = 1, to = 2, hf = false, arq = true }", "but that is HF radio"),
        ("statistics = { interval = '1ns' }", "limit of 100000 intervals"),
        ("upload = { time = 5, plan = 'none.json' }", "there is no file"),
    ] {
        Case::new(&[diamond(), vec![(4, 5, 0, 9, 0, 0)]].concat(), scenario)
            .try_run(&[])
            .exits(2)
            .says(&["scenario.toml:", cause]);
    }
}

#[test]
fn a_router_that_copies_bundles_is_not_judged_on_routes() {
    for command in ["validate", "doctor"] {
        Case::empty().call(&[command, "--router", "builtin:epidemic"]).exits(2).says(&["no routes to judge"]);
    }
    let compare = ["compare", "scenario.toml", "--router", "builtin", "--router", "builtin:direct"];
    let case = Case::new(&diamond(), "traffic = { from = 1, to = 4 }");
    case.call(&compare).exits(0).says(&["1 bundle changed", "no tables to compare"]);
}

#[test]
fn a_trace_may_have_a_row_of_units_and_spaces_in_its_numbers() {
    let case = Case::new(&[(1, 2, 0, 9, 8_000, 0)], "traffic = { trace = 'trace.csv' }");
    case.write("trace.csv", "time,source,destination,size\nms,,,kB\n1 500,1,2,2\n");
    assert_eq!(case.run(&[]).fates(), ["delivered 3.5"]);
}

#[test]
fn a_radio_frame_that_is_shorter_than_a_bit_still_carries_its_share() {
    let scenario =
        "traffic = { from = 1, to = 2, size = 75 }\nhf = { frame = 0.01, rates = [75], handshake = 1 }";
    assert_eq!(Case::new(&[(1, 2, 0, 20, 8_000, 0)], scenario).run(&[]).fates(), ["delivered 9"]);
}
