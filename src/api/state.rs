//! What a simulation looks like between two steps.

use std::collections::BTreeMap;

use super::Simulation;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::sim::Observable;
use crate::units::{NodeId, Time};

/// A node at one moment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeState {
    /// The node's number.
    pub id: u64,
    /// The node's name, if the plan gives it one.
    pub name: Option<String>,
    /// The bytes in its storage, with those that it is sending or keeps in custody.
    pub stored_bytes: u64,
    /// The bundles in its queues. Each fragment, copy and custody signal counts as one. One that
    /// circles in a routing loop whose laps take no time is stored, but is in no queue.
    pub waiting_bundles: u64,
    /// Whether it has failed at random, and is not yet repaired.
    pub is_down: bool,
}

/// One direction of a link at one moment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkState {
    /// The sending node.
    pub from: u64,
    /// The receiving node.
    pub to: u64,
    /// Whether a contact is open and no outage cuts it.
    pub is_up: bool,
    /// Whether it is in an outage, with or without a contact.
    pub is_in_outage: bool,
    /// The bundle that is being sent, by its `id` in `bundles.csv`.
    pub sending: Option<u64>,
}

struct View<'a> {
    scenario: &'a Scenario,
    engine: &'a dyn Observable,
    now: Time,
}

impl View<'_> {
    fn node(&self, index: NodeIndex) -> NodeState {
        let (engine, id) = (self.engine, self.scenario.network.nodes[index]);
        NodeState {
            id: id.0,
            name: self.scenario.network.names.get(&id).cloned(),
            stored_bytes: engine.stored_bytes(index).try_into().unwrap_or(u64::MAX),
            waiting_bundles: engine.waiting_bundles(index) as u64,
            is_down: self.scenario.nodes[index].is_down(self.now),
        }
    }

    fn link(&self, index: LinkIndex) -> LinkState {
        let network = &self.scenario.network;
        let (link, is_in_outage) = (&network.links[index], self.scenario.links[index].is_out(self.now));
        LinkState {
            from: network.nodes[link.from].0,
            to: network.nodes[link.to].0,
            is_up: link.timeline.at(self.now).is_some() && !is_in_outage,
            is_in_outage,
            sending: self.engine.bundle_on(index),
        }
    }

    fn table(&self, node: u64) -> Option<BTreeMap<u64, u64>> {
        let (engine, network) = (self.engine, &self.scenario.network);
        let table = engine.table(network.index_of(NodeId(node))?)?;
        let route = |&destination: &NodeId| Some((destination.0, table.route(destination).next_hop?.0));
        Some(network.nodes.iter().filter_map(route).collect())
    }
}

impl Simulation {
    fn view<T: Default>(&self, look: impl FnOnce(View) -> T) -> T {
        self.run.look(|engine| look(View { scenario: &self.run.scenario, engine, now: self.run.now }))
    }

    /// Every node, by number.
    pub fn nodes(&self) -> Vec<NodeState> {
        self.view(|view| (0..view.scenario.nodes.len()).map(|index| view.node(index)).collect())
    }

    /// One node, if the scenario has it.
    pub fn node(&self, id: u64) -> Option<NodeState> {
        self.view(|view| Some(view.node(view.scenario.network.index_of(NodeId(id))?)))
    }

    /// Every link that has a contact at some time, by sender and then by receiver.
    pub fn links(&self) -> Vec<LinkState> {
        self.view(|view| (0..view.scenario.links.len()).map(|index| view.link(index)).collect())
    }

    /// The link from one node to another, if it has a contact at some time.
    pub fn link(&self, from: u64, to: u64) -> Option<LinkState> {
        self.view(|view| Some(view.link(view.scenario.network.link_between(NodeId(from), NodeId(to))?)))
    }

    /// A node's forwarding table: for each destination that has one, the next hop that its router last gave.
    ///
    /// It is `None` if the router is not running, decides for each bundle, or finds routes on demand. Unless
    /// [`Options::all_routers`](crate::Options::all_routers) is set, routers run only while bundles need
    /// them, and only for the traffic's destinations.
    pub fn table(&self, node: u64) -> Option<BTreeMap<u64, u64>> {
        self.view(|view| view.table(node))
    }
}
