//! A plan's nodes and links, densely numbered.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Contact, Timeline};
use crate::units::NodeId;

/// A position in [`Network::nodes`]. Indices and node numbers sort alike.
pub type NodeIndex = usize;
/// A position in [`Network::links`].
pub type LinkIndex = usize;

pub type Names = BTreeMap<NodeId, String>;

#[derive(Clone, Debug)]
pub struct Link {
    pub from: NodeIndex,
    pub to: NodeIndex,
    pub timeline: Timeline,
}

#[derive(Clone, Debug)]
pub struct Network {
    /// Every node that the plan names, in order.
    pub nodes: Vec<NodeId>,
    /// One for each pair of different nodes with an entry in the plan, by sender and receiver.
    pub links: Vec<Link>,
    /// Of the nodes that have one.
    pub names: Names,
    outgoing: Vec<Range<LinkIndex>>,
    incoming: Vec<Vec<LinkIndex>>,
}

impl Network {
    pub fn new(contacts: &[Contact]) -> Self {
        let mut sorted = contacts.to_vec();
        sorted.sort_unstable_by_key(|contact| (contact.pair(), contact.start));
        let pairs = || sorted.chunk_by(|a, b| a.pair() == b.pair());

        let mut nodes: Vec<_> = pairs().flat_map(|group| [group[0].from, group[0].to]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let index = |id| nodes.partition_point(|&node| node < id);

        let links: Vec<_> = pairs()
            .filter(|group| group[0].from != group[0].to)
            .map(|group| Link {
                from: index(group[0].from),
                to: index(group[0].to),
                timeline: Timeline::new(group),
            })
            .collect();
        let first_from = |node| links.partition_point(|link| link.from < node);
        let outgoing = (0..nodes.len()).map(|node| first_from(node)..first_from(node + 1)).collect();
        let mut incoming = vec![Vec::new(); nodes.len()];
        for (position, link) in links.iter().enumerate() {
            incoming[link.to].push(position);
        }
        Self { nodes, links, names: Names::new(), outgoing, incoming }
    }

    /// Its number, and its name if it has one.
    pub fn label(&self, node: NodeId) -> String {
        self.names.get(&node).map_or(node.to_string(), |name| format!("{node} ({name})"))
    }

    pub fn index_of(&self, node: NodeId) -> Option<NodeIndex> {
        self.nodes.binary_search(&node).ok()
    }

    pub fn outgoing(&self, node: NodeIndex) -> Range<LinkIndex> {
        self.outgoing[node].clone()
    }

    pub fn incoming(&self, node: NodeIndex) -> &[LinkIndex] {
        &self.incoming[node]
    }

    pub fn receiver(&self, link: LinkIndex) -> NodeId {
        self.nodes[self.links[link].to]
    }

    pub fn link_between(&self, from: NodeId, to: NodeId) -> Option<LinkIndex> {
        self.link_to(self.index_of(from)?, to)
    }

    pub fn way_back(&self, link: LinkIndex) -> Option<LinkIndex> {
        self.link_to(self.links[link].to, self.nodes[self.links[link].from])
    }

    pub fn link_to(&self, from: NodeIndex, neighbour: NodeId) -> Option<LinkIndex> {
        let outgoing = self.outgoing(from);
        let found = self.links[outgoing.clone()].binary_search_by_key(&neighbour, |link| self.nodes[link.to]);
        found.ok().map(|position| outgoing.start + position)
    }
}
