//! A whole node's HDTN config, but for its addresses and files: HDTN's shipped values, then the user's, then
//! the scenario's. Real nodes are given this very document, and the model reads its values from it.

use serde_json::{Map, Value, json};

use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::{ConvergenceLayer, Scenario};
use crate::units::Time;

pub type UserConfig<'a> = Option<&'a Map<String, Value>>;

pub const NANOSECONDS_PER_MILLISECOND: u64 = 1_000_000;

/// Key by key, at every depth. A list takes the place of a list.
pub fn lay_over(base: &mut Value, over: &Value) {
    match (base, over) {
        (Value::Object(base), Value::Object(over)) => {
            over.iter().for_each(|(key, value)| lay_over(base.entry(key).or_insert(Value::Null), value));
        }
        (base, over) => *base = over.clone(),
    }
}

/// A part of a config. HDTN takes numbers and flags with or without quotes.
#[derive(Clone)]
pub struct NodeConfig(pub Value);

impl NodeConfig {
    /// Without what the scenario says.
    pub fn of_any_node(user: UserConfig) -> Self {
        let mut config = json!({
            "hdtnConfigName": "dtn-cosim",
            "userInterfaceOn": false,
            "mySchemeName": "ipn",
            "myBpEchoServiceId": 2_047,
            "myCustodialSsp": "unused",
            "myCustodialServiceId": 0,
            "myRouterServiceId": 100,
            "isAcsAware": true,
            "acsMaxFillsPerAcsPacket": 100,
            "acsSendPeriodMilliseconds": 1_000,
            "retransmitBundleAfterNoCustodySignalMilliseconds": 10_000,
            "maxBundleSizeBytes": 10_000_000,
            "maxIngressBundleWaitOnEgressMilliseconds": 2_000,
            "bufferRxToStorageOnLinkUpSaturation": false,
            "maxLtpReceiveUdpPacketSizeBytes": 65_536,
            "neighborDepletedStorageDelaySeconds": 0,
            "fragmentBundlesLargerThanBytes": 0,
            "enforceBundlePriority": false,
            "storageConfig": {
                "storageImplementation": "asio_single_threaded",
                "tryToRestoreFromDisk": false,
                "autoDeleteFilesOnExit": true,
                "totalStorageCapacityBytes": 8_192_000_000u64,
                "storageDeletionPolicy": "never",
            },
        });
        for (key, value) in user.into_iter().flatten().filter(|(key, _)| !key.ends_with("ductsConfig")) {
            lay_over(&mut config[key], value);
        }
        Self(config)
    }

    /// With no ducts yet.
    pub fn of_node(scenario: &Scenario, user: UserConfig, node: NodeIndex) -> Self {
        let Self(mut config) = Self::of_any_node(user);
        if let Some((storage, Value::Object(table))) =
            scenario.nodes[node].storage.zip(config.get_mut("storageConfig"))
        {
            table.insert("totalStorageCapacityBytes".to_owned(), storage.0.into());
        }
        if let Some(custody) = scenario.custody {
            if scenario.has_key("custody", Some("timeout")) {
                config["retransmitBundleAfterNoCustodySignalMilliseconds"] =
                    milliseconds(custody.timeout).into();
            }
            if custody.is_avoidance_fixed {
                config["neighborDepletedStorageDelaySeconds"] = custody.avoid_full_for.whole_seconds().into();
            }
        }
        Self(config)
    }

    pub fn of_outduct(scenario: &Scenario, user: UserConfig, link: LinkIndex) -> Self {
        let (layer, next_hop) = (scenario.hdtn_nodes.layer, scenario.network.receiver(link));
        let mut outduct = match layer {
            ConvergenceLayer::Udp => json!({"rateLimitPrecisionMicroSec": 100_000}),
            ConvergenceLayer::Stcp => json!({"keepAliveIntervalSeconds": 15}),
            ConvergenceLayer::Tcpcl => {
                json!({"keepAliveIntervalSeconds": 15, "tcpclV4MyMaxRxSegmentSizeBytes": 10_000_000})
            }
            ConvergenceLayer::Ltp => with_ltp_keys(
                scenario,
                link,
                json!({
                    "rateLimitPrecisionMicroSec": 100_000,
                    "ltpDataSegmentMtu": 1_360,
                    "ltpCheckpointEveryNthDataSegment": 0,
                    "ltpSenderPingSecondsOrZeroToDisable": 15,
                    "delaySendingOfDataSegmentsTimeMsOrZeroToDisable": 20,
                }),
            ),
        };
        lay_over(
            &mut outduct,
            &json!({"maxNumberOfBundlesInPipeline": 50, "maxSumOfBundleBytesInPipeline": usual_pipeline_bytes(user)}),
        );
        let theirs = ducts(user, "outduct");
        let hop_of = |duct: &Value| duct.get("nextHopNodeId").map(whole);
        // A whole config is one node's, so its first outduct speaks for the links that it lacks.
        let is_whole = user.is_some_and(|user| user.contains_key("myNodeId"));
        let general =
            theirs.iter().take(is_whole.into()).chain(theirs.iter().filter(|duct| hop_of(duct).is_none()));
        let own = theirs.iter().filter(|duct| hop_of(duct) == Some(Some(next_hop.0)));
        general.chain(own).for_each(|duct| take_known_keys(&mut outduct, duct));
        if let Some(pipeline) = scenario.hdtn_nodes.pipeline {
            outduct["maxNumberOfBundlesInPipeline"] = pipeline.into();
        }
        Self(outduct)
    }

