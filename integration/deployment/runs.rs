//! Runs with each node's own config that need no HDTN, and `init --configs`.

use std::fs;

use serde_json::json;

use super::mistakes::{self, Outcome};
use super::{CHAIN, OUTDUCT, TRAFFIC, delivered, lab, read, set};
use crate::support::{Case, example};

const OVER_TCPCL: &str =
    r#"{"outductsConfig": {"outductVector": [{"convergenceLayer": "tcpcl_v4", "nextHopNodeId": 2}]}}"#;

#[test]
fn a_links_layer_is_that_of_its_outduct() {
    let case = Case::new(
        &[(1, 2, 2, 6, 80_000, 0), (1, 2, 12, 20, 80_000, 0)],
        "node_model = 'hdtn'\ntraffic = { from = 1, to = 2, count = 100 }",
    );
    case.write("node.json", OVER_TCPCL);
    // Over UDP, real HDTN loses the 24 that its outduct still has when the first contact ends.
    let own = "node={id=1,hdtn_config='node.json'}";
    for (flags, count) in [(vec![], 76), (vec!["--hdtn-config", "node.json"], 100), (vec!["--set", own], 100)]
    {
        assert_eq!(delivered(&case.run(&flags)), count, "{flags:?}");
    }
    let fixed = ["--set", "hdtn_node.convergence_layer=udp"];
    assert_eq!(
        delivered(
            &case.run(&[&fixed[..], &["--hdtn-config", "node.json"]].concat()).says(&["this run uses udp"])
        ),
        76
    );
    assert_eq!(delivered(&case.run(&[&fixed[..], &["--set", own]].concat()).says(&["no link is udp"])), 100);
}

#[test]
fn only_a_shared_config_is_given_the_outducts_that_it_lacks() {
    let case = Case::new(
        &[(1, 2, 0, 9, 80_000, 0), (1, 3, 0, 9, 80_000, 0)],
        "traffic = { from = 1, to = 3, start = 1 }",
    );
    case.write("node.json", OVER_TCPCL);
    for model in ["node_model=ideal", "node_model=hdtn"] {
        let run = |flags: &[&str]| case.run(&[&["--router", "builtin", "--set", model], flags].concat());
        assert_eq!(delivered(&run(&["--hdtn-config", "node.json"]).says(&["no outduct to 3"])), 1);
        assert_eq!(
            delivered(
                &run(&["--set", "node={id=1,hdtn_config='node.json'}"])
                    .says(&["node 1 has no outduct to node 3"])
            ),
            0
        );
    }
}

#[test]
fn the_model_fails_where_the_check_says_and_names_the_key() {
    for mistake in mistakes::all().iter().filter(|it| it.outcome == Outcome::Named) {
        let case = mistake.made();
        let ran = case.run(&["--router", "builtin"]);
        assert_eq!(delivered(&ran), 0, "{}", mistake.kind);
        assert_eq!(ran.json("summary.json")["undelivered"][0]["key"], mistake.key, "{}", ran.stdout);
        fs::remove_dir_all(case.path("lab")).unwrap();
        let story = case.call(&["explain", "out"]).exits(0).says(&[mistake.key]).stdout;
        assert!(!story.contains("the router"), "{story}");
    }
}

#[test]
fn a_time_out_and_a_full_store_are_named() {
    let case = lab(
        &[(1, 2, 0, 120, 80_000, 5), CHAIN[1]],
        "ltp",
        "traffic = { from = 1, to = 2, start = 1, interval = 10, count = 5 }\n",
    );
    set(&case, 1, OUTDUCT, "oneWayLightTimeMs", 100);
    let summary = case
        .run(&["--router", "builtin"])
        .says(&["is 100, which with its margin allows for 0.3 s", "light time of 5 s"])
        .json("summary.json");
    assert_eq!(summary["undelivered"][0]["key"], "oneWayLightTimeMs");
    let case = lab(&[CHAIN[0], (2, 3, 30, 60, 800_000, 1)], "udp", TRAFFIC);
    set(&case, 2, "/storageConfig", "totalStorageCapacityBytes", 2 * 4_096);
    assert_eq!(
        delivered(&case.run(&["--router", "builtin"]).says(&["`totalStorageCapacityBytes` of 8192"])),
        2
    );
    case.call(&["explain", "out"]).says(&["totalStorageCapacityBytes"]);
    assert_eq!(
        delivered(
            &case
                .run(&["--set", "node.1.storage=12288"])
                .says(&["gives way to the scenario's `node.storage`"])
        ),
        3
    );
}

