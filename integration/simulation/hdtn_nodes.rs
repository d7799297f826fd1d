//! `node_model = "hdtn"` against recordings of real nodes, and what a run on ideal nodes says of them.

use crate::support::measured::{self, Measured, Score};
use crate::support::{Case, Ran, loaded, real_router};

const MODEL: [&str; 2] = ["--set", "node_model=hdtn"];
const ADVICE: &str = r#"node_model = "hdtn""#;

fn names_the_key(ran: &Ran) -> bool {
    let summary = ran.json("summary.json");
    summary["advice"].as_array().unwrap().iter().any(|it| it["remedy"].as_str().unwrap().contains(ADVICE))
}

#[test]
fn loaded_networks_fare_as_on_real_nodes() {
    // No fault of HDTN's router shows in these plans, so ours must do as well.
    for router in ["builtin".to_owned()].into_iter().chain(real_router("v1.3.1")) {
        let mut sum = Score::default();
        for Measured { plan, case, expected, .. } in measured::loaded() {
            let ran = case.run(&[&MODEL[..], &["--router", &router, "--hdtn-config", "hdtn.json"]].concat());
            let score = Score::of(&expected, &ran.deliveries());
            println!("{router} {plan}: {score}");
            assert!(100 * score.same_fate >= 95 * score.bundles, "{router} {plan}: {score}");
            sum += score;
        }
        println!("{router}: {sum}");
        assert_eq!(sum.bundles, 1_545);
        assert!(
            100 * sum.same_fate >= 99 * sum.bundles && 100 * sum.same_time >= 95 * sum.bundles,
            "{router}: {sum}"
        );
    }
}

#[test]
fn every_bundle_ends_once_whenever_the_routers_start() {
    for seed in (0..24).chain([1_007]) {
        let loaded::Loaded { case, layer, version } = loaded::network(seed);
        let seed = format!("seed {seed}, {layer}, BPv{version}");
        let flags = [
            "--router",
            "builtin",
            "--hdtn-config",
            "hdtn.json",
            "--set",
            "statistics.interval=1",
            "--all-routers",
        ];
        let [(as_needed, _), (all, summary)] = [6, 7]
            .map(|count| case.run(&flags[..count]))
            .map(|ran| (ran.bundles(), ran.json("summary.json")));
        assert_eq!(as_needed, all, "{seed}");
        let ids: Vec<u64> = all.iter().map(|row| row["id"].parse().unwrap()).collect();
        assert_eq!(ids, Vec::from_iter(1..=summary["bundles"]["created"].as_u64().unwrap()), "{seed}");
        let dropped =
            summary["dropped_by_reason"].as_object().unwrap().values().map(|count| count.as_u64().unwrap());
        assert_eq!(summary["bundles"]["dropped"], dropped.sum::<u64>(), "{seed}");
        case.call(&["report", "out"]).exits(0);
        case.call(&["explain", "out"]).exits(0);
    }
}

