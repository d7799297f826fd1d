//! The Starlink shell, and routes that are found on demand.

use std::fs;

use crate::support::{Case, csv_rows};

/// The example's first minutes.
fn shell(duration: &str) -> Case {
    Case::shell(&[("24h", duration)])
}

#[test]
fn in_the_shell_a_bundle_of_no_size_arrives_when_the_oracle_says() {
    let case = shell("3min");
    let ran =
        case.run(&["--set", "traffic.0.size=0", "--set", "traffic.0.count=3"]).says(&["found on demand"]);
    assert_eq!(ran.json("timing.json")["routes_on_demand"], true);
    assert_eq!(ran.json("summary.json")["bundles"]["delivered"], 36);
    for bundle in ["1", "2", "8", "23", "33"] {
        let told = case.call(&["explain", "out", "--bundle", bundle]).exits(0).says(&[", and no sooner."]);
        assert!(!told.stdout.contains("as it has since"), "{}", told.stdout);
    }
    case.call(&["report", "out"]).exits(0);
    assert!(
        fs::read_to_string(case.path("out/report.html")).unwrap().contains("Routes were found on demand")
    );
}

#[test]
fn in_the_shell_whole_tables_give_the_same_bundles() {
    let case = shell("90s");
    let flags = ["--set", "traffic.0.count=1", "--set", "duration=1"];
    let on_demand = case.run(&flags).results();
    let whole = case.run(&[&flags[..], &["--set", "route_tables=whole"]].concat());
    assert_eq!(whole.json("timing.json")["routes_on_demand"], false);
    assert_eq!(whole.results(), on_demand);
}

#[test]
fn in_the_shell_a_lifetime_that_no_route_can_meet_is_not_held_against_the_router() {
    // Light needs 30 ms from California to Spain, and 5 ms from Spain to Bavaria.
    let flags =
        ["traffic.0.from=[10,40]", "traffic.0.to=20", "traffic.0.count=10", "traffic.0.lifetime=25ms"];
    let summary = shell("3min").run(&flags.map(|flag| ["--set", flag]).concat()).json("summary.json");
    assert_eq!([&summary["bundles"]["delivered"], &summary["beyond_any_router"]], [10, 10]);
}

/// Node 1 reaches 3 by 2 until 10 s, by 4 until 20 s, and then by 2 again.
fn detour() -> Case {
    let plan = [(1, 2, 0, 10), (1, 4, 10, 20), (1, 2, 20, 30), (2, 3, 0, 40), (4, 3, 0, 40)];
    let scenario = "route_tables = 'on_demand'\ntraffic = { from = 1, to = 3, size = 0, start = 5, interval = 20, count = 2 }";
    Case::new(&plan.map(|(from, to, start, end)| (from, to, start, end, 0, 1)), scenario)
}

#[test]
fn on_demand_only_the_routes_that_bundles_ask_for_are_recorded() {
    let case = detour();
    let ran = case.run(&["--router", "builtin"]);
    assert_eq!(ran.deliveries(), [Some(7.0), Some(27.0)]);
    assert_eq!(ran.text("routes.csv"), "time_s,node,destination,next_hop\n5,1,3,2\n6,2,3,3\n");
    let all = case.run(&["--router", "builtin", "--all-routers"]);
    assert!(
        csv_rows(&all.text("routes.csv")).iter().any(|row| row["time_s"] == "10" && row["next_hop"] == "4")
    );
}

#[test]
fn routes_on_demand_are_not_compared_as_tables_and_other_routers_ignore_the_key_aloud() {
    detour()
        .call(&["compare", "scenario.toml", "--router", "builtin", "--router", "bundled"])
        .exits(0)
        .says(&["has no tables to compare", "route_tables: it has no effect under bundled:cgr"]);
}

#[test]
fn a_bundle_that_goes_from_one_loop_straight_into_another_has_all_its_hops_counted() {
    let plan = [(1, 2, 0, 30), (3, 1, 0, 30), (1, 3, 0, 30), (3, 2, 0, 30), (5, 2, 0, 30), (5, 3, 0, 30)];
    let plan = plan.into_iter().chain([(6, 2, 17, 35), (6, 3, 10, 40), (3, 6, 10, 40)]);
    let scenario = "duration = 35
        route_tables = 'on_demand'
        traffic = [{from = 5, to = 2, start = 9, interval = 5, count = 3, size = 100},
                   {from = 6, to = 1, start = 5, interval = 1, count = 3, size = 100, lifetime = 22}]
        outage = [{from = 1, to = 2, end = 26}, {from = 3, to = 2, start = 13, end = 34},
                  {from = 5, to = 2, start = 10, end = 20}, {from = 6, to = 2, start = 5, end = 38}]";
    let plan: Vec<_> = plan.map(|(from, to, start, end)| (from, to, start, end, 80_000, 0)).collect();
    let ran = Case::new(&plan, scenario).run(&["--router", "builtin"]);
    let hops: u64 = ran.bundles().iter().map(|row| row["hops"].parse::<u64>().unwrap()).sum();
    assert_eq!((hops > 2_000, ran.json("summary.json")["transmissions"].as_u64()), (true, Some(hops)));
}

#[test]
fn where_whole_tables_are_slow_the_key_is_named() {
    let ring = Vec::from_iter((0..3_000).map(|it| (it % 300, (it + 1) % 300, it, it + 400, 8_000, 0)));
    let case = Case::new(&ring, "traffic = { from = 0, to = 'all' }");
    case.run(&["--router", "builtin"]).says(&[r#"route_tables = "on_demand""#]);
}