#[test]
fn the_keys_that_can_change_the_result_are_named_first() {
    let case = lab(&CHAIN, "udp", TRAFFIC);
    set(&case, 2, "", "fragmentBundlesLargerThanBytes", 1_000);
    let warnings = case.run(&[]).json("warnings.json")["warnings"].clone();
    assert_eq!(warnings[0]["place"], "lab/node-2.json");
    assert!(
        warnings[0]["cause"].to_string().contains("sends each bundle whole")
            && warnings[1]["cause"].to_string().contains("ignores")
    );
}

#[test]
fn the_run_folder_shows_that_only_addresses_and_files_were_changed() {
    let case = lab(&CHAIN, "stcp", TRAFFIC);
    set(&case, 1, OUTDUCT, "keepAliveIntervalSeconds", 7);
    let ran = case.run(&["--router", &format!("whole:{}", example("toy-node").display())]);
    assert_eq!(ran.json("configs/node-1.json").pointer(OUTDUCT).unwrap()["keepAliveIntervalSeconds"], 7);
    let keys = std::collections::BTreeSet::from_iter(
        crate::support::csv_rows(&ran.text("configs/changes.csv"))
            .into_iter()
            .map(|mut it| it.remove("key").unwrap()),
    );
    assert_eq!(
        Vec::from_iter(keys),
        ["boundPort", "inductVector", "remoteHostname", "remotePort", "storeFilePath"]
    );
}

#[test]
fn init_makes_a_scenario_that_runs_from_its_own_copies() {
    let case = super::check::with_bpsec("1");
    let port = read(&case, "lab/node-1.json")["inductsConfig"]["inductVector"][0]["boundPort"].clone();
    let outduct = json!({"name": "", "convergenceLayer": "stcp", "nextHopNodeId": 1, "remoteHostname": "localhost", "remotePort": port,
        "maxNumberOfBundlesInPipeline": 9, "maxSumOfBundleBytesInPipeline": 20_000_000, "keepAliveIntervalSeconds": 15});
    case.write(
        "lab/sender.json",
        json!({"outductConfigName": "ours", "outductVector": [outduct]}).to_string(),
    );
    case.write(
        "lab/start.sh",
        "configs=$ROOT/lab\n./hdtn-one-process --hdtn-config-file=${configs}/node-1.json --bpsec-config-file ipn1.1.json &\nsleep 2\n\
         bin/bpgen-async --my-uri-eid=ipn:9.1 --dest-uri-eid=ipn:3.1 \\\n  --bundle-rate 4 --duration=3 --outducts-config-file=\"$configs/sender.json\" > log &\n",
    );
    case.call(&["init", "mine", "--plan", "plan.json", "--configs", "lab"]).exits(0);
    ["lab", "keys"].into_iter().for_each(|it| fs::remove_dir_all(case.path(it)).unwrap());
    let ran = case.call(&["run", "mine/scenario.toml", "--out", "out"]).exits(0);
    // Each hop takes a second of light time, and no more than 2 ms besides.
    assert_eq!(
        Vec::from_iter(ran.deliveries().iter().map(|it| (it.unwrap() * 4.0) as u64)),
        Vec::from_iter(16..28)
    );
    assert!(
        !ran.stderr.contains("there is no file")
            && case.path("mine/node-2/2.key").is_file()
            && !ran.out.join("inputs/2.key").exists()
    );
    assert!(
        fs::read_to_string(case.path("mine/applications.toml"))
            .unwrap()
            .contains("outducts = \"node-9/sender.json\"")
    );
}

