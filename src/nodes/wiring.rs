//! The configs that real nodes and programs get, with the addresses of a layout.

use serde_json::Value;

use super::layout::{IDLE_PORT, LabLayout, LinkPort, NodePort};
use crate::deployment::{GivenConfig, Member};
use crate::hdtn::config::{Config, ConvergenceLayer, Duct, Neighbour, Side, Table, Wiring};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::NodeId;

pub const BPSEC_FILE: &str = "bpsec.json";

impl LabLayout<'_> {
    /// One end of a link. With no link, it is an entry of the node's own config that nothing in the network answers.
    fn duct(&self, node: NodeIndex, side: Side, link: Option<LinkIndex>, own: Option<&Table>) -> Duct {
        let (network, members) =
            (&self.scenario.network, self.scenario.deployment.at(self.scenario.network.nodes[node]));
        let anchored = |own: &Table| {
            let member = members
                .iter()
                .filter(|_| self.has_relays)
                .find(|it| it.configs.iter().any(|it| it.is(&own.root())));
            member.map_or(own.value().clone(), |member| member.anchored(own))
        };
        let hop = NodeId(own.and_then(|it| it.whole("nextHopNodeId")).unwrap_or_default());
        let layer =
            own.and_then(|it| ConvergenceLayer::like(&it.text("convergenceLayer")?)).unwrap_or_default();
        let mut duct = Duct {
            neighbour: Neighbour { id: hop, layer, ..Neighbour::default() },
            neighbour_number: hop,
            bound_port: own.and_then(|own| self.own_port(node, side, own)).unwrap_or_default(),
            remote_host: "127.0.0.1".to_owned(),
            remote_port: IDLE_PORT,
            engines: [0, hop.0],
            service: None,
            own: own.map(anchored),
            is_complete: own
                .is_some_and(|it| it.root().is_whole_config() || it.root().application_side().is_some()),
        };
        let Some(link) = link else { return duct };
        let (mut ports, mut engines) =
            ([self.sender_port(link), self.induct_port(link)], [1, 2].map(|end| 2 * link as u64 + end));
        let (neighbour, other) = match side {
            Side::Outduct => (network.links[link].to, Side::Induct),
            Side::Induct => {
                (ports, engines) = ([ports[1], ports[0]], [engines[1], engines[0]]);
                (network.links[link].from, Side::Outduct)
            }
        };
        let of_the_other = |key| self.own_duct(link, other)?.whole(key);
        duct.service = of_the_other("clientServiceId");
        duct.engines = [
            of_the_other("remoteLtpEngineId").unwrap_or(engines[0]),
            of_the_other("thisLtpEngineId").unwrap_or(engines[1]),
        ];
        (duct.neighbour, duct.neighbour_number) =
            (self.scenario.hdtn_neighbour(link, neighbour), self.number(neighbour));
        (duct.bound_port, duct.remote_port) = (ports[0], self.link_port(link, LinkPort::Relay));
        if !self.has_relays {
            (duct.remote_host, duct.remote_port) = (format!("node-{}", duct.neighbour_number), ports[1]);
        }
        duct
    }

    /// The node's ducts, each with its entry in the node's own config if it has one.
    fn ducts(&self, node: NodeIndex, side: Side) -> Vec<(Duct, Option<Table>)> {
        let (scenario, network) = (self.scenario, &self.scenario.network);
        let made = |(link, own): (_, Option<Table>)| (self.duct(node, side, link, own.as_ref()), own);
        if side == Side::Outduct {
            return self.outducts(node).into_iter().map(made).collect();
        }
        let is_bound = |induct: &Table| {
            induct.has("boundPort")
                || induct.root().is_whole_config()
                || induct.root().application_side().is_some()
        };
        let incoming = || network.incoming(node).iter().copied();
        // An induct whose reports go astray, or that no outduct reaches, sends them nowhere.
        let link_of = |induct: &Table| {
            incoming().find(|&link| {
                scenario.links[link].breach().is_none()
                    && self.own_duct(link, side).is_some_and(|it| it.is(induct))
            })
        };
        let own = scenario.deployment.ducts(network.nodes[node], side).into_iter().flatten().filter(is_bound);
        let mut all = Vec::from_iter(own.map(|induct| (link_of(&induct), Some(induct))));
        let mut ports = Vec::new();
        for link in incoming()
            .filter(|&link| self.is_listened_to(link) && !self.own_duct(link, side).is_some_and(is_bound))
        {
            let port = (scenario.links[link].layer, self.induct_port(link));
            if port.0 == ConvergenceLayer::Ltp || !ports.contains(&port) {
                ports.push(port);
                all.push((Some(link), self.own_duct(link, side).cloned()));
            }
        }
        all.into_iter().map(made).collect()
    }

    fn wiring(&self, node: NodeIndex, is_restart: bool, is_meant: impl Fn(Option<&Table>) -> bool) -> Wiring {
        let ducts = |side| {
            self.ducts(node, side).into_iter().filter(|it| is_meant(it.1.as_ref())).map(|it| it.0).collect()
        };
        let has_own_inducts =
            self.scenario.deployment.ducts(self.scenario.network.nodes[node], Side::Induct).is_some();
        Wiring {
            number: self.number(node),
            link_events_port: self.node_port(node, NodePort::LinkEvents),
            api_port: self.node_port(node, NodePort::Api),
            applications_port: (self.has_relays || !has_own_inducts)
                .then(|| self.node_port(node, NodePort::Applications)),
            idle_port: IDLE_PORT,
            inducts: ducts(Side::Induct),
            outducts: ducts(Side::Outduct),
            largest_datagram: self.largest_datagram,
            is_for_a_lab: !self.has_relays,
            keeps_storage: !self.scenario.nodes[node].kills.is_empty(),
            restores_storage: is_restart,
        }
    }

    pub fn config(&self, node: NodeIndex, is_restart: bool) -> Value {
        self.scenario.hdtn_config(node).for_whole_node(&self.wiring(node, is_restart, |_| true))
    }

    /// The BPSec policy of the HDTN on a node.
    pub fn policy(&self, node: NodeIndex) -> Option<Value> {
        let member = self
            .scenario
            .deployment
            .at(self.scenario.network.nodes[node])
            .iter()
            .find(|it| !it.is_application)?;
        member
            .bpsec
            .as_ref()
            .map(|policy| if self.has_relays { member.anchored(policy) } else { policy.value().clone() })
    }

    /// The name of each file that a program with ducts of its own gets, the user's file, and what is made of that.
    pub fn files_of<'m>(&self, node: NodeIndex, member: &'m Member) -> Vec<(String, &'m Table, Value)> {
        let of_config = |config: &'m Table| {
            let (side, mut value) = (config.application_side()?, config.value().clone());
            let wiring = self.wiring(node, false, |own| own.is_some_and(|it| it.root().is(config)));
            value[side.keys()[2]] = Config::default().wired_ducts(side, &wiring).into();
            Some((format!("{}s.json", side.name()), config, value))
        };
        let policy =
            member.bpsec.as_ref().map(|policy| (BPSEC_FILE.to_owned(), policy, member.anchored(policy)));
        member.configs.iter().filter_map(of_config).chain(policy).collect()
    }

    /// What each node and program that has a config of its own is given in its place.
    pub fn given_configs(&self) -> Vec<GivenConfig> {
        let (scenario, mut all) = (self.scenario, Vec::new());
        let entries = |node, config: &Table| {
            let of_config = |it: Option<Table>| it.filter(|it| it.root().is(config));
            [Side::Induct, Side::Outduct].map(|side| {
                let own = self.ducts(node, side).into_iter().map(|it| of_config(it.1));
                own.filter(|it| it.is_some() || !scenario.nodes[node].is_application).collect()
            })
        };
        for (node, &id) in scenario.network.nodes.iter().enumerate() {
            for member in scenario.deployment.at(id).iter().filter(|it| !it.is_application) {
                all.extend(member.configs.first().map(|own| GivenConfig {
                    name: format!("node-{id}.json"),
                    own: own.clone(),
                    used: self.config(node, false),
                    ducts: entries(node, own),
                }));
                let policy = member.bpsec.clone().zip(self.policy(node));
                all.extend(policy.map(|(own, used)| GivenConfig {
                    name: format!("node-{id}-{BPSEC_FILE}"),
                    own,
                    used,
                    ducts: Default::default(),
                }));
            }
        }
        for (program, number) in scenario.programs.iter().zip(1..) {
            let files = program.member.iter().flat_map(|member| self.files_of(program.node, member));
            all.extend(files.map(|(name, own, used)| GivenConfig {
                name: format!("program-{number}-{name}"),
                own: own.clone(),
                used,
                ducts: entries(program.node, own),
            }));
        }
        all
    }
}
