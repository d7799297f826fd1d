//! Each real node's config with its addresses, and the plan that it gets.

use serde_json::{Value, json};

use crate::hdtn::{NodeConfig, UserConfig, lay_over, usual_pipeline_bytes};
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::report::OutputFolder;
use crate::router::hdtn::HdtnPlan;
use crate::scenario::{ConvergenceLayer, OutageReport, Scenario};
use crate::units::{NodeId, Time};

const FIRST_PORT: usize = 10_000;
/// From here on the kernel hands ports out itself.
const END_OF_PORTS: usize = 32_768;
/// A bundle grows by this much at most on its way.
const HEADROOM: u64 = 200;

#[derive(Clone, Copy)]
pub enum NodePort {
    LinkEvents,
    Api,
    WebPage,
    /// An STCP induct, which loses nothing of a burst.
    Applications,
    /// The induct of all its links, unless they are LTP.
    Links,
}

#[derive(Clone, Copy)]
pub enum LinkPort {
    Relay,
    LtpSender,
    LtpReceiver,
}

pub struct Layout<'a> {
    pub scenario: &'a Scenario,
    user: UserConfig<'a>,
    pub plan: HdtnPlan,
    /// Otherwise it is for a lab, where each node sends straight to the next.
    has_relays: bool,
    largest_datagram: u64,
}

impl<'a> Layout<'a> {
    pub fn new(scenario: &'a Scenario, user: UserConfig<'a>, has_relays: bool) -> Result<Self, Problem> {
        let (nodes, links) = (scenario.network.nodes.len(), scenario.network.links.len());
        if FIRST_PORT + 5 * nodes + 3 * links > END_OF_PORTS {
            let cause = format!("{nodes} nodes and {links} links need more ports than there are");
            return Err(Problem::new("emulate", cause, "emulate a part of the network"));
        }
        let largest_datagram =
            if has_relays { super::largest_bundle(scenario).0 + HEADROOM } else { u64::MAX }.min(65_535);
        Ok(Self {
            scenario,
            user,
            plan: HdtnPlan::of(&scenario.plan, &Default::default()),
            has_relays,
            largest_datagram,
        })
    }

    pub fn number(&self, node: NodeIndex) -> NodeId {
        self.plan.numbers.theirs(self.scenario.network.nodes[node])
    }

    /// In the order of their indices in the node's config.
    pub fn outducts(&self, node: NodeIndex) -> impl Iterator<Item = LinkIndex> {
        self.scenario
            .network
            .outgoing(node)
            .filter(|&link| self.scenario.links[link].told != OutageReport::NoOutduct)
    }

    pub fn node_port(&self, node: NodeIndex, port: NodePort) -> u16 {
        (FIRST_PORT + 5 * node + port as usize) as u16
    }

    pub fn link_port(&self, link: LinkIndex, port: LinkPort) -> u16 {
        (FIRST_PORT + 5 * self.scenario.network.nodes.len() + 3 * link + port as usize) as u16
    }

    pub fn induct_port(&self, link: LinkIndex) -> u16 {
        match self.scenario.hdtn_nodes.layer {
            ConvergenceLayer::Ltp => self.link_port(link, LinkPort::LtpReceiver),
            _ => self.node_port(self.scenario.network.links[link].to, NodePort::Links),
        }
    }

    /// Where to send what is for `port` of `node`, over `link`.
    fn address(&self, link: LinkIndex, node: NodeIndex, port: u16) -> (String, u16) {
        match self.has_relays {
            true => ("127.0.0.1".to_owned(), self.link_port(link, LinkPort::Relay)),
            false => (format!("node-{}", self.number(node)), port),
        }
    }

    pub fn config(&self, node: NodeIndex) -> String {
        let network = &self.scenario.network;
        let own_inducts =
            if self.scenario.hdtn_nodes.layer == ConvergenceLayer::Ltp { usize::MAX } else { 1 };
        let applications = json!({
            "name": "applications",
            "convergenceLayer": "stcp",
            "boundPort": self.node_port(node, NodePort::Applications),
            "numRxCircularBufferElements": 200,
            "keepAliveIntervalSeconds": 15,
        });
        let inducts = network
            .incoming(node)
            .iter()
            .take(own_inducts)
            .map(|&link| self.induct(link))
            .chain([applications]);
        let mut outducts = Vec::from_iter(self.outducts(node).map(|link| self.outduct(link)));
        outducts.extend(outducts.is_empty().then(|| idle_outduct(self.user)));
        let mut config = NodeConfig::of_node(self.scenario, self.user, node).0;
        let ours = json!({
            "myNodeId": self.number(node),
            "myCustodialServiceId": super::bundle::CUSTODIAL_SERVICE,
            "zmqBoundRouterPubSubPortPath": self.node_port(node, NodePort::LinkEvents),
            "zmqBoundTelemApiPortPath": self.node_port(node, NodePort::Api),
            "inductsConfig": {"inductConfigName": "dtn-cosim", "inductVector": Vec::from_iter(inducts)},
            "outductsConfig": {
                "outductConfigName": "dtn-cosim",
                "outductVector": outducts,
            },
            "storageConfig": {
                "tryToRestoreFromDisk": false,
                "storageDiskConfigVector": [{"name": "disk", "storeFilePath": format!("./store-{}.bin", self.number(node))}],
            },
        });
        lay_over(&mut config, &ours);
        format!("{config:#}\n")
    }

