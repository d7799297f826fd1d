//! `config check`, and the export that it is to pass.

use std::fs;

use serde_json::{Value, json};

use super::{CHAIN, INDUCT, OUTDUCT, TRAFFIC, check, lab, mistakes, problems, read, set};
use crate::support::Case;

fn kinds(case: &Case, severity: &str) -> Vec<String> {
    problems(case, severity).iter().map(|it| it["kind"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn an_export_of_each_layer_has_no_problem() {
    for layer in ["udp", "stcp", "tcpcl", "tcpcl_v3", "ltp"] {
        check(&lab(&CHAIN, layer, TRAFFIC), &[]).exits(0).says(&["0 errors and 0 warnings in 3 configs"]);
    }
}

#[test]
fn each_mistake_is_reported_on_the_line_of_its_key() {
    for mistake in mistakes::all() {
        let case = mistake.made();
        let found = problems(&case, "error");
        assert!(found.len() == 1 && found[0]["kind"] == mistake.kind, "{}: {found:?}", mistake.kind);
        let text = fs::read_to_string(case.path(found[0]["file"].as_str().unwrap())).unwrap();
        let line = text.lines().nth(found[0]["line"].as_u64().unwrap() as usize - 1).unwrap();
        assert!(line.contains(&format!("\"{}\"", mistake.key)), "{}: {line}", mistake.kind);
    }
}

#[test]
fn two_nodes_may_share_neither_a_number_nor_a_port_of_one_host() {
    let case = lab(&CHAIN, "stcp", TRAFFIC);
    [1, 2].into_iter().for_each(|node| set(&case, node, "", "zmqBoundTelemApiPortPath", 9_000));
    assert_eq!(kinds(&case, "error"), [""; 0]);
    set(&case, 1, OUTDUCT, "remoteHostname", "localhost");
    check(&case, &[])
        .exits(1)
        .says(&["error[port_collision]: lab/node-2.json:", "`localhost` puts nodes 1 and 2 on one host"]);
    let case = lab(&CHAIN, "stcp", TRAFFIC);
    set(&case, 3, "", "myNodeId", 2);
    assert_eq!(
        (kinds(&case, "error"), kinds(&case, "warning")),
        (vec!["duplicate_id".into()], vec!["no_config".into()])
    );
}

#[test]
fn timers_and_pipelines_are_held_against_the_plan() {
    let far = [(1, 2, 0, 60, 8_000_000, 5), CHAIN[1]];
    let case = lab(&far, "ltp", TRAFFIC);
    // A round trip takes 10 MB, and half of 50 bundles would each need 400 kB.
    check(&case, &[]).exits(0).says(&[
        "warning[pipeline]",
        "10,000,000 bytes",
        "each bundle has 400,000 bytes",
    ]);
    set(&case, 1, OUTDUCT, "maxNumberOfBundlesInPipeline", 200);
    // Six tries of twice 0.834 s outlast a round trip, and six of twice 0.833 s do not.
    for (milliseconds, severity) in [(634, "warning"), (633, "error")] {
        set(&case, 1, OUTDUCT, "oneWayLightTimeMs", milliseconds);
        assert_eq!(kinds(&case, severity), ["ltp_timer"]);
    }
}

#[test]
fn a_config_is_read_as_its_release_reads_it() {
    let case = lab(&CHAIN, "udp", TRAFFIC);
    check(&case, &["--release", "1.1"])
        .exits(1)
        .says(&["`enforceBundlePriority` is no key", "--release 1.2"]);
    let text = fs::read_to_string(case.path("lab/node-1.json")).unwrap();
    for (edited, code, words) in [
        (text.replace("\"isAcsAware\": true", "\"isAcsAware\": \"1\""), 0, "0 errors"),
        (text.replace("\"isAcsAware\"", "\"isAcsAwar\""), 1, "did you mean `isAcsAware`?"),
        (text.replacen('{', "{\"myNodeId\": 1, ", 1), 0, "HDTN reads only the first"),
        (text.replacen('{', "{ // ours", 1), 1, "node-1.json:1: JSON has no comments"),
        // HDTN does not look for unknown keys on a last line that has no end.
        (text.trim_end().trim_end_matches('}').to_owned() + ", \"spare\": 1}", 0, "0 errors"),
    ] {
        case.write("lab/node-1.json", edited);
        check(&case, &["--junit", "report.xml"]).exits(code).says(&[words]);
        let report = fs::read_to_string(case.path("report.xml")).unwrap();
        assert_eq!(report.contains("<failure"), code == 1);
    }
    case.call(&["config", "check", "plan.json", "nowhere"]).exits(2);
}

pub fn policy(role: &str, key: &str) -> String {
    let parameters = [
        ("aesVariant", json!(256)),
        ("ivSizeBytes", json!(12)),
        ("keyFile", json!(key)),
        ("securityBlockCrc", json!(0)),
        ("scopeFlags", json!(7)),
    ];
    let rule = json!({
        "description": "", "securityPolicyRuleId": 1, "securityRole": role, "securitySource": "ipn:1.1",
        "bundleSource": ["ipn:*.*"], "bundleFinalDestination": ["ipn:*.*"], "securityTargetBlockTypes": [1],
        "securityService": "confidentiality", "securityContext": "aesGcm", "securityFailureEventSetReference": "strict",
        "securityContextParams": parameters.map(|(name, value)| json!({"paramName": name, "value": value})),
    });
    let events = json!([{"eventId": "sopCorruptedAtAcceptor", "actions": ["failBundleForwarding"]}]);
    let sets = json!([{"name": "strict", "description": "", "securityOperationEvents": events}]);
    format!(
        "{:#}\n",
        json!({"bpsecConfigName": role, "policyRules": [rule], "securityFailureEventSets": sets})
    )
}

/// Node 1 encrypts with a key of ones, and node 2 decrypts with one of this digit.
pub fn with_bpsec(digit: &str) -> Case {
    let case = lab(&CHAIN, "stcp", &format!("hdtn_node.bundle_version = 7\n{TRAFFIC}"));
    let mut scenario = fs::read_to_string(case.path("scenario.toml")).unwrap();
    for (node, role, digit) in [(1, "source", "1"), (2, "acceptor", digit)] {
        case.write(&format!("lab/ipn{node}.1.json"), policy(role, &format!("keys/{node}.key")));
        case.write(&format!("keys/{node}.key"), digit.repeat(64));
        scenario = scenario.replace(
            &format!("id = {node}\n"),
            &format!("id = {node}\nbpsec_config = 'lab/ipn{node}.1.json'\n"),
        );
    }
    case.write("scenario.toml", scenario);
    case
}

#[test]
fn the_two_ends_of_bpsec_need_one_key() {
    check(&with_bpsec("1"), &[]).exits(0).says(&["0 warnings in 5 configs"]);
    assert_eq!(kinds(&with_bpsec("2"), "error"), ["bpsec"]);
}

fn has_all(given: &Value, exported: &Value) -> bool {
    match given {
        Value::Object(keys) => keys.iter().all(|(key, value)| has_all(value, &exported[key])),
        Value::Array(items) => items.iter().zip(0..).all(|(item, at)| has_all(item, &exported[at])),
        given => given == exported,
    }
}

#[test]
fn an_export_keeps_every_key_and_passes() {
    let tls = json!({"convergenceLayer": "tcpcl_v4", "tlsIsRequired": true});
    let ltp = json!({"convergenceLayer": "ltp_over_udp", "ltpRandomNumberSizeBits": 32, "keepActiveSessionDataOnDisk": true, "activeSessionDataOnDiskDirectory": "/var/ltp"});
    for duct in [tls, ltp] {
        let storage = json!({"tryToRestoreFromDisk": true, "storageDiskConfigVector": [{"name": "a", "storeFilePath": "/a"}]});
        let given = json!({"inductsConfig": {"inductVector": [duct]}, "outductsConfig": {"outductVector": [duct]}, "storageConfig": storage});
        let case = Case::new(&CHAIN, "");
        case.write("shared.json", given.to_string());
        case.call(&["emulate", "scenario.toml", "--hdtn-config", "shared.json", "--export", "lab"]).exits(0);
        assert!(has_all(&given, &read(&case, "lab/node-2.json")));
        check(&case, &[]).exits(0);
    }
    let case = lab(&CHAIN, "ltp", TRAFFIC);
    set(&case, 1, OUTDUCT, "remoteHostname", "moon");
    set(&case, 2, INDUCT, "ltpReportSegmentMtu", 555);
    case.call(&["emulate", "scenario.toml", "--export", "again"]).exits(0);
    (1..=3).for_each(|node| {
        assert_eq!(
            read(&case, &format!("lab/node-{node}.json")),
            read(&case, &format!("again/node-{node}.json"))
        )
    });
}

#[test]
fn a_policy_or_an_empty_file_that_hdtn_refuses_is_an_error() {
    for (right, wrong) in [
        ("\"securityRole\": \"acceptor", "\"securityRole\": \"Acceptor"),
        ("Reference\": \"strict", "Reference\": \"lax"),
    ] {
        let case = lab(&CHAIN, "stcp", "");
        case.write("lab/ipn2.1.json", policy("acceptor", "key.txt").replace(right, wrong));
        assert_eq!(kinds(&case, "error"), ["refused"]);
    }
    let case = lab(&CHAIN, "stcp", "");
    case.write("lab/node-2.json", "");
    assert_eq!(kinds(&case, "error"), ["refused"]);
}
