//! Real HDTN routers in simulated time, against what they did in real time.

use std::thread;

use crate::support::measured::{self, Measured, TAGS};
use crate::support::{Case, Row, real_router};

#[test]
fn route_tables_are_those_measured() {
    for tag in TAGS {
        let Some(router) = real_router(tag) else { continue };
        let tables = measured::route_tables(tag);
        assert_eq!(tables.len(), if tag == "v1.0.0" { 18 } else { 20 });
        for Measured { plan, algorithm, case, expected } in tables {
            let ran = case.run(&["--all-routers", "--router", &format!("{router}:{algorithm}")]);
            assert_eq!(ran.text("routes.csv"), expected, "{tag} {plan} {algorithm}");
            assert_eq!(ran.json("timing.json")["router_version"], format!("HDTN {}", &tag[1..]));
        }
    }
}

#[test]
fn bundles_fare_as_measured() {
    let Some(router) = real_router("v1.3.1") else { return };
    let seconds = |row: &Row, column: &str| row[column].parse::<f64>().ok();
    let mut compared = 0;
    let runs = |model| ["cgr", "cmr"].into_iter().flat_map(measured::deliveries).map(move |run| (model, run));
    for (model, Measured { plan, algorithm, case, expected }) in
        ["node_model=ideal", "node_model=hdtn"].into_iter().flat_map(runs)
    {
        let bundles = case.run(&["--router", &format!("{router}:{algorithm}"), "--set", model]).bundles();
        assert_eq!(bundles.len(), expected.len());
        for real in &expected {
            let same = |row: &&Row| row["source"] == real["source"] && row["created_s"] == real["created_s"];
            let ours = bundles.iter().find(same).unwrap();
            let agree = match seconds(real, "delivered_s").zip(seconds(ours, "finished_s")) {
                Some((real, simulated)) => ours["fate"] == "delivered" && (real - simulated).abs() <= 0.3,
                None => ours["fate"] == "pending" && real["delivered_s"].is_empty(),
            };
            assert!(agree, "{plan} {algorithm} {model}: measured {real:?}, simulated {ours:?}");
            compared += 1;
        }
    }
    assert_eq!(compared, 2 * 1_840);
}

#[test]
fn runs_at_once_agree_whenever_routers_start() {
    let scenario = "traffic = [{ from = [1, 2], to = 8, size = 100, start = 11.5, interval = 1 }]
                    outage = [{ from = 2, to = 5, start = 3, end = 20.5 }]";
    for router in TAGS.into_iter().filter_map(real_router) {
        let results = |all_routers: bool| {
            let flags = ["--router", &router, "--all-routers"];
            measured::plan_case("mesh-b", scenario).run(&flags[..2 + usize::from(all_routers)]).results()
        };
        let alone = results(false);
        thread::scope(|scope| {
            for index in 0..8 {
                let (results, alone) = (&results, &alone);
                scope.spawn(move || assert_eq!(&results(index % 2 == 0), alone));
            }
        });
    }
}

#[test]
fn the_summary_blames_the_router_for_a_link_that_it_holds_down() {
    let Some(router) = real_router("v1.3.1") else { return };
    let case = measured::plan_case("overlap", "traffic = [{ from = 1, to = 3, start = 0.5, interval = 1 }]");
    let ran = case.run(&["--router", &router]);
    assert!(ran.text("logs/node-1.log").contains("LINK DOWN"));
    ran.says(&["20 at node 1 for 3: the router held the link to 2 down while the plan had it up"]);
}

#[test]
fn a_decimal_time_reaches_the_router_unchanged() {
    let plan = r#"{"contacts": [{"source": 1, "dest": 2, "startTime": 12.5, "endTime": 20}]}"#;
    let Some(router) = real_router("v1.3.1") else { return };
    let ran = Case::with_plan(plan, "traffic = [{ from = 1, to = 2 }]").run(&[
        "--router",
        &router,
        "--all-routers",
    ]);
    // The router believes in a contact from 0, while the link comes up as written.
    assert_eq!(ran.text("routes.csv"), "time_s,node,destination,next_hop\n0,1,2,2\n20,1,2,\n");
    assert_eq!(ran.fates(), ["delivered 12.5"]);
}

#[test]
fn a_router_that_dies_is_reported_with_its_node() {
    let Some(router) = real_router("v1.3.1") else { return };
    let case =
        Case::new(&[(1, 2, 0, 9, 8_000, 0), (2, 3, 0, 9, 8_000, 0)], "traffic = [{ from = 1, to = 3 }]");
    let body = format!("case $PWD in */2) echo out of luck; exit 7;; esac\nexec '{router}' \"$@\"");
    let ran = case.try_run(&["--router", &case.script("unlucky", &body)]).exits(3);
    assert!(!ran.out.join("summary.json").exists());
    ran.says(&["node 2", "simulated time 0 s", "exit status: 7", "out of luck", "out/logs/node-2.log"]);
}

#[test]
fn contacts_decades_apart_keep_their_times() {
    let Some(router) = real_router("v1.3.1") else { return };
    let contacts = [
        (1, 2, 0, 1_000_000_007, 8_000, 0),
        (1, 2, 2_000_000_001, 2_147_483_647, 8_000, 0),
        (1, 3, 0, 1, 0, 0),
    ];
    let case = Case::new(&contacts, "traffic = [{ from = 1, to = 2, start = 1_500_000_000 }]");
    let ran = case.run(&["--router", &router, "--all-routers"]);
    assert_eq!(ran.fates(), ["delivered 2000000002"]);
    assert!(ran.text("routes.csv").ends_with("2147483647,1,2,\n"));
}
