//! A router's own speed as a result. The slow router sleeps, so that no bound here depends on the machine.

use crate::support::{Case, gating_router};

fn case() -> Case {
    Case::new(&[(1, 2, 0, 1, 0, 0), (1, 2, 50, 60, 0, 0)], "traffic = [{ from = 1, to = 2 }]")
}

#[test]
fn a_router_that_a_real_node_would_have_waited_for_is_reported() {
    let (case, slow) = (case(), gating_router("dawdles"));
    let timing =
        case.run(&["--router", &slow]).says(&["BEHIND", "missed the end of 1 contact"]).json("timing.json");
    let longest = &timing["longest_computation"];
    assert!(longest["seconds"].as_f64() > Some(1.0) && longest["node"] == 1 && longest["time_s"] == 0.0);
    case.call(&["validate", "plan.json", "--router", &slow])
        .exits(0)
        .says(&["longest computation", "BEHIND"]);
}

#[test]
fn a_comparison_can_fail_a_slower_router() {
    let (case, slow) = (case(), gating_router("dawdles"));
    let compare = |first: &str, second: &str| {
        case.call(&[
            "compare",
            "scenario.toml",
            "--router",
            first,
            "--router",
            second,
            "--max-slowdown",
            "2",
            "--out",
            "out",
        ])
    };
    compare("builtin", &slow).exits(1).says(&["FAILED     router 2 takes", "the limit is 2"]);
    assert!(case.call(&["report", "out"]).exits(0).text("report.html").contains("✗ Failed"));
    compare(&slow, "builtin").exits(0).says(&["passed     router 2 takes 0.0"]);
}