#[test]
fn the_model_warns_of_each_key_that_it_ignores() {
    let case = Case::new(
        &[(1, 2, 0, 9, 8_000, 0)],
        "node_model = 'hdtn'\ntraffic = { from = 1, to = 2, fragment = true }",
    );
    case.write("hdtn.json", r#"{"enforceBundlePriority": true, "fragmentBundlesLargerThanBytes": 500}"#);
    let ran = case.run(&["--router", "builtin", "--hdtn-config", "hdtn.json"]);
    assert!(
        !ran.says(&["traffic.fragment", "fragmentBundlesLargerThanBytes"])
            .stderr
            .contains("enforceBundlePriority")
    );
    case.write("hdtn.json", r#"{"storageConfig": {"storageDeletionPolicy": "sometimes"}}"#);
    case.try_run(&["--router", "builtin", "--hdtn-config", "hdtn.json"])
        .exits(2)
        .says(&["storageDeletionPolicy", "on_expiration"]);
    case.try_run(&["--router", "builtin:epidemic"]).exits(2).says(&["node_model"]);
}

#[test]
fn no_verdict_rests_on_the_rules_of_ideal_nodes() {
    let case = |toml: &str| Case::new(&[(1, 2, 5, 9, 80_000, 0)], &format!("node_model = 'hdtn'\n{toml}"));
    let expired = case("traffic = { from = 1, to = 2, lifetime = 2 }\nlink = { from = 1, to = 2, loss = 1 }");
    assert_eq!(expired.run(&[]).json("summary.json")["beyond_any_router"], 0);
    expired.call(&["estimate", "scenario.toml"]).exits(2).says(&["node_model"]);
    let untold =
        case("outage = { from = 1, to = 2, start = 6, end = 7 }\nexpect.no_finding = ['link_left_up']");
    untold.try_run(&[]).exits(2).says(&["expect.no_finding", "stcp"]);
    let unplanned =
        case("traffic = { from = 1, to = 2, start = 1 }\ncontact = { from = 1, to = 2, end = 3 }");
    assert_eq!(unplanned.run(&[]).fates(), ["delivered 5.0005"]);
}

#[test]
fn a_config_that_hdtn_would_not_follow_is_not_taken_in_silence() {
    let case = Case::new(&[(1, 2, 0, 9, 8_000, 0)], "node_model = 'hdtn'\ntraffic = { from = 1, to = 2 }");
    for (config, code, words) in [
        (r#"{"totalStorageCapacityBytes": 4096}"#, 0, "ignores totalStorageCapacityBytes"),
        (r#"{"storageConfig": {"maxBundleSizeBytes": 5}}"#, 0, "ignores storageConfig.maxBundleSizeBytes"),
        (r#"{"isAcsAware": "maybe"}"#, 2, "isAcsAware"),
        (r#"{"outductsConfig": {"outductVector": [{"maxSumOfBundleBytesInPipeline": 5000}]}}"#, 2, "twice"),
    ] {
        case.write("hdtn.json", config);
        case.try_run(&["--hdtn-config", "hdtn.json"]).exits(code).says(&[words]);
    }
}

mod real_hdtn {
    use super::*;

    #[test]
    fn a_run_on_ideal_nodes_says_so_whenever_hdtns_would_differ() {
        let Some(router) = real_router("v1.3.1") else { return };
        let recorded = measured::loaded().into_iter().map(|run| run.case);
        let mut differing = 0;
        for case in recorded.chain((0..16).map(|seed| loaded::network(seed).case)) {
            let run = |model| case.run(&["--router", &router, "--hdtn-config", "hdtn.json", "--set", model]);
            let modelled = run("node_model=hdtn");
            assert!(!names_the_key(&modelled));
            let (modelled, ideal) = (modelled.deliveries(), run("node_model=ideal"));
            let score = Score::of(&modelled, &ideal.deliveries());
            if score.same_time < score.bundles {
                differing += 1;
                assert!(names_the_key(&ideal.says(&[ADVICE])));
            }
        }
        assert!(differing > 20, "{differing}");
    }

    #[test]
    fn each_difference_is_named_and_light_traffic_has_none() {
        let Some(router) = real_router("v1.3.1") else { return };
        let contacts = [(1, 2, 5, 20, 1_000_000, 0), (2, 3, 0, 20, 1_000_000, 0)];
        let case = |keys: &str, more: &str| {
            Case::new(&contacts, &format!("traffic = {{ from = 1, to = 3, {keys} }}\n{more}"))
        };
        assert!(!names_the_key(
            &case("size = 100, count = 19, start = 0.5, interval = 1", "").run(&["--router", &router])
        ));
        for (keys, more, words) in [
            ("lifetime = 2", "", "bundles that expire"),
            // They have 300 bytes, and would take three segments of 4,096.
            ("size = 100, count = 3", "node = { id = 1, storage = 9000 }", "storage that fills"),
            // Together they have 400 bytes, and 25,600 with their headers.
            ("size = 1, count = 400, start = 6", "", "wait for a link's capacity"),
            ("count = 50", "", "wait for a link's capacity"),
            ("start = 19.999", "", "wait for a link's capacity"),
            ("start = 7", "outage = { from = 1, to = 2, start = 6, end = 8 }", "an outage"),
            ("size = 70000", "", "too large for a UDP datagram"),
            ("custody = true", "", "custody transfer"),
            ("priority = 4", "", "`traffic.priority`"),
        ] {
            let case = case(keys, more);
            case.run(&["--router", &router]).says(&[words, ADVICE]);
            assert!(!names_the_key(&case.run(&["--router", "builtin"])));
        }
    }

    #[test]
    fn the_model_sends_at_the_rate_that_the_router_tells_egress() {
        let Some(router) = real_router("v1.3.1") else { return };
        // The inner contact's rate of 8,000 bit/s stays in force from 2 s, so each bundle takes a second.
        let contacts = [(1, 2, 0, 30, 8_000_000, 0), (1, 2, 2, 30, 8_000, 0)];
        let case =
            Case::new(&contacts, "node_model = 'hdtn'\ntraffic = { from = 1, to = 2, start = 5, count = 4 }");
        let last = case.run(&["--router", &router]).deliveries()[3].unwrap();
        assert!((7.5..8.1).contains(&last), "{last}");
    }

    #[test]
    fn the_scheduler_of_1_0_opens_a_link_on_another_nodes_contact() {
        let contacts =
            [(1, 3, 20, 30, 1_000_000, 0), (2, 3, 5, 10, 1_000_000, 0), (1, 4, 0, 30, 1_000_000, 0)];
        let case = Case::new(&contacts, "node_model = 'hdtn'\ntraffic = { from = 1, to = 3, start = 1 }");
        for (tag, fate) in [("v1.0.0", "after_contact 5"), ("v1.3.1", "delivered 20.0005")] {
            real_router(tag)
                .into_iter()
                .for_each(|router| assert_eq!(case.run(&["--router", &router]).fates(), [fate]));
        }
    }

    #[test]
    fn small_bundles_beside_a_large_one_count_a_segment_each() {
        let Some(router) = real_router("v1.3.1") else { return };
        let toml = "node = { id = 1, storage = 20000 }
        traffic = [{ from = 1, to = 2, size = 10000 }, { from = 1, to = 2, size = 100, count = 2 }]";
        Case::new(&[(1, 2, 3, 8, 8_000_000, 0)], toml)
            .run(&["--router", &router])
            .says(&["storage that fills"]);
    }
}
