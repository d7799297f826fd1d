//! The keys of a scenario that HDTN's nodes cannot honour, and those of a config that the model ignores.

use std::collections::BTreeSet;

use serde_json::Value;

use super::config::{NodeConfig, UserConfig, ducts};
use crate::input::Problem;
use crate::scenario::Scenario;

/// Each with what an HDTN node does.
const BEYOND_HDTN: [(&str, Option<&str>, &str); 13] = [
    ("node", Some("bundles"), "limits its storage only by size"),
    ("node", Some("drop"), "always drops the newcomer"),
    ("node", Some("scheduler"), "sends by priority and then by expiry"),
    ("traffic", Some("fragment"), "never fragments to fit a contact"),
    ("traffic", Some("copies"), "makes no copies"),
    ("link", Some("arq"), "has its own convergence layers"),
    ("link", Some("hf"), "has its own convergence layers"),
    ("link", Some("tcp"), "has its own convergence layers"),
    ("link", Some("csma"), "has its own convergence layers"),
    ("csma", None, "has its own convergence layers"),
    ("hf", None, "has its own convergence layers"),
    ("link", Some("fec"), "has no error correction of its own"),
    ("custody", Some("signal"), "makes signals of its own size"),
];

const FOLLOWED: &str = "isAcsAware acsSendPeriodMilliseconds retransmitBundleAfterNoCustodySignalMilliseconds \
    maxBundleSizeBytes maxIngressBundleWaitOnEgressMilliseconds bufferRxToStorageOnLinkUpSaturation \
    neighborDepletedStorageDelaySeconds enforceBundlePriority storageConfig.totalStorageCapacityBytes \
    storageConfig.storageDeletionPolicy inductsConfig.inductVector outductsConfig.outductVector";
const FOLLOWED_IN_OUTDUCTS: &str = "maxNumberOfBundlesInPipeline maxSumOfBundleBytesInPipeline \
    rateLimitPrecisionMicroSec ltpDataSegmentMtu ltpSenderPingSecondsOrZeroToDisable oneWayLightTimeMs \
    oneWayMarginTimeMs ltpMaxRetriesPerSerialNumber";

/// Each such key that the scenario has, with the reason.
pub fn beyond_real_nodes(scenario: &Scenario) -> Vec<(String, String)> {
    let (nodes, flows) = (scenario.hdtn_nodes, &scenario.flows);
    let named = |table: &str, key: Option<&str>| key.map_or(table.to_owned(), |key| format!("{table}.{key}"));
    let given = BEYOND_HDTN.iter().filter(|(table, key, _)| scenario.has_key(table, *key));
    let mut keys: Vec<_> =
        given.map(|&(table, key, what)| (named(table, key), format!("an HDTN node {what}"))).collect();
    let has_errors = scenario.links.iter().any(|link| !link.models.impairments.is_empty());
    let others = [
        (scenario.link_types.are_used(), "link_types", "an HDTN node has one outduct for each neighbour"),
        (scenario.has_opportunities, "contact", "an HDTN outduct sends only during the contacts of its plan"),
        (
            has_errors && nodes.layer.is_over_tcp(),
            "link.loss, ber or bursts",
            "links over TCP have no errors here",
        ),
        (
            !nodes.is_bpv7 && flows.iter().any(|flow| flow.priority > 2),
            "traffic.priority",
            "BPv6 has only priorities 0 to 2",
        ),
        (
            nodes.is_bpv7 && flows.iter().any(|flow| flow.priority > 0),
            "traffic.priority",
            "BPv7 has no priorities",
        ),
        (
            nodes.is_bpv7 && flows.iter().any(|flow| flow.custody),
            "traffic.custody",
            "BPv7 has no custody transfer",
        ),
    ];
    keys.extend(others.iter().filter(|other| other.0).map(|&(_, key, why)| (key.to_owned(), why.to_owned())));
    keys
}

pub fn ignored_by_the_model(scenario: &Scenario, user: UserConfig) -> Vec<Problem> {
    let remedy = r#"leave it out, or set node_model = "ideal""#;
    let of_scenario = beyond_real_nodes(scenario).into_iter();
    let mut warnings: Vec<_> = of_scenario
        .map(|(key, why)| Problem::new(key, format!("it is not followed: {why}"), remedy))
        .collect();
    let keys = ignored_config_keys(scenario, user);
    if !keys.is_empty() {
        let cause = format!("the model of HDTN's nodes ignores {}", Vec::from_iter(keys).join(", "));
        warnings.push(Problem::new(
            "--hdtn-config",
            cause,
            "docs/hdtn-nodes.md lists the keys that it follows",
        ));
    }
    warnings
}

fn ignored_config_keys<'a>(scenario: &Scenario, user: UserConfig<'a>) -> BTreeSet<String> {
    let is_in = |list: &str, key: &str| list.split_whitespace().any(|followed| followed == key);
    let keys_of = |value: &'a Value| value.as_object().into_iter().flatten().map(|(key, _)| &**key);
    let mut keys = BTreeSet::new();
    for (key, value) in user.into_iter().flatten() {
        let inner = keys_of(value).map(|inner| format!("{key}.{inner}"));
        keys.extend(
            inner.chain((!value.is_object()).then(|| key.clone())).filter(|key| !is_in(FOLLOWED, key)),
        );
    }
    let layer = scenario.hdtn_nodes.layer;
    let ours =
        if scenario.links.is_empty() { Value::Null } else { NodeConfig::of_outduct(scenario, None, 0).0 };
    let is_followed =
        |key: &str| key == "nextHopNodeId" || (is_in(FOLLOWED_IN_OUTDUCTS, key) && ours.get(key).is_some());
    keys.extend(
        ducts(user, "outduct").iter().flat_map(keys_of).filter(|key| !is_followed(key)).map(str::to_owned),
    );
    let is_followed = |key: &str| key == "numRxCircularBufferElements" && layer == Default::default();
    keys.extend(
        ducts(user, "induct").iter().flat_map(keys_of).filter(|key| !is_followed(key)).map(str::to_owned),
    );
    keys
}
