//! What the routers of a run said, for any moment.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::scenario::Scenario;
use crate::sim::history::{Event, History};
use crate::steps::Steps;
use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    pub next_hop: Option<NodeId>,
    /// Where bundles go: a next hop that is no neighbour leaves this as it was.
    pub link: Option<LinkIndex>,
    pub since: Time,
}

pub struct Tables<'a> {
    network: &'a Network,
    /// By node and destination.
    routes: BTreeMap<(NodeIndex, NodeId), Steps<Entry>>,
    holds: BTreeMap<LinkIndex, Steps<Option<Time>>>,
    /// By node.
    hold_changes: Vec<BTreeSet<Time>>,
}

impl<'a> Tables<'a> {
    pub fn new(network: &'a Network) -> Self {
        let hold_changes = vec![BTreeSet::new(); network.nodes.len()];
        Self { network, routes: BTreeMap::new(), holds: BTreeMap::new(), hold_changes }
    }

    /// The entry in force, and when it next changes.
    pub fn route(&self, node: NodeIndex, destination: NodeIndex, time: Time) -> (Entry, Time) {
        Steps::in_force(self.routes.get(&(node, self.network.nodes[destination])), time)
    }

    /// Since when the router has held the link down, if it does.
    pub fn held_since(&self, link: LinkIndex, time: Time) -> Option<Time> {
        Steps::in_force(self.holds.get(&link), time).0
    }

    /// When the node's router next holds or releases any link.
    pub fn next_hold_change(&self, node: NodeIndex, time: Time) -> Time {
        self.hold_changes[node].range(time + Time::TICK..).next().copied().unwrap_or(Time::NEVER)
    }

    /// Every entry and every link's state in words, `offset` after each whole second.
    pub fn snapshots(&self, scenario: &Scenario, offset: Time) -> Vec<(String, String)> {
        let (network, mut looks) = (self.network, Vec::new());
        for time in
            (0..).map(|second| Time::seconds(second) + offset).take_while(|&time| time <= scenario.duration)
        {
            for (node, id) in network.nodes.iter().enumerate() {
                for (destination, to) in network.nodes.iter().enumerate() {
                    let next_hop = self.route(node, destination, time).0.next_hop;
                    let entry = next_hop.map_or("no route".to_owned(), |hop| format!("by {hop}"));
                    looks.push((format!("at {time} s, node {id} for {to}"), entry));
                }
                for link in network.outgoing(node) {
                    let state = if self.held_since(link, time).is_some() { "held down" } else { "released" };
                    looks.push((
                        format!("at {time} s, link {id} to {}", network.receiver(link)),
                        state.to_owned(),
                    ));
                }
            }
        }
        looks
    }
}

impl History for Tables<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        let network = self.network;
        if let Event::Route { time, node, destination, next_hop } = *event
            && let Some(node) = network.index_of(node)
        {
            let entries = self.routes.entry((node, destination)).or_default();
            let kept = Steps::in_force(Some(entries), time).0.link;
            let link = next_hop.and_then(|hop| network.link_to(node, hop).or(kept));
            entries.set(time, Entry { next_hop, link, since: time });
        }
        if let Event::Hold { time, node, neighbour, held } = *event
            && let Some(node) = network.index_of(node)
            && let Some(link) = network.link_to(node, neighbour)
        {
            self.holds.entry(link).or_default().set(time, held.then_some(time));
            self.hold_changes[node].insert(time);
        }
        Ok(())
    }
}
