//! A run ends, or stops soon with exit code 2 and a remedy.

use std::process::Command;

use super::{can_mount, own_mounts, run_after};
use crate::support::{Case, faulty_router, real_router};

fn with_loop(tables: &str) -> Vec<String> {
    [faulty_router(tables)].into_iter().chain(real_router("v1.3.1")).collect()
}

#[test]
fn unrelated_traffic_does_not_make_a_loop_cost_more() {
    for router in with_loop("2:5:3 3:5:4 4:5:2") {
        let case = Case::copy_of("loop-beside-traffic");
        let limited = ["--router", &router, "--set", "duration=8h", "--set", "limits.loop_hops=1000000"];
        let summary = case.run(&limited).json("summary.json");
        // 120 bundles circle for 4 h on average, with three hops in 0.26 s.
        assert!(summary["transmissions"].as_u64() > Some(19_000_000) && summary["loops"] == 120, "{summary}");
    }
}

#[test]
fn nor_do_the_models_of_a_part_that_is_not_connected() {
    let case = Case::copy_of("loop-beside-traffic");
    let plan = std::fs::read_to_string(case.path("plan.csv")).unwrap();
    case.write("plan.csv", plan + "8,9,0,604800,8000,0\n9,8,0,604800,8000,0\n");
    let router = faulty_router("2:5:3 3:5:4 4:5:2 8:9:9 9:8:8");
    for setting in ["link={from=8,to=9,arq=true}", "traffic.1.custody=true", "contact={from=8,to=1,end=1}"] {
        let settings = ["traffic.1={from=8,to=9,size=500,interval=1}", "limits.loop_hops=500000", setting];
        case.run(&[&["--router", &router], &settings.map(|it| ["--set", it]).concat()[..]].concat());
    }
}

#[test]
fn a_loop_that_cannot_be_skipped_is_named() {
    for router in with_loop("1:3:2 2:3:1") {
        let case = Case::copy_of("loop-with-errors");
        case.try_run(&["--router", &router]).exits(2).says(&[
            // From 25 s on, at 250,000 hops a second: seven turns of 1,048,576, with two trials and two forecasts.
            "at 54.",
            "bundles for node 3",
            "loop 1 → 2 → 1",
            "`lifetime`",
        ]);
        assert!(!case.path("out/history.bin").exists());
        let ran = case.run(&["--router", &router, "--set", "traffic.0.lifetime=0.5"]);
        assert_eq!(ran.fates(), ["expired 25.5"; 10]);
    }
}

#[test]
fn too_many_frames_are_refused_at_once() {
    let case = Case::copy_of("tiny-frames");
    for [size, pace] in [["traffic.0.size=1GB", "seed=1"], ["traffic.0.size=50MB", "traffic.0.interval=60"]] {
        let ran = case.call(&["run", "scenario.toml", "--set", size, "--set", pace]);
        ran.exits(2).says(&["at 0.", "limit of 300000000 frames", "larger `frame`"]);
    }
    let small = ["--set", "traffic.0.size=100", "--set", "link.0.loss=0", "--set"];
    case.run(&[&small[..], &["limits.frames=1000"]].concat());
    case.try_run(&[&small[..], &["limits.frames=999"]].concat()).exits(2);
}

#[test]
fn custody_that_times_out_for_ever_is_stopped() {
    let scenario = "traffic = { from = 1, to = 2, size = 1, custody = true }\ncustody = { timeout = 1e-6 }";
    let case = Case::new(&[(1, 2, 0, 86_400, 0, 0)], scenario);
    case.call(&["run", "scenario.toml", "--router", "builtin"])
        .exits(2)
        .says(&["node 1 keeps sending", "`timeout`"]);
}

#[test]
fn work_that_has_an_end_is_not_stopped() {
    // A round trip to Mars takes 2,400 s, in which each bundle times out 39 times.
    let mars = [(1, 2, 0, 900_000, 0, 1_199), (2, 1, 0, 900_000, 0, 1_199)];
    let case =
        Case::new(&mars, "router = 'builtin'\ntraffic = { from = 1, to = 2, count = 60000, custody = true }");
    case.call(&["run", "scenario.toml"]).exits(0).says(&["60000 of 60000", "2340000 retransmissions"]);
    // Far more is waiting than the run has time for.
    let scenario = "duration = 0.5\ntraffic = { from = 1, to = 2, size = '1 GB', count = 9 }\nlink = { from = 1, to = 2, arq.frame = 1 }";
    let case = Case::new(&[(1, 2, 0, 900, 1_000_000_000, 0), (2, 1, 0, 900, 1_000_000_000, 0)], scenario);
    case.call(&["run", "scenario.toml"]).exits(0);
}

#[test]
fn running_out_of_memory_is_an_error_with_a_remedy() {
    let case = Case::copy_of("too-many-alive");
    let ran = run_after(&case, Command::new("sh"), "ulimit -v 1000000", "builtin");
    ran.exits(2).says(&["not enough memory", "`lifetime`"]);
}

#[test]
fn outputs_stop_before_the_disk_is_full() {
    if !can_mount() {
        return;
    }
    let case = Case::new(&[(1, 2, 0, 9_000, 0, 0)], "traffic = { from = 1, to = 2, rate = 1000 }");
    let ran = run_after(&case, own_mounts(), "mkdir out; mount -t tmpfs -o size=16m none out", "builtin");
    ran.exits(2).says(&["would fill the disk", "leave out --out"]);
}
