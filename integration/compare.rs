//! `compare`.

use serde_json::json;

use crate::support::runs::relay_then_direct;
use crate::support::{Case, Ran, faulty_router, measured, real_router};

fn compare(case: &Case, routers: &[&str]) -> Ran {
    let flags = routers.iter().flat_map(|&router| ["--router", router]);
    case.finish(case.command(&["compare", "scenario.toml", "--out", "out"]).args(flags))
}

#[test]
fn shows_the_first_difference_and_its_bundles() {
    let ran = compare(&relay_then_direct(""), &["bundled", "builtin:frozen", "builtin:cmr"]).exits(0);
    let document = ran.json("compare.json");
    assert_eq!(document["runs"][1]["router"], "builtin:frozen");
    assert_eq!(document["runs"][1]["summary"], ran.json("2/summary.json"));
    assert!(document["runs"][0]["timing"]["router_peak_memory_bytes"].as_u64() > Some(100_000));
    let first = &document["differences"][0]["first"];
    assert_eq!(
        [&first["time_s"], &first["node"], &first["next_hops"], &first["bundles"]],
        [&json!(10.0), &json!(1), &json!([3, 2]), &json!([3])]
    );
    assert!(document["differences"][1]["first"].is_null());
    ran.says(&["3 of 3", "2 of 3", "bundle 3: delivered at 12 s by the path 1 3, against pending at node 1"]);
}

#[test]
fn looks_past_a_difference_that_no_bundle_meets() {
    let contacts =
        [(1, 2, 0, 99, 8_000, 0), (2, 3, 0, 20, 8_000, 0), (1, 4, 0, 9, 8_000, 0), (1, 3, 20, 99, 8_000, 0)];
    let case = Case::new(&contacts, "traffic = [{ from = 1, to = 4 }, { from = 1, to = 3, start = 30 }]");
    let difference =
        &compare(&case, &["builtin", "builtin:frozen"]).exits(0).json("compare.json")["differences"][0];
    assert_eq!(
        [&difference["first"]["time_s"], &difference["first_affecting_bundles"]["time_s"]],
        [9.0, 20.0]
    );
}

#[test]
fn a_held_link_is_a_difference() {
    let routers = [faulty_router("1:3:2 2:3:3"), faulty_router("1:3:2 2:3:3 1-2")];
    compare(&relay_then_direct(""), &[&routers[0], &routers[1]])
        .exits(0)
        .says(&["but holds that link down", "affects 2 bundles"]);
}

#[test]
fn exit_codes() {
    let case = relay_then_direct("expect = { delivered = 3 }");
    compare(&case, &["builtin", "builtin:frozen"]).exits(1).says(&["FAILED     router 2"]);
    compare(&case, &["builtin"]).exits(2);
    assert!(compare(&case, &["builtin", "./missing"]).exits(3).out.join("UNFINISHED.txt").exists());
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

mod real_hdtn {
    use super::*;

    #[test]
    fn real_cgr_and_cmr_against_ours() {
        let Some(router) = real_router("v1.3.1") else { return };
        let mut delivered = [0; 3];
        for run in measured::deliveries("cgr") {
            let document = compare(&run.case, &[&router, &format!("{router}:cmr"), "builtin"])
                .exits(0)
                .json("compare.json");
            for (sum, run) in delivered.iter_mut().zip(document["runs"].as_array().unwrap()) {
                *sum += run["summary"]["bundles"]["delivered"].as_u64().unwrap();
            }
        }
        assert_eq!(delivered, [675, 405, 708]);
    }
}
