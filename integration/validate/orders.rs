//! `validate` for routers that decide for each bundle.

use serde_json::json;

use crate::support::validation::{self, check_witnesses, findings};
use crate::support::{Case, Ran, faulty_router};

/// From node 1, a bundle is at node 4 after 2 s by node 2, and after 6 s by node 3.
fn case() -> Case {
    let links = [(1, 2, 1), (2, 4, 1), (1, 3, 3), (3, 4, 3)];
    Case::new(
        &links.map(|(from, to, owlt)| (from, to, 0, if from == 1 { 20 } else { 40 }, 80_000, owlt)),
        "traffic = { from = 1, to = 4 }",
    )
}

fn validate(case: &Case, router: &str, flags: &[&str]) -> Ran {
    case.finish(
        case.command(&["validate", "plan.json", "--destination", "4", "--out", "out", "--router", router])
            .args(flags),
    )
}

fn kinds(ran: &Ran) -> Vec<String> {
    ran.json("findings.json")["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["kind"].as_str().unwrap().to_owned())
        .collect()
}

fn by_orders(routes: &str) -> String {
    faulty_router(&format!("per-bundle 2:4:4 3:4:4 {routes}"))
}

#[test]
fn each_wrong_order_is_a_finding_and_the_right_one_is_none() {
    validate(&case(), &by_orders("1:4:2"), &[]).exits(0);
    for (routes, kind) in [("1:4:3", "late_arrival"), ("", "no_route"), ("1:4:4", "not_a_neighbour")] {
        assert_eq!(kinds(&validate(&case(), &by_orders(routes), &[]).exits(1)), [kind], "{routes}");
    }
}

#[test]
fn a_baseline_passes_the_same_orders_and_fails_worse_ones() {
    let case = case();
    validate(&case, &by_orders("1:4:3"), &["--write-baseline", "baseline.json"]);
    validate(&case, &by_orders("1:4:3"), &["--baseline", "baseline.json"]).exits(0);
    validate(&case, &by_orders(""), &["--baseline", "baseline.json"]).exits(1);
}

#[test]
fn our_own_routers_are_judged_by_their_orders() {
    let case = case();
    validate(&case, "builtin:cgr-volume", &[]).exits(0);
    assert_eq!(kinds(&validate(&case, "bundled:direct", &[]).exits(1)), ["not_a_neighbour"]);
    case.call(&["doctor", "--router", "bundled:cgr-volume"]).exits(0).says(&["the same orders"]);
}

#[test]
fn steps_that_are_each_within_the_tolerance_are_found_by_the_whole_journey() {
    let (case, router) =
        (Case::copy_of("validate-short-loop"), faulty_router("per-bundle to-and-fro 1:3:3 2:3:3"));
    let flags = ["plan.csv", "--destination", "3"];
    let found = findings(&validation::validate(&case, &router, &flags).exits(1));
    // It could arrive at once, and circles for the first second.
    let facts = ["kind", "time_s", "path", "best_arrival_s"].map(|key| found[0][key].clone());
    assert_eq!(json!(facts), json!(["loop", 0.0, [1, 2, 1], 0.0]));
    check_witnesses(&case, &router, &found);
    validation::validate(&case, &router, &[&flags[..], &["--suite", "2"]].concat()).exits(0);
}

#[test]
fn an_order_to_drop_has_a_fate_of_its_own() {
    assert_eq!(case().run(&["--router", &by_orders("")]).fates(), ["discarded 0"]);
}
