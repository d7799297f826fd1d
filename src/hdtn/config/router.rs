//! The two config files of a router that runs on its own. HDTN refuses missing keys and unknown ones alike.

use serde_json::{Map, Value, json};

use super::{Config, ConfigFile, DEPLETION_DELAY, lay_over};
use crate::hdtn::Dialect;
use crate::units::NodeId;

/// No TCP port is ever opened: the shim turns each number into the name of an IPC socket. These are
/// far from HDTN's usual ones, which a user's config may have.
pub const LINK_EVENTS_PORT: u16 = 61_001;
pub const ROUTE_UPDATES_PORT: u16 = 61_002;
pub const EGRESS_REPORTS_PORT: u16 = 61_003;
pub const STORAGE_REPORTS_PORT: u16 = 61_004;
pub const API_PORT: u16 = 61_005;
const FIRST_UNUSED_PORT: u16 = 61_006;

/// The module that follows the plan, as the keys name it.
fn scheduler(dialect: Dialect) -> &'static str {
    if dialect.has_scheduler() { "Scheduler" } else { "Router" }
}

impl ConfigFile {
    /// A whole config, which has the key `sign_of_whole`, takes the place of ours. A part is laid over it.
    fn over(&self, mut ours: Value, sign_of_whole: &str) -> Value {
        let mut theirs = self.0.as_deref().cloned().unwrap_or(json!({}));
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
    }
}

impl Config {
    /// The texts of the node's config and of the distributed one. The node and the ports are always ours.
    pub fn for_router(&self, dialect: Dialect, node: NodeId, distributed: &ConfigFile) -> [String; 2] {
        let scheduler = scheduler(dialect);
        let whole = self.own.as_ref().and_then(|own| own.whole.as_ref()?.0.as_deref());
        let mut config = whole
            .map_or(self.file.clone(), |own| self.file.under(own))
            .over(node_config(dialect), "myNodeId");
        config["myNodeId"] = json!(node.0);
        config[format!("zmqBound{scheduler}PubSubPortPath")] = json!(LINK_EVENTS_PORT);
        let mut distributed = distributed.over(distributed_config(dialect), "zmqEgressAddress");
        distributed["zmqConnectingRouterToBoundEgressPortPath"] = json!(ROUTE_UPDATES_PORT);
        distributed[format!("zmqBoundEgressToConnecting{scheduler}PortPath")] = json!(EGRESS_REPORTS_PORT);
        if dialect >= Dialect::V1_1 {
            distributed["zmqConnectingStorageToBoundRouterPortPath"] = json!(STORAGE_REPORTS_PORT);
            distributed["zmqConnectingTelemToFromBoundRouterPortPath"] = json!(API_PORT);
            let usual = self.usual_avoidance.filter(|_| self.file.get(DEPLETION_DELAY).is_none());
            if let Some(time) = self.avoid_full_for.or(usual) {
                config[DEPLETION_DELAY] = json!(time.whole_seconds());
            }
        }
        // HDTN looks for unknown keys only on lines that end, and detection needs it to look.
        [config, distributed].map(|document| format!("{document:#}\n"))
    }
}

/// The router reads only the depletion delay. The other keys are there to be accepted.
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
    let scheduler = scheduler(dialect);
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
    let scheduler = scheduler(dialect);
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
