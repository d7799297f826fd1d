//! Whom a run's summary blames for the bundles that were not delivered.

use crate::support::estimates::estimate;
use crate::support::{Case, faulty_router, measured, real_router};

#[test]
fn a_bundle_that_can_only_land_at_a_failed_node_is_beyond_any_router() {
    let scenario = "traffic = { from = 1, to = 2, size = 0 }\nnode = { id = 2, mttf = 20 }";
    let case = Case::new(&[(1, 2, 0, 10, 8_000, 5_000)], scenario);
    let summary = case.run(&[]).json("summary.json");
    assert_eq!([&summary["dropped_by_reason"]["node_down"], &summary["beyond_any_router"]], [1, 1]);
    assert_eq!(estimate(&case, &["--set", "traffic.size=1"])["flow"]["exact"], false);
}

#[test]
fn a_summary_says_whether_the_plan_had_room_for_more() {
    let case = Case::copy_of("shared-relay");
    case.run(&[]).says(&["99 of 160", "61 had a route", "would carry all 160 bundles"]);
    // Node 5's only way takes 100 bundles, and the first second on its second hop is idle.
    let ran = case.run(&["--set", "traffic.0.count=0", "--set", "traffic.1={from=5,to=4,count=150}"]);
    ran.says(&["99 of 150", "100,000 of the 150,000 bytes"]);
}

#[test]
fn a_summary_separates_what_no_router_could_have_delivered() {
    let contacts = [(1, 2, 0, 10, 0, 0), (2, 3, 20, 30, 0, 0), (1, 3, 0, 2, 0, 0), (4, 3, 0, 40, 0, 0)];
    let scenario = "outage = [{ from = 4, to = 3, start = 5 }]
        traffic = [{ from = 1, to = 3, start = 3, interval = 4, count = 5 }, { from = 4, to = 3, start = 6 },
                   { from = 2, to = 3, lifetime = 19, count = 4 }, { from = 2, to = 3, lifetime = 21 }]";
    let case = Case::new(&contacts, scenario);
    let summary = case
        .run(&["--router", "builtin:frozen"])
        .says(&["2 had a route", "the other 8"])
        .json("summary.json");
    assert_eq!([&summary["undeliverable"], &summary["beyond_any_router"]], [3, 8]);
    let groups = summary["undelivered"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| format!("{} {}", it["count"], it["prospect"].as_str().unwrap()));
    assert_eq!(
        groups.collect::<Vec<_>>(),
        ["4 too_late", "3 no_route_in_plan", "2 deliverable", "1 cut_off_by_outages"]
    );
    let ran = case.run(&["--router", "builtin"]).says(&["no router could have delivered the other 8"]);
    assert!(!ran.stdout.contains("the router gave") && !ran.stdout.contains("had a route"));
}

#[test]
fn less_room_than_a_bundle_takes_is_not_held_against_the_router() {
    let case =
        Case::new(&[(1, 2, 0, 10, 2000, 0)], "traffic = [{ from = 1, to = 2, size = 1000, count = 5 }]");
    case.run(&[]).says(&["2 of 5", "2,500 of the 5,000 bytes, which is less than one bundle more"]);
}

#[test]
fn a_bundle_can_land_as_its_lifetime_ends_but_cannot_set_out_then() {
    let traffic = "traffic = [{ from = 1, to = 2, size = 0, lifetime = 10 }]";
    for (start, owlt, hopeless) in [(10, 0, 1), (9, 1, 0)] {
        let case = Case::new(&[(1, 2, start, 20, 0, owlt)], traffic);
        let summary = |router: &str| case.run(&["--router", router]).json("summary.json");
        assert_eq!(summary("builtin")["bundles"]["delivered"], 1 - hopeless);
        assert_eq!(summary(&faulty_router(""))["beyond_any_router"], hopeless);
    }
}

mod real_hdtn {
    use super::*;

    #[test]
    fn our_rounding_is_not_held_against_the_router() {
        let Some(router) = real_router("v1.3.1") else { return };
        let case = Case::copy_of("rounded-end");
        let summary = case.run(&["--router", &router]).json("summary.json");
        let group = &summary["undelivered"][0];
        assert_eq!((&group["count"], &group["reason"]), (&20.into(), &"no_room".into()));
        assert!(!summary["advice"].to_string().contains("holds it down"));
        assert!(!case.call(&["explain", "out"]).exits(0).stdout.contains("holds the link"));
        case.run(&["--router", &router, "--set", "traffic.0.start=20.1"]).says(&["lost in rounding"]);
        case.write(
            "plan.csv",
            "from,to,start_s,end_s,rate_bps,owlt_s\n1,2,10.5,20,8000,0\n1,3,0,20,8000,0\n",
        );
        case.run(&["--router", &router]);
        case.call(&["explain", "out"])
            .exits(0)
            .says(&["10.5 s  this part of the contact to 2 was rounded off"]);
    }

    #[test]
    fn a_known_fault_that_explains_a_result_is_named_with_its_remedy() {
        let Some(router) = real_router("v1.3.1") else { return };
        for (plan, sink, algorithm, words) in [
            ("overlap", 3, "cgr", ["contacts that overlap", "--mend"]),
            ("back-to-back", 3, "cgr", ["contacts that touch", "--mend"]),
            ("missed-relay", 4, "cgr", ["stopped being the best", "split the contact"]),
            ("mesh-a", 6, "cmr", ["a contact that has ended", "try CGR"]),
        ] {
            let case = measured::plan_case(
                plan,
                &format!("traffic = [{{ from = 1, to = {sink}, size = 1, start = 0.5, interval = 1 }}]"),
            );
            let router = format!("{router}:{algorithm}");
            let results = case.run(&["--router", &router]).says(&words).results();
            assert_eq!(case.run(&["--router", &router, "--all-routers"]).results(), results);
            case.call(&["compare", "scenario.toml", "--router", "builtin", "--router", &router])
                .exits(0)
                .says(&words);
        }
        // The remedy works.
        let case = measured::plan_case("overlap", "");
        case.write(
            "mended.json",
            case.call(&["plan", "convert", "plan.json", "--to", "hdtn", "--mend"]).exits(0).stdout,
        );
        let ran = case.call(&["run", "mended.json", "--router", &router, "--out", "out"]).exits(0);
        assert_eq!(ran.json("summary.json")["advice"].to_string(), "[]");
    }
}
