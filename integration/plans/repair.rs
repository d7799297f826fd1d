//! `plan repair`, and its agreement with `validate`, `plan check` and `--mend`.

use serde_json::{Value, json};

use super::HEADER;
use crate::support::{Case, Ran, gating_router, measured, real_node, real_router};

/// Node 1's way through node 2 lapses at 20 s, and its way through node 3 opens at 30 s.
fn missed_relay() -> Case {
    Case::copy_of("mend-undoes-split")
}

/// Like HDTN, it changes its routes only when one of its own contacts starts or ends.
fn stale_router() -> String {
    gating_router("routes-at-own-edges")
}

fn repair(case: &Case, plan: &str, router: &str, flags: &[&str]) -> Ran {
    case.call(&[&["plan", "repair", plan, "--router", router], flags].concat())
}

fn text(case: &Case, name: &str) -> String {
    std::fs::read_to_string(case.path(name)).unwrap()
}

fn entries(ran: &Ran) -> Value {
    serde_json::from_str::<Value>(&ran.stdout).unwrap()["contacts"].take()
}

#[test]
fn a_contact_is_split_where_its_route_lapses_and_mending_keeps_the_split() {
    for router in [stale_router()].into_iter().chain(real_router("v1.3.1")) {
        let case = missed_relay();
        case.call(&["validate", "plan.csv", "--router", &router]).exits(1);
        let ran = repair(&case, "plan.csv", &router, &[]).exits(0).says(&[
            "plan.csv:2: the contact 1 → 2 is split at 20 s",
            "cures: A route is kept after it has stopped being the best (dead_end)",
            "lost       10 s before, 0 s after",
            "link time  120 s before, 120 s after",
        ]);
        assert_eq!(ran.stdout, text(&case, "split.csv"));
        assert_eq!(repair(&case, "split.csv", &router, &[]).exits(0).says(&["0 changes"]).stdout, ran.stdout);
        case.call(&["plan", "check", "split.csv"]).says(&["it can stay for HDTN"]);
        case.write("mended", case.call(&["plan", "convert", "split.csv", "--to", "hdtn", "--mend"]).stdout);
        case.call(&["validate", "mended", "--router", &router]).exits(0);
    }
}

#[test]
fn mending_orders_contacts_that_touch_and_joins_them_only_where_they_cannot_stay() {
    let case = Case::empty();
    let rows = "1,2,20,30,8,0\n1,2,0,20,8,0\n1,2,25,40,8,0\n1,2,9,9,8,0\n2,1,50,50.5,8,0\n2,1,50.5,60,8,0\n";
    case.write("plan.csv", format!("{HEADER}{rows}"));
    let mended = |to| case.call(&["plan", "convert", "plan.csv", "--to", to, "--mend"]).exits(0);
    assert_eq!(mended("csv").stdout, format!("{HEADER}1,2,0,20,8,0\n1,2,20,40,8,0\n2,1,50,60,8,0\n"));
    mended("ion").says(&["a contact +0 +40 1 2 1\n", "6 contacts into 2"]);
}

#[test]
fn a_plan_that_no_change_helps_comes_back_as_it_was_with_the_reason() {
    let case = missed_relay();
    // It sends to node 2 for good, so from 20 s to 60 s nothing arrives.
    let ran = repair(&case, "plan.csv", "builtin:frozen", &[]).exits(1).says(&[
        "left       A route is kept",
        "made no difference to this router",
        "lost       40 s before, 40 s after",
    ]);
    assert_eq!(ran.stdout, text(&case, "plan.csv"));
    let ran = repair(&case, "plan.csv", &stale_router(), &["--to", "ion"]).exits(1);
    assert_eq!(ran.says(&["ION drops one of two", "use --to hdtn"]).stdout.matches("a contact").count(), 4);
}