#[test]
fn a_link_is_held_against_the_values_that_the_run_gives_it() {
    let own = |node, keys| format!("node.+={{id={node},hdtn_config={{{keys}}}}}");
    let case = Case::new(&CHAIN, &format!("node_model = 'hdtn'\n{TRAFFIC}"));
    let key_of = |flags: &[&str]| {
        case.run(&[&["--router", "builtin"], flags].concat()).json("summary.json")["undelivered"][0]["key"]
            .clone()
    };
    // Our own segments have 1,360 bytes.
    let (sender, receiver) = (
        own(2, "outductsConfig.outductVector=[{convergenceLayer='ltp_over_udp'}]"),
        own(3, "maxLtpReceiveUdpPacketSizeBytes=1000"),
    );
    assert_eq!(key_of(&["--set", &sender, "--set", &receiver]), "maxLtpReceiveUdpPacketSizeBytes");
    let larger = [1, 2].map(|node| own(node, "maxBundleSizeBytes=100000"));
    assert_eq!(
        key_of(&["--set", "hdtn_config.maxBundleSizeBytes=2000", "--set", &larger[0], "--set", &larger[1]]),
        "maxBundleSizeBytes"
    );

    let case = lab(&CHAIN, "stcp", TRAFFIC);
    set(&case, 2, OUTDUCT, "maxNumberOfBundlesInPipeline", 1);
    assert_eq!(delivered(&case.run(&["--router", "builtin", "--set", "hdtn_node.pipeline=10"])), 5);
}

#[test]
fn the_scenarios_keys_outrank_a_whole_config() {
    let case = lab(&[CHAIN[0], (2, 3, 30, 60, 800_000, 1)], "stcp", TRAFFIC);
    // Each bundle takes one segment of 4,096 bytes at the relay.
    for (bytes, count) in [(4_096, 1), (12_288, 3)] {
        let key = format!("hdtn_config.storageConfig.totalStorageCapacityBytes={bytes}");
        assert_eq!(delivered(&case.run(&["--router", "builtin", "--set", &key]).says(&["gives way"])), count);
    }
}

#[test]
fn an_induct_that_no_link_reaches_holds_nothing_up() {
    let case = lab(
        &[(1, 2, 0, 60, 0, 0), (2, 3, 0, 60, 80_000, 0)],
        "udp",
        "traffic = { from = 1, to = 3, size = 100, start = 1, count = 200 }\n",
    );
    let used = read(&case, "lab/node-2.json").pointer(super::INDUCT).unwrap().clone();
    set(&case, 2, "/inductsConfig", "inductVector", [used.clone(), used]);
    [("boundPort", 4_556), ("numRxCircularBufferElements", 2)]
        .into_iter()
        .for_each(|(key, it)| set(&case, 2, super::INDUCT, key, it));
    assert_eq!(delivered(&case.run(&["--router", "builtin"])), 200);
}

#[test]
fn a_run_warns_of_a_config_that_hdtn_refuses() {
    let case = lab(&CHAIN, "udp", TRAFFIC);
    set(&case, 2, "", "isAcsAwar", true);
    case.run(&["--router", "builtin"]).says(&["HDTN refuses the file"]);
}

#[test]
fn a_script_gives_its_generators_time_lifetime_and_priority() {
    let case = lab(&CHAIN, "stcp", TRAFFIC);
    let outducts = read(&case, "lab/node-1.json")["outductsConfig"].clone();
    fs::remove_file(case.path("lab/node-1.json")).unwrap();
    case.write("lab/gen.json", outducts.to_string());
    case.write(
        "lab/start.sh",
        "#!/bin/sh\nhdtn-one-process --hdtn-config-file=$(dirname $0)/node-2.json > log 2>&1 &\n\
         for n in 3; do hdtn-one-process --hdtn-config-file=node-$n.json & done\n\
         D=1; sleep 0.25m; bpgen-async --my-uri-eid=ipn:1.1 --dest-uri-eid=ipn:3.1 --outducts-config-file=${C:-gen.json} \\\n\
         --bundle-lifetime-milliseconds=5000 --bundle-priority=1 # --duration=99\n",
    );
    super::check(&case, &[]).exits(0).says(&["only running the script would show"]);
    case.call(&["init", "mine", "--plan", "plan.json", "--configs", "lab"]).exits(0);
    let text = fs::read_to_string(case.path("mine/scenario.toml")).unwrap();
    assert!(text.contains("start = 15\ninterval = 0.1\ncount = 100\nlifetime = 5\npriority = 1\n"), "{text}");
}
