//! `validate --against`, on routers whose differences are known by arithmetic.

use std::fs;

use serde_json::{Value, json};

use crate::support::validation::{against, each, findings, proven_changes, validate};
use crate::support::{Case, faulty_router, gating_router, real_router};

/// For 20 s, nodes 1 and 6 reach node 4 in 2 s by node 2, and in 6 s by node 3. Node 5 leads nowhere.
fn case() -> Case {
    let firsts = [1, 6].map(|from| [(2, 1), (3, 3), (5, 1)].map(|(to, owlt)| (from, to, 0, 20, 0, owlt)));
    Case::new(&[firsts.as_flattened(), &[(2, 4, 0, 40, 0, 1), (3, 4, 0, 40, 0, 3)]].concat(), "")
}

const FLAGS: [&str; 3] = ["plan.json", "--destination", "4"];

/// A router with these next hops at nodes 1 and 6.
fn by(at_1: u64, at_6: u64) -> String {
    faulty_router(&format!("1:4:{at_1} 6:4:{at_6} 2:4:4 3:4:4"))
}

fn harm(change: &Value) -> Value {
    json!(["lost_s", "late_s", "longest_delay_s", "delay_s2"].map(|key| &change["harm"][key]))
}

#[test]
fn a_fault_that_both_have_is_no_change() {
    let ran = against(&case(), [&by(5, 3), &by(5, 3)], &FLAGS).exits(0);
    assert!(ran.stdout.starts_with("same: 0 regressions and 0 improvements on 1 plan\n"), "{}", ran.stdout);
}

#[test]
fn the_totals_say_for_how_long_bundles_are_lost_or_late_and_each_witness_is_minimal() {
    // The better way has two contacts. The worse adds two, or the one that leads nowhere.
    for (hop, kind, total) in
        [(3, "late_arrival", [0.0, 20.0, 4.0, 80.0]), (5, "dead_end", [20.0, 0.0, 0.0, 0.0])]
    {
        let (case, routers) = (case(), [&*by(hop, 2), &by(2, 2)]);
        let ran = against(&case, routers, &FLAGS).exits(1).says(&["worse: 1 regression and 0 improvements"]);
        let [regressions, _] = proven_changes(&case, routers, &ran);
        assert_eq!((&regressions[0]["kind"], harm(&regressions[0])), (&json!(kind), json!(total)));
        let witness = &ran.json("verdict.json")["witnesses"][0];
        assert_eq!((&witness["minimal"], witness["contacts"].as_u64().unwrap() <= 4), (&json!(true), true));
    }
}

#[test]
fn swapping_the_routers_swaps_regressions_and_improvements() {
    let (case, [one, other]) = (case(), [by(3, 2), by(2, 5)]);
    let [forth, back] = [[&*one, &other], [&other, &one]].map(|routers| {
        proven_changes(&case, routers, &against(&case, routers, &FLAGS).exits(1).says(&["mixed: "]))
    });
    assert_eq!([&forth[0], &forth[1]], [&back[1], &back[0]]);
    assert_eq!(forth.map(|changes| changes[0]["node"].clone()), [1, 6]);
    against(&case, [&by(2, 2), &one], &FLAGS).exits(0).says(&["better: 0 regressions and 1 improvement"]);
}

#[test]
fn a_mixed_verdict_is_accepted_only_if_no_total_is_worse() {
    // Node 1 loses 4 s by the worse way, and node 6 loses 8 s.
    let ways = [(1, 2, 1), (1, 3, 3), (6, 2, 1), (6, 3, 7), (2, 4, 1), (3, 4, 3)];
    let case =
        Case::new(&ways.map(|(from, to, owlt)| (from, to, 0, if to == 4 { 40 } else { 20 }, 0, owlt)), "");
    let (accepting, [new, old]) = ([&FLAGS[..], &["--accept-mixed"]].concat(), [by(3, 2), by(2, 3)]);
    against(&case, [&new, &old], &FLAGS).exits(1).says(&["--accept-mixed would let it pass"]);
    against(&case, [&new, &old], &accepting).exits(0).says(&["mixed: "]);
    against(&case, [&old, &new], &accepting).exits(1);
    // No delay that is saved makes up for a loss.
    against(&case, [&by(9, 2), &old], &accepting).exits(1).says(&["not all totals favour"]);
}

#[test]
fn a_table_can_be_held_against_orders_for_each_bundle() {
    let (case, orders) = (case(), faulty_router("per-bundle 1:4:3 6:4:2 2:4:4 3:4:4"));
    let ran = against(&case, [&orders, "builtin"], &FLAGS).exits(1);
    let [regressions, improvements] = proven_changes(&case, [&orders, "builtin"], &ran);
    assert_eq!((harm(&regressions[0]), improvements.len()), (json!([0.0, 20.0, 4.0, 80.0]), 0));
}

#[test]
fn a_loss_is_found_among_more_spans_than_are_followed() {
    let busy = (0..600).map(|it| (1, 2, 10 * it, 10 * it + 5, 0, 0));
    let case = Case::new(&Vec::from_iter(busy.chain([(3, 4, 0, 6_000, 0, 0)])), "");
    let ran = against(&case, [&faulty_router("per-bundle 1:2:2"), "builtin"], &["plan.json"]).exits(1);
    assert_eq!(ran.json("verdict.json")["regression_totals"]["lost_s"], 6_000.0);
}