#[test]
fn entries_keep_their_order_ids_keys_and_unix_times_in_a_file_from_windows() {
    let entry = |id, [from, to]: [u64; 2], start: u64, end: u64| {
        let [start, end] = [start, end].map(|time| 1_800_000_000 + time);
        json!({"contact": id, "source": from, "dest": to, "finalDestination": 4, "startTime": start,
               "endTime": end, "rate": 1, "owlt": 0})
    };
    let others = [entry(9, [3, 4], 40, 60), entry(4, [2, 4], 10, 20), entry(2, [1, 3], 30, 60)];
    let case = Case::empty();
    let plan = json!({"contacts": ([&others[..], &[entry(7, [1, 2], 0, 60)]].concat())});
    case.write("plan.json", format!("{plan:#}").replace("  ", "\t").replace('\n', "\r\n"));
    let ran = repair(&case, "plan.json", &stale_router(), &[]).exits(0);
    let split = [entry(7, [1, 2], 0, 20), entry(5, [1, 2], 20, 60)];
    assert_eq!(entries(&ran), json!([&others[..], &split].concat()));
}

#[test]
fn a_scenario_is_repaired_only_for_its_traffic() {
    let case = missed_relay();
    for (start, lost, plan) in
        [(15, "10 bundles before, 0 after", "split.csv"), (35, "0 bundles before", "plan.csv")]
    {
        let traffic = format!("from = 1, to = 4, size = 0, start = {start}.5, interval = 1, count = 20");
        case.write("scenario.toml", format!("plan = 'plan.csv'\ntraffic = [{{ {traffic} }}]"));
        let ran = repair(&case, "scenario.toml", &stale_router(), &[]).exits(0).says(&[lost]);
        assert_eq!(ran.stdout, text(&case, plan));
    }
}

#[test]
fn the_tolerance_and_the_trials_bound_the_changes() {
    // The relay's second contact delivers at 45 s, where node 3 would at 40 s.
    let case = missed_relay();
    case.write("late.csv", text(&case, "plan.csv") + "2,4,45,60,80000,0\n");
    repair(&case, "late.csv", &stale_router(), &[])
        .exits(0)
        .says(&["late       10 s before, 0 s after", "1 change;"]);
    repair(&case, "late.csv", &stale_router(), &["--tolerance", "5s"]).exits(0).says(&["0 changes"]);
    repair(&case, "late.csv", &stale_router(), &["--trials", "1"])
        .exits(0)
        .says(&["1 change, of which more --trials"]);
}

#[test]
fn what_cannot_be_repaired_is_refused() {
    let case = missed_relay();
    case.write("short.csv", format!("{HEADER}1,2,0,9.5,8,0\n"));
    for (plan, router, flags, words) in [
        ("plan.csv", "builtin:epidemic", &[][..], "has no routes to judge"),
        ("plan.csv", "builtin:cgr-volume", &[], "keeps no table"),
        ("none.csv", "builtin", &[], "none.csv"),
        // Rounding would lose the bundles of the last half second.
        ("short.csv", "builtin", &["--to", "hdtn"], "loses more bundles than it does now"),
    ] {
        assert_eq!(repair(&case, plan, router, flags).exits(2).says(&[words]).stdout, "");
    }
}

#[test]
fn only_the_entries_that_real_hdtn_trips_over_are_rewritten() {
    let Some(router) = real_router("v1.3.1") else { return };
    let entry = |id, to, start: Value, end| {
        json!({"contact": id, "source": 1, "dest": to, "startTime": start, "endTime": end,
               "rateBitsPerSec": 8000, "owlt": 0})
    };
    let whole = |id, to, start: u64, end| entry(id, to, start.into(), end);
    let overlapping = [whole(0, 2, 0, 30), whole(1, 2, 20, 50)];
    let touching = [whole(2, 3, 20, 40), whole(3, 3, 0, 20)];
    let reversed = [whole(4, 4, 0, 50), whole(5, 4, 60, 10)];
    let decimal_and_sound = [entry(6, 5, 12.5.into(), 20), whole(7, 6, 5, 9)];
    let case = Case::empty();
    case.write(
        "plan.json",
        json!({"contacts": ([overlapping, touching, reversed, decimal_and_sound].concat())}).to_string(),
    );
    let ran = repair(&case, "plan.json", &router, &[]).exits(0).says(&["4 changes;"]);
    let expected =
        [(0, 2, 0, 50), (3, 3, 0, 20), (2, 3, 20, 40), (4, 4, 0, 50), (6, 5, 13, 20), (7, 6, 5, 9)];
    assert_eq!(entries(&ran), json!(expected.map(|(id, to, start, end)| whole(id, to, start, end))));
    case.write("repaired.json", &ran.stdout);
    case.call(&["validate", "repaired.json", "--router", &router]).exits(0);
}

