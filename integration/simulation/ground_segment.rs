//! TCP, the shared channel and TORA through the program, and the two examples that use the ground segment.

use crate::support::runs::example;
use crate::support::studies::{number, rows_of};
use crate::support::{Case, Contact, csv_rows, faulty_router, real_router, repository};

#[test]
fn the_rovers_pictures_go_by_the_relay_under_a_real_router_too() {
    for router in ["builtin".to_owned()].into_iter().chain(real_router("v1.3.1")) {
        let ran =
            example(&Case::empty(), "ridge.toml", &["--router", &router]).says(&["240 of 240 delivered"]);
        let hops = Vec::from_iter(ran.bundles().iter().map(|row| row["path"].split(' ').count() - 1));
        assert_eq!([hops[0], hops[100]], [1, 2], "{router}");
    }
}

#[test]
fn each_booster_lifts_the_limit_that_it_is_for() {
    let (case, study) = (Case::empty(), repository("harness-configs/studies/hybrid.toml"));
    let ran = case.call(&["study", study.to_str().unwrap(), "--out", "out", "--replications", "2"]).exits(0);
    let rows = rows_of(&ran, "study.csv", "bytes.delivered/duration_s");
    let rates = Vec::from_iter(rows.iter().map(|row| number(row, "mean")));
    // With no booster, with error correction, with thinning, and with both.
    let [slow, fast, lopsided] = rates.as_chunks::<4>().0 else { panic!("{}", ran.stdout) };
    // A segment of 1,000 bytes takes 1,084 with its header and its code, and its acknowledgement takes 40.
    let reaches = |rate: f64, limit: f64| (0.9 * limit..=limit).contains(&rate);
    assert!(slow.iter().all(|&rate| reaches(rate, 8_000.0 / 1.04)), "{}", ran.stdout);
    assert!(fast[0] < 20_000.0 && reaches(fast[1], 50_000.0 / 1.084), "{}", ran.stdout);
    assert!(reaches(lopsided[1], 15_000.0) && reaches(lopsided[3], 50_000.0 / 1.084), "{}", ran.stdout);
}

#[test]
fn the_summary_counts_what_the_history_has_and_the_report_opens() {
    let case = Case::empty();
    let ran = example(&case, "hybrid.toml", &["--set", "csma.detection=2ms"]).says(&[
        "fast retransmits",
        "collision",
        "bytes in all",
    ]);
    let (summary, events) =
        (ran.json("summary.json"), csv_rows(&case.call(&["history", "out"]).exits(0).stdout));
    for (pointer, event) in [
        ("/tcp/fast_retransmits", "fast_retransmit"),
        ("/csma/collisions", "collision"),
        ("/routing_messages/transmissions", "routing_message"),
    ] {
        let count = events.iter().filter(|row| row["event"] == event).count();
        assert!(count > 0 && summary.pointer(pointer).unwrap() == count, "{pointer}: {count}");
    }
    for command in ["report", "explain"] {
        case.call(&[command, "out"]).exits(0);
    }
}

const PAIR: [Contact; 3] = [(1, 2, 0, 99, 8_000, 0), (2, 1, 0, 99, 8_000, 0), (2, 3, 0, 99, 0, 0)];

#[test]
fn settings_that_cannot_work_are_refused() {
    for (scenario, cause) in [
        ("link = { from = 2, to = 3, tcp = true }", "has no return link"),
        ("link = { from = 1, to = 2, tcp = { window = 999 } }", "must hold from 1 to"),
        ("link = { from = 1, to = 2, tcp = { early_drop = {} } }", "for use with `queue`"),
        ("link = { from = 1, to = 2, tcp = true, arq = true }", "one convergence layer"),
        ("link = { from = 1, to = 2, csma = true }", "the table [csma]"),
        ("csma = {}\nlink = { from = 1, to = 2, tcp = true }", "csma = false, since"),
        ("csma = {}\nlink = { from = 1, to = 2, csma = false, tcp = true }", "that is on the shared channel"),
        (
            "link = { from = 1, to = 2, bursts = { enter = 0.1, leave = 0.1, hurst = 0.5 } }",
            "from 0.51 to 0.99",
        ),
    ] {
        Case::new(&PAIR, scenario).try_run(&[]).exits(2).says(&["scenario.toml:", cause]);
    }
}

#[test]
fn tora_is_not_judged_against_a_plan_or_run_on_hdtns_nodes() {
    for command in ["validate", "doctor"] {
        Case::empty().call(&[command, "--router", "builtin:tora"]).exits(2).says(&["cannot be judged"]);
    }
    Case::new(&PAIR, "node_model = 'hdtn'")
        .try_run(&["--router", "bundled:tora"])
        .exits(2)
        .says(&["node_model"]);
}

#[test]
fn a_transfer_that_would_not_end_meets_the_limit_on_frames() {
    let toml = "limits = { frames = 5000 }\ntraffic = { from = 1, to = 2, size = '1 TB' }\nlink = { from = 1, to = 2, tcp = true }";
    Case::new(&[(1, 2, 0, 9, 0, 0), (2, 1, 0, 9, 0, 0)], toml).try_run(&[]).says(&["limit of 5000 frames"]);
}

/// Node 1's own greeting and node 2's each take a second, and then the bundle takes another.
#[test]
fn a_router_of_ones_own_can_send_messages_by_the_protocols_rules() {
    let run = |bps, start, words, flags: &[&str]| {
        let case = Case::new(
            &[(1, 2, 0, 9, bps, 0), (2, 1, 0, 9, bps, 0)],
            &format!("traffic = {{ from = 1, to = 2, start = {start} }}"),
        );
        case.try_run(&[&["--router", &faulty_router(words)], flags].concat())
    };
    let ran = run(8_000, 0, "greet", &["--all-routers"]).exits(0);
    assert_eq!(
        (ran.fates(), &ran.json("summary.json")["routing_messages"]["bytes"]),
        (vec!["delivered 2".into()], &2_000.into())
    );
    run(8_000, 5, "greet", &[]).exits(3).says(&["use --all-routers"]);
    run(8_000, 0, "greet stranger", &[]).exits(3).says(&["node 99, which is not its neighbour"]);
    run(0, 0, "greet echo", &[]).exits(3).says(&["rounds of messages at one instant"]);
    Case::empty()
        .call(&["validate", "--router", &faulty_router("greet")])
        .exits(2)
        .says(&["cannot be judged"]);
}