    /// The one at which `link` ends. Only with LTP does each link have its own.
    pub fn of_induct(scenario: &Scenario, user: UserConfig, link: LinkIndex) -> Self {
        let layer = scenario.hdtn_nodes.layer;
        let mut induct = match layer {
            ConvergenceLayer::Udp => json!({"numRxCircularBufferElements": 2_000}),
            ConvergenceLayer::Stcp => {
                json!({"numRxCircularBufferElements": 200, "keepAliveIntervalSeconds": 15})
            }
            ConvergenceLayer::Tcpcl => json!({
                "numRxCircularBufferElements": 200,
                "numRxCircularBufferBytesPerElement": 20_000,
                "keepAliveIntervalSeconds": 15,
                "tcpclV4MyMaxRxSegmentSizeBytes": 10_000_000,
            }),
            ConvergenceLayer::Ltp => with_ltp_keys(
                scenario,
                link,
                json!({
                    "ltpReportSegmentMtu": 1_000,
                    "preallocatedRedDataBytes": 2_000,
                    "ltpRxDataSegmentSessionNumberRecreationPreventerHistorySize": 1_000,
                    "ltpMaxExpectedSimultaneousSessions": 500,
                    "delaySendingOfReportSegmentsTimeMsOrZeroToDisable": 20,
                }),
            ),
        };
        let is_alike = |duct: &&Value| {
            duct["convergenceLayer"].as_str().is_none_or(|name| name.starts_with(layer.name()))
        };
        ducts(user, "induct")
            .iter()
            .filter(is_alike)
            .take(1)
            .for_each(|duct| take_known_keys(&mut induct, duct));
        Self(induct)
    }

    /// Refuses an outduct with which HDTN would not start, or would never send.
    pub fn check_pipeline(&self, user: UserConfig) -> Result<(), Problem> {
        let limits = [
            ("maxNumberOfBundlesInPipeline", 2, "give at least 2"),
            (
                "maxSumOfBundleBytesInPipeline",
                least_pipeline_bytes(user),
                "HDTN needs at least twice maxBundleSizeBytes",
            ),
        ];
        limits.into_iter().try_for_each(|(key, least, remedy)| {
            if self.whole(key)? < least { Err(self.misfit(key, remedy)) } else { Ok(()) }
        })
    }

    pub fn part(&self, key: &str) -> Self {
        Self(self.0[key].clone())
    }

    pub fn whole(&self, key: &str) -> Result<u64, Problem> {
        whole(&self.0[key]).ok_or_else(|| self.misfit(key, "give a whole number"))
    }

    pub fn milliseconds(&self, key: &str) -> Result<Time, Problem> {
        Ok(Time(self.whole(key)?.saturating_mul(NANOSECONDS_PER_MILLISECOND)).min(Time::LIMIT))
    }

    pub fn flag(&self, key: &str) -> Result<bool, Problem> {
        match self.0[key].to_string().trim_matches('"') {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err(self.misfit(key, "give true or false")),
        }
    }

    pub fn misfit(&self, key: &str, remedy: &str) -> Problem {
        Problem::new("--hdtn-config", format!("`{key}` cannot be {}", self.0[key]), remedy)
    }
}

/// Ingress and storage each get half, which has to take the largest bundle.
fn least_pipeline_bytes(user: UserConfig) -> u64 {
    NodeConfig::of_any_node(user).whole("maxBundleSizeBytes").unwrap_or(0).saturating_mul(2)
}

pub fn usual_pipeline_bytes(user: UserConfig) -> u64 {
    least_pipeline_bytes(user).max(50_000_000)
}

/// `kind` is `induct` or `outduct`.
pub(super) fn ducts<'a>(user: UserConfig<'a>, kind: &str) -> &'a [Value] {
    let list =
        user.and_then(|user| user.get(&format!("{kind}sConfig"))?.get(format!("{kind}Vector"))?.as_array());
    list.map_or(&[], Vec::as_slice)
}

/// The others are of another convergence layer, or are addresses.
fn take_known_keys(ours: &mut Value, theirs: &Value) {
    for (key, value) in ours.as_object_mut().into_iter().flatten() {
        theirs.get(key).into_iter().for_each(|theirs| *value = theirs.clone());
    }
}

fn with_ltp_keys(scenario: &Scenario, link: LinkIndex, mut duct: Value) -> Value {
    let owlt = scenario.network.links[link].timeline.segments().iter().map(|segment| segment.owlt).max();
    let shared = json!({
        "oneWayLightTimeMs": milliseconds(owlt.unwrap_or_default()),
        "oneWayMarginTimeMs": 200,
        "ltpMaxRetriesPerSerialNumber": 5,
        "numRxCircularBufferElements": 1_000,
    });
    lay_over(&mut duct, &shared);
    duct
}

fn milliseconds(time: Time) -> u64 {
    time.0.div_ceil(NANOSECONDS_PER_MILLISECOND)
}

fn whole(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| value.as_str()?.trim().parse().ok())
}
