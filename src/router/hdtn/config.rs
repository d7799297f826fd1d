//! The two config files of a node. HDTN refuses missing keys and unknown ones alike.

use std::fmt;

use serde_json::{Map, Value, json};

use crate::hdtn::lay_over;
use crate::input::Problem;
use crate::router::Settings;
use crate::scenario::{Custody, Scenario};
use crate::units::NodeId;

/// No TCP port is ever opened: the shim turns each number into the name of an IPC socket. These are
/// far from HDTN's usual ones, which a user's config may have.
pub const LINK_EVENTS_PORT: u16 = 61_001;
pub const ROUTE_UPDATES_PORT: u16 = 61_002;
pub const EGRESS_REPORTS_PORT: u16 = 61_003;
pub const STORAGE_REPORTS_PORT: u16 = 61_004;
pub const API_PORT: u16 = 61_005;
const FIRST_UNUSED_PORT: u16 = 61_006;
const DEPLETION_DELAY: &str = "neighborDepletedStorageDelaySeconds";

/// The release that introduced a set of config keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dialect {
    V1_0,
    V1_1,
    V1_2,
}

impl Dialect {
    pub const NEWEST_FIRST: [Self; 3] = [Self::V1_2, Self::V1_1, Self::V1_0];

    pub fn of_version(version: &str) -> Self {
        match version.split('.').take(2).collect::<Vec<_>>()[..] {
            ["1", "0"] => Self::V1_0,
            ["1", "1"] => Self::V1_1,
            _ => Self::V1_2,
        }
    }

    /// The module that follows the plan, as the keys name it.
    fn scheduler(self) -> &'static str {
        if self == Self::V1_0 { "Scheduler" } else { "Router" }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::V1_0 => "1.0",
            Self::V1_1 => "1.1",
            Self::V1_2 => "1.2",
        })
    }
}

/// The node's config and the distributed one. A whole config of the user's takes the place of
/// ours, and a part of one is laid over it; the node and the ports that we use are always ours.
pub fn configs(dialect: Dialect, node: NodeId, custody: Option<Custody>, settings: &Settings) -> [Value; 2] {
    let base = |mut ours: Value, theirs: &Option<Map<String, Value>>, sign_of_whole: &str| {
        let mut theirs = Value::Object(theirs.clone().unwrap_or_default());
        if theirs.get(sign_of_whole).is_some() {
            return theirs;
        }
        // A router would refuse a duct that has only some of its keys, and it reads none.
        for list in ["/inductsConfig/inductVector", "/outductsConfig/outductVector"] {
            if let Some(Value::Array(ducts)) = theirs.pointer_mut(list) {
                ducts.retain(|duct| duct.get("name").is_some());
            }
        }
        lay_over(&mut ours, &theirs);
        ours
    };
    let scheduler = dialect.scheduler();
    let mut config = base(node_config(dialect), &settings.hdtn_config, "myNodeId");
    config["myNodeId"] = json!(node.0);
    config[format!("zmqBound{scheduler}PubSubPortPath")] = json!(LINK_EVENTS_PORT);
    let mut distributed =
        base(distributed_config(dialect), &settings.hdtn_distributed_config, "zmqEgressAddress");
    distributed["zmqConnectingRouterToBoundEgressPortPath"] = json!(ROUTE_UPDATES_PORT);
    distributed[format!("zmqBoundEgressToConnecting{scheduler}PortPath")] = json!(EGRESS_REPORTS_PORT);
    if dialect >= Dialect::V1_1 {
        distributed["zmqConnectingStorageToBoundRouterPortPath"] = json!(STORAGE_REPORTS_PORT);
        distributed["zmqConnectingTelemToFromBoundRouterPortPath"] = json!(API_PORT);
        let is_users =
            settings.hdtn_config.as_ref().is_some_and(|theirs| theirs.contains_key(DEPLETION_DELAY));
        if let Some(custody) = custody.filter(|custody| custody.is_avoidance_fixed || !is_users) {
            config[DEPLETION_DELAY] = json!(custody.avoid_full_for.whole_seconds());
        }
    }
    [config, distributed]
}