#[test]
fn whole_nodes_deliver_all_that_can_arrive_on_a_repaired_plan() {
    let (Some(router), Some(node)) = (real_router("v1.3.1"), real_node("v1.3.1")) else { return };
    for (plan, sink) in [("missed-relay", 4), ("overlap", 3)] {
        let traffic = format!("traffic = [{{ from = 1, to = {sink}, size = 1, start = 0.5, interval = 1 }}]");
        let case = measured::plan_case(plan, &traffic);
        let delivered =
            |router: &str| case.run(&["--router", router]).deliveries().into_iter().flatten().count();
        let (possible, node) = (delivered("builtin"), format!("whole:{node}"));
        assert!(delivered(&node) < possible, "{plan}");
        case.call(&["validate", "plan.json", "--router", &router]).says(&["dtn-cosim plan repair"]);
        case.write("plan.json", repair(&case, "plan.json", &router, &[]).exits(0).stdout);
        assert_eq!(delivered(&node), possible, "{plan}");
    }
}

#[test]
fn what_a_repair_would_change_in_silence_is_refused() {
    let case = missed_relay();
    for (name, start) in [("dated.csv", 1_893_456_000), ("actual.csv", 1_893_456_005)] {
        case.write(name, format!("from,to,start_s,end_s,rate_bps,owlt_s\n1,2,{start},1893456020,8000,0\n"));
    }
    case.write(
        "dated.toml",
        "plan = 'dated.csv'\nactual_plan = 'actual.csv'\ntraffic = { from = 1, to = 2 }",
    );
    case.write(
        "unlike.ionrc",
        "a contact +0 +60 1 2 1000 0.1\na contact +50 +90 1 2 1000 0.99\na range +0 +100 1 2 1\n",
    );
    case.write("drawn.toml", "plan = 'plan.csv'\ntraffic = { from = 1, to = 2 }\nlink = { from = 1, to = 2, contact_failure = 0.5 }");
    for (name, words) in
        [("dated.toml", "actual_plan"), ("unlike.ionrc", "unlike chances"), ("drawn.toml", "contact_failure")]
    {
        repair(&case, name, "builtin", &[]).exits(2).says(&[words]);
    }
}

#[test]
fn a_finding_that_no_bundle_meets_is_not_blamed_for_congestion() {
    let case = missed_relay();
    // The contact has room for two of the five.
    case.write("full.toml", "plan = 'plan.csv'\ntraffic = { from = 3, to = 4, size = 100000, count = 5 }");
    repair(&case, "full.toml", &stale_router(), &[])
        .exits(0)
        .says(&["3 bundles before, 3 after", "no finding explains"]);
}

#[test]
fn rounding_removes_no_contact_and_names_a_light_time_that_it_changes() {
    let (Some(router), case) = (real_router("v1.3.1"), Case::empty()) else { return };
    let entry = |id, from, start: f64, end: f64| json!({"contact": id, "source": from, "dest": 3 - from, "startTime": start, "endTime": end, "rateBitsPerSec": 8000, "owlt": 0.4});
    case.write(
        "plan.json",
        json!({"contacts": [entry(0, 1, 10.2, 10.8), entry(1, 2, 0.0, 60.0)]}).to_string(),
    );
    let ran =
        repair(&case, "plan.json", &router, &[]).exits(1).says(&["a light time of 0 s in place of 0.4 s"]);
    assert_eq!(entries(&ran)[0]["endTime"], 10.8);
}
