//! What `emulate` exports or refuses before it starts a node.
#![cfg(target_os = "linux")]

use serde_json::{Value, json};

use super::CHAIN;
use crate::support::Case;

#[test]
fn export_writes_a_config_for_each_node_and_needs_no_hdtn() {
    let case = Case::new(
        &CHAIN,
        "hdtn_node = { convergence_layer = 'stcp', pipeline = 8 }\nnode = { id = 2, storage = '1 MB' }",
    );
    case.write("part.json", r#"{"storageConfig": {"storageDeletionPolicy": "on_expiration"}}"#);
    let ran =
        case.call(&["emulate", "scenario.toml", "--export", "out", "--hdtn-config", "part.json"]).exits(0);
    let [first, relay] = ["node-1.json", "node-2.json"].map(|name| ran.json(name));
    let outduct = &first["outductsConfig"]["outductVector"][0];
    let values = |part: &Value, keys: [&str; 2]| keys.map(|key| part[key].clone());
    assert_eq!(
        values(outduct, ["remoteHostname", "maxNumberOfBundlesInPipeline"]),
        [json!("node-2"), json!(8)]
    );
    assert_eq!(outduct["remotePort"], relay["inductsConfig"]["inductVector"][0]["boundPort"]);
    assert_eq!(
        values(&relay["storageConfig"], ["totalStorageCapacityBytes", "storageDeletionPolicy"]),
        [json!(1_000_000), json!("on_expiration")]
    );
    assert_eq!(ran.json("plan.json")["contacts"][1]["startTime"], 4);
}

#[test]
fn it_refuses_what_real_nodes_cannot_honour() {
    for (toml, key) in [
        ("traffic = { from = 1, to = 3, copies = 2 }", "traffic.copies"),
        ("traffic = { from = 1, to = 3, size = 70000 }", "traffic.size"),
        ("traffic = { from = 1, to = 3, custody = true }\nhdtn_node.bundle_version = 7", "traffic.custody"),
        ("link = { from = 1, to = 2, fec = { data = 100, block = 127, corrects = 4 } }", "link.fec"),
        ("node = { id = 1, scheduler = 'round-robin' }", "node.scheduler"),
    ] {
        let case = Case::new(&CHAIN, toml);
        case.call(&["emulate", "scenario.toml", "--export", "out"]).exits(2).says(&[key]);
        assert!(!case.path("out/node-1.json").exists());
    }
}