    fn layer_name(&self) -> &'static str {
        match self.scenario.hdtn_nodes.layer {
            ConvergenceLayer::Tcpcl => "tcpcl_v4",
            ConvergenceLayer::Ltp => "ltp_over_udp",
            layer => layer.name(),
        }
    }

    fn outduct(&self, link: LinkIndex) -> Value {
        let to = self.scenario.network.links[link].to;
        let (host, port) = self.address(link, to, self.induct_port(link));
        let mut outduct = json!({
            "name": format!("to node {}", self.number(to)),
            "convergenceLayer": self.layer_name(),
            "nextHopNodeId": self.number(to),
            "remoteHostname": host,
            "remotePort": port,
        });
        let more = match self.scenario.hdtn_nodes.layer {
            ConvergenceLayer::Udp | ConvergenceLayer::Stcp => json!({}),
            ConvergenceLayer::Tcpcl => json!({
                "tcpclAllowOpportunisticReceiveBundles": !self.has_relays,
                "tryUseTls": false,
                "tlsIsRequired": false,
                "useTlsVersion1_3": false,
                "doX509CertificateVerification": false,
                "verifySubjectAltNameInX509Certificate": false,
                "certificationAuthorityPemFileForVerification": "",
            }),
            ConvergenceLayer::Ltp => ltp_keys(
                link,
                [1, 2],
                json!({"ltpSenderBoundPort": self.link_port(link, LinkPort::LtpSender)}),
            ),
        };
        [more, NodeConfig::of_outduct(self.scenario, self.user, link).0]
            .iter()
            .for_each(|keys| lay_over(&mut outduct, keys));
        outduct
    }

    fn induct(&self, link: LinkIndex) -> Value {
        let mut induct = json!({"name": "links", "convergenceLayer": self.layer_name(), "boundPort": self.induct_port(link)});
        let more = match self.scenario.hdtn_nodes.layer {
            ConvergenceLayer::Udp => json!({"numRxCircularBufferBytesPerElement": self.largest_datagram}),
            ConvergenceLayer::Stcp => json!({}),
            ConvergenceLayer::Tcpcl => {
                json!({"tlsIsRequired": false, "certificatePemFile": "", "privateKeyPemFile": "", "diffieHellmanParametersPemFile": ""})
            }
            ConvergenceLayer::Ltp => {
                let (host, port) = self.address(
                    link,
                    self.scenario.network.links[link].from,
                    self.link_port(link, LinkPort::LtpSender),
                );
                ltp_keys(link, [2, 1], json!({"ltpRemoteUdpHostname": host, "ltpRemoteUdpPort": port}))
            }
        };
        [more, NodeConfig::of_induct(self.scenario, self.user, link).0]
            .iter()
            .for_each(|keys| lay_over(&mut induct, keys));
        induct
    }

    /// With its time 0 at `epoch`. All else stays as it is written, since a router may trip over that.
    pub fn plan_text(&self, epoch: Time) -> Result<String, Problem> {
        let source = &self.plan.source;
        let mut plan: Value = serde_json::from_str(&source.text).map_err(|error| {
            Problem::new(
                source.path.display(),
                format!("its times cannot be moved: {error}"),
                "`plan convert --to hdtn` rewrites it",
            )
        })?;
        let shift =
            epoch.whole_seconds() as i64 - self.plan.unix_origin.unwrap_or_default().whole_seconds() as i64;
        for contact in plan
            .get_mut("contacts")
            .and_then(Value::as_array_mut)
            .into_iter()
            .flatten()
            .filter(|it| it.is_object())
        {
            for key in ["startTime", "endTime"] {
                // As HDTN reads it: what is no `int` is 0.
                let time: i32 = contact[key].to_string().trim_matches('"').parse().unwrap_or(0);
                contact[key] = (i64::from(time) + shift).clamp(0, i32::MAX.into()).into();
            }
        }
        Ok(format!("{plan:#}\n"))
    }
}

/// HDTN's ingress opens no induct in a node that has no outduct. This one leads to no node of any plan.
fn idle_outduct(user: UserConfig) -> Value {
    json!({
        "name": "idle",
        "convergenceLayer": "udp",
        "nextHopNodeId": u32::MAX,
        "remoteHostname": "127.0.0.1",
        "remotePort": FIRST_PORT - 1,
        "maxNumberOfBundlesInPipeline": 2,
        "maxSumOfBundleBytesInPipeline": usual_pipeline_bytes(user),
        "rateLimitPrecisionMicroSec": 100_000,
    })
}

/// Each link has an engine at either end, and `ends` are this one and the other.
fn ltp_keys(link: LinkIndex, ends: [usize; 2], mut duct: Value) -> Value {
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

/// For a lab in which node N is the host `node-N`. The plan counts from when a node is started.
pub fn export(scenario: &Scenario, user: UserConfig, folder: &mut OutputFolder) -> Result<(), Problem> {
    let (layout, problem) = (Layout::new(scenario, user, false)?, folder.problem());
    let plan = layout.plan_text(Time::ZERO)?;
    let write = |node| folder.write(&format!("node-{}.json", layout.number(node)), &layout.config(node));
    (0..scenario.network.nodes.len()).try_for_each(write).map_err(&problem)?;
    folder.write("plan.json", &plan).map_err(problem)
}
