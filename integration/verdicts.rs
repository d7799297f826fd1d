//! Small inputs on which a verdict could easily be wrong.

use std::fs;

use crate::measured;
use crate::support::{Case, faulty_router, real_router};
use crate::validate::{check_witnesses, each, findings, validate};

#[test]
fn an_outage_hides_no_loss() {
    let case = Case::copy_of("outage-hides-loss");
    let found = findings(&validate(&case, "builtin:frozen", &["scenario.toml"]).exits(1));
    assert_eq!((found.len(), &found[0]["best_arrival_s"]), (1, &51.0.into()));
    check_witnesses(&case, "builtin:frozen", &found);
    validate(&case, "builtin", &["scenario.toml"]).exits(0);
}

#[test]
fn an_outage_hides_no_loop_that_it_has_no_bearing_on() {
    let (case, router) = (Case::copy_of("outage-hides-loop"), faulty_router("1:2:2 2:1:1 1:3:2 2:3:1 8:9:9"));
    assert!(each(&findings(&validate(&case, &router, &["scenario.toml"]).exits(1)), "kind").contains("loop"));
    // Now it is a link of one of the loop's own nodes.
    for (name, old, new) in [("plan.csv", "8,9", "1,9"), ("scenario.toml", "from = 8", "from = 1")] {
        case.write(name, fs::read_to_string(case.path(name)).unwrap().replace(old, new));
    }
    let ran = validate(&case, &router.replace("8:9:9", ""), &["scenario.toml", "--destination", "3"]);
    assert_eq!(findings(&ran.exits(1))[0]["occurrences"].as_array().unwrap().len(), 2);
}

#[test]
fn a_loop_of_fresh_routes_is_put_down_to_a_tie() {
    let case = Case::copy_of("tie-loop");
    let ours = faulty_router("1:4:4 2:1:1 2:3:3 3:1:1 3:2:2 2:4:3 3:4:2");
    for router in [ours].into_iter().chain(real_router("v1.3.1")) {
        let found = findings(&validate(&case, &router, &["plan.json"]).exits(1));
        assert_eq!(each(&found, "cause"), ["tied_routes".to_owned()].into(), "{router}");
    }
}

#[test]
fn a_cause_that_is_not_certain_is_not_named() {
    // Held from time 0 by a router that has no timer which could misread the decimal.
    let plan = r#"{"contacts": [{"source": 1, "dest": 2, "startTime": 0, "endTime": 30.5}]}"#;
    let found =
        findings(&validate(&Case::with_plan(plan, ""), &faulty_router("1:2:2 1-2"), &["plan.json"]).exits(1));
    assert_eq!(each(&found, "cause"), ["link_not_released".to_owned()].into());
}

#[test]
fn extra_hops_get_a_note_and_no_finding() {
    let case = Case::copy_of("extra-hops");
    let chain = (1..=5).flat_map(|node| (node + 1..=6).map(move |to| format!("{node}:{to}:{}", node + 1)));
    let ours = faulty_router(&chain.collect::<Vec<_>>().join(" ").replace("1:5:2", "1:5:5"));
    for router in [ours].into_iter().chain(real_router("v1.3.1")) {
        validate(&case, &router, &["plan.json"])
            .exits(0)
            .says(&["5 hops (1 → 2 → 3 → 4 → 5 → 6) where 2 (1 → 5 → 6)"]);
    }
    assert_eq!(
        validate(&case, "builtin", &["plan.json"]).exits(0).json("findings.json")["notes"].to_string(),
        "[]"
    );
}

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
    case.write("plan.csv", "from,to,start_s,end_s,rate_bps,owlt_s\n1,2,10.5,20,8000,0\n1,3,0,20,8000,0\n");
    case.run(&["--router", &router]);
    case.call(&["explain", "out"]).exits(0).says(&["10.5 s  this part of the contact to 2 was rounded off"]);
}

#[test]
fn a_config_that_disagrees_with_the_plan_gets_a_warning() {
    let Some(router) = real_router("v1.3.1") else { return };
    let case = Case::copy_of("config-against-plan");
    for command in ["validate", "run"] {
        let ran = case.call(&[command, "plan.json", "--router", &router, "--hdtn-config", "node.json"]);
        ran.exits(0).says(&["warning", "no outduct to 6", "no link to 8"]);
    }
    case.write("node.json", fs::read_to_string(case.path("node.json")).unwrap().replace(": 8,", ": 6,"));
    assert!(
        !validate(&case, &router, &["plan.json", "--hdtn-config", "node.json"])
            .exits(0)
            .stderr
            .contains("warning")
    );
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

#[test]
fn a_full_neighbour_is_not_called_an_outage() {
    let contacts =
        [(1, 2, 1), (2, 4, 1), (1, 3, 2), (3, 4, 2)].map(|(from, to, owlt)| (from, to, 0, 100, 0, owlt));
    let case = Case::new(
        &contacts,
        "router_event = [{ node = 1, time = 10, event = 'neighbour_full', neighbour = 2 }]",
    );
    let ran =
        validate(&case, &faulty_router("1:2:2 1:3:3 1:4:2 2:4:4 3:4:4 1-2"), &["scenario.toml"]).exits(1);
    let causes = each(&findings(&ran), "cause");
    assert!(causes.contains("up_to_full_neighbour") && !causes.contains("ignored_outage"), "{causes:?}");
}

#[test]
fn a_junit_file_that_is_refused_leaves_no_green_folder() {
    let case = Case::new(&[(1, 2, 0, 9, 0, 0)], "");
    validate(&case, "builtin", &["plan.json"]).exits(0);
    case.write("notes.txt", "hello");
    validate(&case, "builtin", &["plan.json", "--junit", "notes.txt"]).exits(2);
    assert!(case.path("out/UNFINISHED.txt").exists());
}
