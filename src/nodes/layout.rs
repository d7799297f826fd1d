//! The ports and addresses of real nodes and their links.

use crate::hdtn::HEADROOM;
use crate::hdtn::config::{ConvergenceLayer, Duct, Wiring};
use crate::hdtn::plan::HdtnPlan;
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::{OutageReport, Scenario};
use crate::units::NodeId;

const FIRST_PORT: usize = 10_000;
/// The first port that the kernel hands out itself.
const END_OF_PORTS: usize = 32_768;

#[derive(Clone, Copy)]
pub enum NodePort {
    LinkEvents,
    Api,
    WebPage,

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

pub struct LabLayout<'a> {
    pub scenario: &'a Scenario,
    pub plan: HdtnPlan,
    /// Each link goes through a relay of ours. Otherwise the layout is for a lab, where each node sends straight to the next.
    has_relays: bool,
    largest_datagram: u64,
}

impl<'a> LabLayout<'a> {
    pub fn new(scenario: &'a Scenario, has_relays: bool) -> Result<Self, Problem> {
        let (nodes, links) = (scenario.network.nodes.len(), scenario.network.links.len());
        if FIRST_PORT + 5 * nodes + 3 * links > END_OF_PORTS {
            let cause = format!("{nodes} nodes and {links} links need more ports than there are");
            return Err(Problem::new("plan", cause, "run a part of the network"));
        }
        let knows_sizes = has_relays && scenario.programs.is_empty();
        let largest_datagram =
            if knows_sizes { scenario.largest_bundle().0 + HEADROOM } else { u64::MAX }.min(65_535);
        Ok(Self { scenario, plan: HdtnPlan::of(&scenario.plan, false), has_relays, largest_datagram })
    }

    pub fn number(&self, node: NodeIndex) -> NodeId {
        self.plan.numbers.theirs(self.scenario.network.nodes[node])
    }

    /// A node's links, in the order of its outducts.
    pub fn outducts(&self, node: NodeIndex) -> impl Iterator<Item = LinkIndex> {
        self.scenario
            .network
            .outgoing(node)
            .filter(|&link| self.scenario.links[link].told != OutageReport::NoOutduct)
    }

    /// The node that one of a node's outducts leads to.
    pub fn neighbour_behind(&self, node: NodeIndex, outduct: usize) -> Option<NodeId> {
        self.outducts(node).nth(outduct).map(|link| self.scenario.network.receiver(link))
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

    /// One end of `link`, which listens on the first of `ports` and sends to the second, of `neighbour`.
    fn duct(&self, link: LinkIndex, neighbour: NodeIndex, [bound_port, port]: [u16; 2]) -> Duct {
        let neighbour_number = self.number(neighbour);
        let (remote_host, remote_port) = match self.has_relays {
            true => ("127.0.0.1".to_owned(), self.link_port(link, LinkPort::Relay)),
            false => (format!("node-{neighbour_number}"), port),
        };
        let neighbour = self.scenario.hdtn_neighbour(link, neighbour);
        Duct { link, neighbour, neighbour_number, bound_port, remote_host, remote_port }
    }

    /// The text of a node's config file.
    pub fn config(&self, node: NodeIndex, is_restart: bool) -> String {
        let network = &self.scenario.network;
        let ports = |link| [self.link_port(link, LinkPort::LtpSender), self.induct_port(link)];
        let induct =
            |&link: &LinkIndex| self.duct(link, network.links[link].from, [ports(link)[1], ports(link)[0]]);
        self.scenario.hdtn_config(node).for_whole_node(&Wiring {
            number: self.number(node),
            link_events_port: self.node_port(node, NodePort::LinkEvents),
            api_port: self.node_port(node, NodePort::Api),
            applications_port: self.node_port(node, NodePort::Applications),
            idle_port: FIRST_PORT as u16 - 1,
            inducts: network.incoming(node).iter().map(induct).collect(),
            outducts: self
                .outducts(node)
                .map(|link| self.duct(link, network.links[link].to, ports(link)))
                .collect(),
            largest_datagram: self.largest_datagram,
            is_two_way: !self.has_relays,
            keeps_storage: !self.scenario.nodes[node].kills.is_empty(),
            restores_storage: is_restart,
        })
    }
}
