//! The config file of a whole node, with its addresses.

use serde_json::{Value, json};

use super::{Config, ConvergenceLayer, Neighbour, lay_over};
use crate::hdtn::bundle::CUSTODIAL_SERVICE;
use crate::units::NodeId;

/// Where a node listens and sends.
pub struct Wiring {
    pub number: NodeId,
    pub link_events_port: u16,
    pub api_port: u16,
    /// The port of an STCP induct, which loses nothing of a burst.
    pub applications_port: u16,
    /// A port on which nothing listens.
    pub idle_port: u16,
    pub inducts: Vec<Duct>,
    pub outducts: Vec<Duct>,
    pub largest_datagram: u64,
    /// Whether bundles may also come back on the connection of a TCPCL outduct.
    pub is_two_way: bool,
    /// Whether the node is going to be stopped, and whether it has been.
    pub keeps_storage: bool,
    pub restores_storage: bool,
}

/// One end of a link.
pub struct Duct {
    /// A number that no other link has, from which the LTP engines get theirs.
    pub link: usize,
    pub neighbour: Neighbour,
    /// The neighbour's number in the plan that the nodes get.
    pub neighbour_number: NodeId,
    pub bound_port: u16,
    pub remote_host: String,
    pub remote_port: u16,
}

impl Config {
    pub fn for_whole_node(&self, wiring: &Wiring) -> String {
        let applications = super::application::induct(wiring.applications_port);
        let own_inducts = if self.layer == ConvergenceLayer::Ltp { usize::MAX } else { 1 };
        let inducts = wiring.inducts.iter().take(own_inducts).map(|duct| self.wired_induct(duct, wiring));
        let mut outducts =
            Vec::from_iter(wiring.outducts.iter().map(|duct| self.wired_outduct(duct, wiring)));
        outducts.extend(outducts.is_empty().then(|| self.idle_outduct(wiring.idle_port)));
        let mut config = self.node_document();
        let ours = json!({
            "myNodeId": wiring.number,
            "myCustodialServiceId": CUSTODIAL_SERVICE,
            "zmqBoundRouterPubSubPortPath": wiring.link_events_port,
            "zmqBoundTelemApiPortPath": wiring.api_port,
            "inductsConfig": {"inductConfigName": "dtn-cosim", "inductVector": Vec::from_iter(inducts.chain([applications]))},
            "outductsConfig": {"outductConfigName": "dtn-cosim", "outductVector": outducts},
            "storageConfig": {
                "tryToRestoreFromDisk": wiring.restores_storage,
                "storageDiskConfigVector": [{"name": "disk", "storeFilePath": format!("./store-{}.bin", wiring.number)}],
            },
        });
        lay_over(&mut config, &ours);
        if wiring.keeps_storage {
            config["storageConfig"]["autoDeleteFilesOnExit"] = false.into();
        }
        format!("{config:#}\n")
    }

    fn layer_name(&self) -> &'static str {
        match self.layer {
            ConvergenceLayer::Tcpcl => "tcpcl_v4",
            ConvergenceLayer::Ltp => "ltp_over_udp",
            layer => layer.name(),
        }
    }

    fn wired_outduct(&self, duct: &Duct, wiring: &Wiring) -> Value {
        let mut outduct = json!({
            "name": format!("to node {}", duct.neighbour_number),
            "convergenceLayer": self.layer_name(),
            "nextHopNodeId": duct.neighbour_number,
            "remoteHostname": duct.remote_host,
            "remotePort": duct.remote_port,
        });
        let more = match self.layer {
            ConvergenceLayer::Udp | ConvergenceLayer::Stcp => json!({}),
            ConvergenceLayer::Tcpcl => json!({
                "tcpclAllowOpportunisticReceiveBundles": wiring.is_two_way,
                "tryUseTls": false,
                "tlsIsRequired": false,
                "useTlsVersion1_3": false,
                "doX509CertificateVerification": false,
                "verifySubjectAltNameInX509Certificate": false,
                "certificationAuthorityPemFileForVerification": "",
            }),
            ConvergenceLayer::Ltp => {
                ltp_keys(duct.link, [1, 2], json!({"ltpSenderBoundPort": duct.bound_port}))
            }
        };
        [more, self.outduct_document(duct.neighbour)].iter().for_each(|keys| lay_over(&mut outduct, keys));
        outduct
    }

    fn wired_induct(&self, duct: &Duct, wiring: &Wiring) -> Value {
        let mut induct =
            json!({"name": "links", "convergenceLayer": self.layer_name(), "boundPort": duct.bound_port});
        let more = match self.layer {
            ConvergenceLayer::Udp => json!({"numRxCircularBufferBytesPerElement": wiring.largest_datagram}),
            ConvergenceLayer::Stcp => json!({}),
            ConvergenceLayer::Tcpcl => {
                json!({"tlsIsRequired": false, "certificatePemFile": "", "privateKeyPemFile": "", "diffieHellmanParametersPemFile": ""})
            }
            ConvergenceLayer::Ltp => {
                let remote =
                    json!({"ltpRemoteUdpHostname": duct.remote_host, "ltpRemoteUdpPort": duct.remote_port});
                ltp_keys(duct.link, [2, 1], remote)
            }
        };
        [more, self.induct_document(duct.neighbour)].iter().for_each(|keys| lay_over(&mut induct, keys));
        induct
    }

    /// HDTN's ingress opens no induct in a node that has no outduct. This one leads to no node of any plan.
    fn idle_outduct(&self, port: u16) -> Value {
        json!({
            "name": "idle",
            "convergenceLayer": "udp",
            "nextHopNodeId": u32::MAX,
            "remoteHostname": "127.0.0.1",
            "remotePort": port,
            "maxNumberOfBundlesInPipeline": 2,
            "maxSumOfBundleBytesInPipeline": self.usual_pipeline_bytes(),
            "rateLimitPrecisionMicroSec": 100_000,
        })
    }
}

/// Each link has an LTP engine at either end, and `ends` are this one and the other.
fn ltp_keys(link: usize, ends: [usize; 2], mut duct: Value) -> Value {
    let shared = json!({
        "thisLtpEngineId": 2 * link + ends[0],
        "remoteLtpEngineId": 2 * link + ends[1],
        "clientServiceId": 1,
        "ltpRandomNumberSizeBits": 64,
        "ltpMaxUdpPacketsToSendPerSystemCall": 1,
        "keepActiveSessionDataOnDisk": false,
        "activeSessionDataOnDiskNewFileDurationMs": 2_000,
        "activeSessionDataOnDiskDirectory": "./",
    });
    lay_over(&mut duct, &shared);
    duct
}
