//! The ports and addresses of real nodes and their links.

use std::collections::BTreeMap;

use crate::deployment::{Connection, DefectKind, port_of};
use crate::hdtn::HEADROOM;
use crate::hdtn::config::{ConvergenceLayer, Side, Table};
use crate::hdtn::plan::HdtnPlan;
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::{OutageReport, Scenario};
use crate::units::NodeId;

const FIRST_PORT: usize = 10_000;
/// Nothing listens here.
pub const IDLE_PORT: u16 = FIRST_PORT as u16 - 1;
/// The first port that the kernel hands out itself.
const END_OF_PORTS: usize = 32_768;

#[derive(Clone, Copy)]
pub enum NodePort {
    LinkEvents,
    Api,
    WebPage,

    Applications,
    /// The induct of all its links that have the first one's layer, unless that is LTP.
    Links,
}

#[derive(Clone, Copy)]
pub enum LinkPort {
    Relay,
    LtpSender,
    Receiver,
}

pub struct LabLayout<'a> {
    pub scenario: &'a Scenario,
    pub plan: HdtnPlan,
    /// Each link goes through a relay of ours. Otherwise the layout is for a lab, where each node sends straight to the next.
    pub(super) has_relays: bool,
    pub(super) largest_datagram: u64,
    /// Our port for each that a node's own config binds, since under `emulate` all nodes have one host.
    own_ports: BTreeMap<(NodeId, (bool, u16)), u16>,
}

pub(super) fn port_key(side: Side) -> &'static str {
    if side == Side::Induct { "boundPort" } else { "ltpSenderBoundPort" }
}

impl<'a> LabLayout<'a> {
    pub fn new(scenario: &'a Scenario, has_relays: bool) -> Result<Self, Problem> {
        let (nodes, links) = (scenario.network.nodes.len(), scenario.network.links.len());
        let (first_own, mut own_ports) = (FIRST_PORT + 5 * nodes + 3 * links, BTreeMap::new());
        for (member, side) in
            scenario.deployment.members().flat_map(|it| [(it, Side::Induct), (it, Side::Outduct)])
        {
            for port in member.ducts(side).iter().flatten().filter_map(|duct| port_of(duct, port_key(side))) {
                let next = (first_own + own_ports.len()) as u16;
                own_ports.entry((member.node, port)).or_insert(if has_relays && port.1 != 0 {
                    next
                } else {
                    port.1
                });
            }
        }
        if first_own + own_ports.len() > END_OF_PORTS {
            let cause = format!("{nodes} nodes and {links} links need more ports than there are");
            return Err(Problem::new("plan", cause, "run a part of the network"));
        }
        let knows_sizes =
            has_relays && scenario.programs.is_empty() && !scenario.has_key("node.bpsec_config");
        let largest_datagram =
            if knows_sizes { scenario.largest_bundle().0 + HEADROOM } else { u64::MAX }.min(65_535);
        Ok(Self {
            scenario,
            plan: HdtnPlan::of(&scenario.plan, false),
            has_relays,
            largest_datagram,
            own_ports,
        })
    }

    pub fn number(&self, node: NodeIndex) -> NodeId {
        self.plan.numbers.theirs(self.scenario.network.nodes[node])
    }

    /// A node's outducts in their order, each with its link unless the network lacks its next hop, and with its own entry.
    pub fn outducts(&self, node: NodeIndex) -> Vec<(Option<LinkIndex>, Option<Table>)> {
        let Scenario { network, deployment, links, .. } = self.scenario;
        let has_outduct = |link: &LinkIndex| links[*link].told != OutageReport::NoOutduct;
        let Some(own) = deployment.ducts(network.nodes[node], Side::Outduct) else {
            return network.outgoing(node).filter(has_outduct).map(|link| (Some(link), None)).collect();
        };
        let linked = |it: Table| {
            (it.whole("nextHopNodeId").and_then(|hop| network.link_to(node, NodeId(hop))), Some(it))
        };
        own.into_iter().map(linked).filter(|it| it.0.as_ref().is_none_or(has_outduct)).collect()
    }

    pub fn node_port(&self, node: NodeIndex, port: NodePort) -> u16 {
        (FIRST_PORT + 5 * node + port as usize) as u16
    }

    pub fn link_port(&self, link: LinkIndex, port: LinkPort) -> u16 {
        (FIRST_PORT + 5 * self.scenario.network.nodes.len() + 3 * link + port as usize) as u16
    }

    /// The port that a duct of a node's own config binds here.
    pub(super) fn own_port(&self, node: NodeIndex, side: Side, duct: &Table) -> Option<u16> {
        self.own_ports.get(&(self.scenario.network.nodes[node], port_of(duct, port_key(side))?)).copied()
    }

    /// The entry that a node's own config has for one end of a link.
    pub(super) fn own_duct(&self, link: LinkIndex, side: Side) -> Option<&'a Table> {
        let Connection { induct, outduct, .. } = self.scenario.links[link].connection.as_deref()?;
        if side == Side::Induct { induct.as_ref() } else { outduct.as_ref() }
    }

    /// The port that one end binds by its own config or, in a lab, by the other end's.
    fn given_port(&self, link: LinkIndex, side: Side) -> Option<u16> {
        let ends = &self.scenario.network.links[link];
        let (node, other, key) = match side {
            Side::Induct => (ends.to, Side::Outduct, "remotePort"),
            Side::Outduct => (ends.from, Side::Induct, "ltpRemoteUdpPort"),
        };
        let expected = || Some(port_of(self.own_duct(link, other).filter(|_| !self.has_relays)?, key)?.1);
        self.own_duct(link, side).and_then(|duct| self.own_port(node, side, duct)).or_else(expected)
    }

    /// Whether anything listens where the link's outduct sends.
    pub fn is_listened_to(&self, link: LinkIndex) -> bool {
        self.scenario.links[link].connection.as_ref().is_none_or(|it| {
            match it.breach.as_ref().map(|it| it.1.kind) {
                Some(DefectKind::NoInduct) => false,
                Some(DefectKind::LayerMismatch) => it.induct.is_some(),
                Some(DefectKind::NoOutduct) => {
                    self.scenario.deployment.at(self.scenario.network.receiver(link)).is_empty()
                }
                _ => true,
            }
        })
    }

    pub fn induct_port(&self, link: LinkIndex) -> u16 {
        let Scenario { network, links, .. } = self.scenario;
        let (node, layer) = (network.links[link].to, links[link].layer);
        if !self.is_listened_to(link) {
            return IDLE_PORT;
        } else if let Some(port) = self.given_port(link, Side::Induct) {
            return port;
        }
        let first = network.incoming(node).iter().find(|&&other| links[other].layer == layer);
        match first.filter(|_| layer != ConvergenceLayer::Ltp) {
            Some(&first) if first == network.incoming(node)[0] => self.node_port(node, NodePort::Links),
            first => self.link_port(*first.unwrap_or(&link), LinkPort::Receiver),
        }
    }

    /// Where an outduct over LTP listens.
    pub fn sender_port(&self, link: LinkIndex) -> u16 {
        self.given_port(link, Side::Outduct).unwrap_or(self.link_port(link, LinkPort::LtpSender))
    }
}