#[test]
fn a_link_that_is_never_closed_outweighs_a_fault_that_passes() {
    let case = Case::new(&[(1, 2, 0, 2, 8_000, 0)], "");
    let routers = [&*gating_router("never-closes"), &gating_router("hides-contact-starts")];
    against(&case, routers, &["plan.json", "--accept-mixed"]).exits(1).says(&["mixed: "]);
}

#[test]
fn what_no_bundle_shows_is_a_regression_too() {
    let case = Case::new(&[(1, 2, 0, 20, 8_000, 1), (2, 1, 0, 30, 8_000, 1)], "");
    for (new, kind) in [
        (gating_router("tells-bytes"), "wrong_rate"),
        (gating_router("never-closes"), "link_left_up"),
        (faulty_router("1:2:2 2:1:1 crash"), "router_failure"),
    ] {
        let routers = [&*new, &gating_router("none")];
        let [regressions, _] =
            proven_changes(&case, routers, &against(&case, routers, &["plan.json"]).exits(1));
        assert!(each(&regressions, "kind").contains(kind), "{regressions:#?}");
    }
}

#[test]
fn bisect_skips_a_build_that_will_not_start_and_stops_if_no_commit_could_be_judged() {
    let (case, flags) = (case(), [&FLAGS[..], &["--bisect"]].concat());
    for (routers, code) in [
        ([&*by(2, 2), "builtin"], 0),
        ([&by(3, 2), "builtin"], 1),
        ([&faulty_router("crash"), "builtin"], 1),
        (["exec:false", "builtin"], 125),
        (["./not-built", "builtin"], 125),
        (["builtin", "exec:false"], 128),
        (["builtin", "./not-built"], 128),
    ] {
        against(&case, routers, &flags).exits(code);
    }
    validate(&case, "exec:false", &flags).exits(125);
    validate(&case, "builtin", &["--bisect", "--tolerence", "1"]).exits(128).says(&["--tolerance"]);
    validate(&case, "builtin", &["missing.json", "--bisect"]).exits(128);
    against(&case, ["exec:false", "builtin"], &FLAGS).exits(3).says(&["that of --router"]);
}

#[test]
fn the_summary_has_the_verdict_and_never_outlives_it() {
    let (case, flags) =
        (case(), [&FLAGS[..], &["--markdown", "summary.md", "--junit", "junit.xml"]].concat());
    let has = |file, parts: &[&str]| {
        let text = fs::read_to_string(case.path(file)).unwrap();
        assert!(parts.iter().all(|part| text.contains(part)), "{text}");
    };
    against(&case, [&by(5, 2), "builtin"], &flags).exits(1);
    has("summary.md", &["✗ worse: 1 regression", "| time in which bundles would be lost | 20 s | 0 s |"]);
    has("junit.xml", &["failures=\"1\""]);
    validate(&case, &by(2, 2), &flags).exits(0);
    has("summary.md", &["✓ 0 findings"]);
    against(&case, ["exec:false", "builtin"], &flags).exits(3);
    has("summary.md", &["✗ No result"]);
    case.write("summary.md", "My own notes.");
    against(&case, ["builtin", "builtin"], &flags).exits(2);
    has("summary.md", &["My own notes."]);
}

#[test]
fn the_witness_of_a_new_finding_passes_under_the_baselines_router() {
    let (case, [new, old]) = (case(), [by(3, 3), by(2, 3)]);
    validate(&case, &old, &[&FLAGS[..], &["--write-baseline", "old.json"]].concat()).exits(0);
    let found = findings(&validate(&case, &new, &["--baseline", "old.json"]).exits(1));
    assert_eq!((&found[0]["known"], &found[0]["witness_passes_baseline"]), (&json!(false), &json!(true)));
    let witness = format!("out/{}", found[0]["witness"].as_str().unwrap());
    case.call(&["run", &witness, "--router", &new, "--out", "run"]).exits(1);
    case.call(&["run", &witness, "--router", &old, "--out", "run"]).exits(0);
}

#[test]
fn a_baseline_and_a_second_router_do_not_combine() {
    for flag in ["--baseline", "--write-baseline"] {
        against(&case(), ["builtin"; 2], &[flag, "file.json"]).exits(2).says(&["--against", flag]);
    }
}

mod real_hdtn {
    use super::*;

    #[test]
    fn a_build_is_the_same_as_itself() {
        let Some(router) = real_router("v1.3.1") else { return };
        let verdict =
            against(&Case::empty(), [&router; 2].map(String::as_str), &[]).exits(0).json("verdict.json");
        let facts = ["verdict", "harmless_changes", "skipped", "limits"].map(|key| &verdict[key]);
        assert_eq!(json!(facts), json!(["same", [], [], []]));
    }

    #[test]
    fn cmr_is_worse_than_cgr_where_it_misses_a_neighbour() {
        let Some(router) = real_router("v1.3.1") else { return };
        let (case, routers) = (Case::empty(), [&*format!("{router}:cmr"), &router]);
        let ran = against(&case, routers, &["--case", "direct-neighbours"]).exits(1).says(&["worse: "]);
        assert!(each(&proven_changes(&case, routers, &ran)[0], "cause").contains("missed_neighbour"));
    }
}
