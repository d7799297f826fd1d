//! The files of the run folder, and what a failed command leaves of them.

use std::fs;

use serde_json::json;

use crate::support::runs::relay;
use crate::support::{Case, Ran, faulty_router};

#[test]
fn the_files_hold_what_arithmetic_gives() {
    let ran = relay("").run(&["--no-cache"]);
    let summary = ran.json("summary.json");
    assert_eq!([&summary["format_version"], &summary["transmissions"]], [1, 5]);
    assert_eq!(summary["bundles"], json!({"created": 3, "delivered": 3, "dropped": 0, "pending": 0}));
    assert_eq!(summary["latency_s"], json!({"mean": 2.666666667, "p50": 2.0, "p95": 5.0, "max": 5.0}));
    let bundles = "id,source,destination,size_bytes,created_s,fate,finished_s,path,hops,last_node,reason\n\
                   1,1,3,1000,1,delivered,6,1 2 3,2,3,\n\
                   2,1,3,1000,6,delivered,8,1 2 3,2,3,\n\
                   3,1,3,1000,11,delivered,12,1 3,1,3,\n";
    assert_eq!(ran.text("bundles.csv"), bundles);
    // Node 2's router starts at 2 s, and its row of time 0 is still in its place.
    assert_eq!(
        ran.text("routes.csv"),
        "time_s,node,destination,next_hop\n0,1,3,2\n0,2,3,3\n10,1,3,3\n10,2,3,\n"
    );
    let timing = ran.json("timing.json");
    assert_eq!(timing["routers_started"], 2);
    assert!(timing["wall_s"].as_f64() > Some(0.0) && timing["router_cpu_s"].as_f64() > Some(0.0));
    assert!(ran.text("logs/node-2.log").contains("to 3 by 3"));
}

#[test]
fn all_routers_run_to_the_end_with_no_traffic() {
    let ran = Case::new(&[(1, 2, 0, 10, 8_000, 0), (2, 3, 0, 20, 8_000, 0)], "").run(&["--all-routers"]);
    let rows = "0,1,2,2\n0,1,3,2\n0,2,3,3\n10,1,2,\n10,1,3,\n20,2,3,\n";
    assert_eq!(ran.text("routes.csv"), format!("time_s,node,destination,next_hop\n{rows}"));
    assert_eq!(ran.json("timing.json")["routers_started"], 3);
    assert!(ran.json("summary.json")["latency_s"]["mean"].is_null());
}

#[test]
fn a_run_folder_runs_again_to_the_same_result() {
    let case = relay("[expect]\ncreated = { min = 1 }");
    let first =
        case.run(&["--set", "traffic.0.size=2 kB", "--seed", "9", "--router", "builtin:frozen"]).results();
    fs::remove_file(case.path("plan.json")).unwrap();
    let again = case.finish(&mut case.command(&["run", "out/inputs/scenario.toml", "--out", "out"])).exits(0);
    assert_eq!(again.results(), first);
}

#[test]
fn a_failed_command_keeps_the_earlier_results_and_says_that_they_are() {
    let dying = faulty_router("1:3:2 crash");
    for (flags, code) in [
        (["--router", "./missing"], 3),
        (["--router", &dying], 3),
        (["--set", "bogus=1"], 2),
        (["--rooter", "x"], 2),
    ] {
        let case = relay("");
        let files = |ran: &Ran| {
            ["summary.json", "bundles.csv", "routes.csv", "logs/node-1.log"].map(|name| ran.text(name))
        };
        let earlier = files(&case.run(&[]));
        case.write("out/notes.txt", "mine");
        let ran = case.try_run(&flags).exits(code);
        assert_eq!(files(&ran), earlier);
        assert!(ran.text("UNFINISHED.txt").contains("an earlier one"));
        assert!(
            case.call(&["report", "out"])
                .exits(0)
                .says(&["warning", "has failed"])
                .text("report.html")
                .contains("✗ Failed")
        );
        if flags[1] == dying {
            assert!(
                ran.says(&["out/unfinished/logs/node-1.log"])
                    .text("unfinished/logs/node-1.log")
                    .contains("about to crash")
            );
        }
        let ran = case.run(&["--router", "bundled:cmr"]);
        assert!(
            ["UNFINISHED.txt", "unfinished", "report.html"].iter().all(|name| !ran.out.join(name).exists())
        );
        assert!(ran.text("logs/node-1.log").contains("cmr") && ran.text("notes.txt") == "mine");
    }
}

#[test]
fn a_file_that_is_not_ours_is_never_replaced() {
    let case = relay("");
    case.write("out/routes.csv", "mine");
    for _ in 0..2 {
        assert_eq!(case.try_run(&[]).exits(2).says(&["routes.csv", "--out"]).text("routes.csv"), "mine");
    }
}

#[test]
fn a_saved_run_of_no_length_opens() {
    let case =
        Case::new(&[(1, 2, 0, 9, 0, 0)], "duration = 0\n[[traffic]]\nfrom = 1\nto = 2\n[statistics]\n");
    case.run(&["--router", "builtin"]);
    case.call(&["explain", "out", "--bundle", "1"]).exits(0).says(&["delivered at 0 s"]);
}

#[test]
fn a_damaged_history_is_refused() {
    let case = relay("");
    let path = case.run(&["--router", "builtin"]).out.join("history.bin");
    let whole = fs::read(&path).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for bytes in [&flipped[..], &whole[..whole.len() - 4]] {
        fs::write(&path, bytes).unwrap();
        for command in ["history", "explain", "report"] {
            case.call(&[command, "out"]).exits(2).says(&["history.bin", "damaged"]);
        }
    }
}

#[test]
fn what_a_signal_or_a_full_disk_leaves_empty_does_not_mislead() {
    let case = relay("");
    case.run(&["--router", "builtin"]);
    case.write("out/.dtn-cosim", "");
    case.write("out/notes.txt", "mine");
    assert_eq!(case.run(&["--router", "builtin"]).text("notes.txt"), "mine");
    case.write("out/UNFINISHED.txt", "");
    assert!(case.call(&["history", "out"]).exits(0).stderr.starts_with("warning"));
}

#[test]
fn a_mistyped_router_is_refused_before_anything_runs() {
    let (case, routers) = (relay(""), ["--router", "exec:touch ran", "--router", "bultin"]);
    case.call(&[&["compare", "scenario.toml"], &routers[..]].concat())
        .exits(2)
        .says(&["did you mean `builtin`"]);
    assert!(!case.path("ran").exists());
}
