//! A run ends, or stops soon with exit code 2 and a remedy.

use std::process::Command;

use crate::machines::{can_mount, own_mounts, run_after};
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
fn a_loop_that_cannot_be_skipped_is_named() {
    for router in with_loop("1:3:2 2:3:1") {
        let case = Case::copy_of("loop-with-errors");
        case.try_run(&["--router", &router]).exits(2).says(&[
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
fn too_many_frames_are_refused_before_the_first() {
    let case = Case::copy_of("tiny-frames");
    for size in ["1GB", "100MB"] {
        let ran = case.try_run(&["--set", &format!("traffic.0.size={size}")]);
        ran.exits(2).says(&["at 0 s", "limit of 300000000 frames", "larger `frame`"]);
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
    let case = Case::copy_of("too-many-alive");
    let ran = run_after(&case, own_mounts(), "mkdir out; mount -t tmpfs -o size=16m none out", "builtin");
    ran.exits(2).says(&["would fill the disk", "leave out --out"]);
}