/// A warning, if the scenario takes the place of a value in the user's config.
pub fn check_depletion_delay(config: &Map<String, Value>, scenario: &Scenario) -> Option<Problem> {
    let ours = scenario.custody.filter(|custody| custody.is_avoidance_fixed)?.avoid_full_for.whole_seconds();
    let theirs = config
        .get(DEPLETION_DELAY)
        .filter(|theirs| theirs.to_string().trim_matches('"') != ours.to_string())?;
    let cause =
        format!("its {DEPLETION_DELAY} of {theirs} gives way to the scenario's `avoid_full_for` of {ours} s");
    Some(Problem::new("--hdtn-config", cause, "give both the same value"))
}

/// Of these the router reads only the depletion delay. The others are there to be accepted.
fn node_config(dialect: Dialect) -> Value {
    let mut config = json!({
        "hdtnConfigName": "dtn-cosim",
        "userInterfaceOn": false,
        "mySchemeName": "ipn",
        "myBpEchoServiceId": 1,
        "myCustodialSsp": "unused",
        "myCustodialServiceId": 0,
        "isAcsAware": false,
        "acsMaxFillsPerAcsPacket": 1,
        "acsSendPeriodMilliseconds": 1_000,
        "retransmitBundleAfterNoCustodySignalMilliseconds": 1_000,
        "maxBundleSizeBytes": 1_000_000,
        "maxIngressBundleWaitOnEgressMilliseconds": 1_000,
        "bufferRxToStorageOnLinkUpSaturation": false,
        "maxLtpReceiveUdpPacketSizeBytes": 1_500,
        "zmqBoundTelemApiPortPath": FIRST_UNUSED_PORT,
        "inductsConfig": { "inductConfigName": "none", "inductVector": [] },
        "outductsConfig": { "outductConfigName": "none", "outductVector": [] },
        "storageConfig": {
            "storageImplementation": "asio_single_threaded",
            "tryToRestoreFromDisk": false,
            "autoDeleteFilesOnExit": true,
            "totalStorageCapacityBytes": 1_000_000,
            "storageDeletionPolicy": "never",
            "storageDiskConfigVector": [],
        },
    });
    let scheduler = dialect.scheduler();
    config[format!("my{scheduler}ServiceId")] = json!(2);
    if dialect >= Dialect::V1_1 {
        config[DEPLETION_DELAY] = json!(0);
        config["fragmentBundlesLargerThanBytes"] = json!(0);
    }
    if dialect >= Dialect::V1_2 {
        config["enforceBundlePriority"] = json!(false);
    }
    config
}

fn distributed_config(dialect: Dialect) -> Value {
    let scheduler = dialect.scheduler();
    let mut config = Map::new();
    for module in ["Ingress", "Egress", "Storage", "Router", scheduler] {
        config.insert(format!("zmq{module}Address"), json!("localhost"));
    }
    let telemetry =
        ["Ingress", "Egress", "Storage", scheduler].map(|to| format!("ConnectingTelemToFromBound{to}"));
    let unused = [
        "BoundIngressToConnectingEgress",
        "ConnectingEgressToBoundIngress",
        "ConnectingEgressBundlesOnlyToBoundIngress",
        "BoundIngressToConnectingStorage",
        "ConnectingStorageToBoundIngress",
        "ConnectingStorageToBoundEgress",
        "BoundEgressToConnectingStorage",
    ];
    let unused = unused.into_iter().chain(telemetry.iter().map(String::as_str));
    for (path, number) in unused.zip(FIRST_UNUSED_PORT + 1..) {
        config.insert(format!("zmq{path}PortPath"), json!(number));
    }
    config.into()
}
