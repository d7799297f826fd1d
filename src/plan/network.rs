//! A plan's nodes and links, densely numbered.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap};
use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::{Contact, Timeline};
use crate::input::one_line;
use crate::units::{NodeId, Time};

/// A position in [`Network::nodes`]. Indices and node numbers sort alike.
pub type NodeIndex = usize;
/// A position in [`Network::links`].
pub type LinkIndex = usize;

/// A sender and a receiver.
pub type NodePair = (NodeId, NodeId);

/// The fewest contacts that are shared out among threads. With fewer, starting those takes too long.
const FEWEST_SHARED_OUT: usize = 100_000;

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
    /// The name of each node that has one.
    pub names: Names,
    outgoing: Vec<Range<LinkIndex>>,
    incoming: Vec<Vec<LinkIndex>>,
    /// The nodes of each name, listed when one is first looked up.
    by_name: OnceLock<HashMap<String, Vec<NodeId>>>,
}

/// A node's number, and its name if it has one.
pub fn label(names: &Names, node: NodeId) -> String {
    names.get(&node).map_or(node.to_string(), |name| format!("{node} ({})", one_line(name)))
}

/// The pair and the position of each contact, in order.
pub fn by_pair(contacts: &[Contact]) -> Vec<(NodePair, usize)> {
    let mut sorted: Vec<_> = contacts.iter().map(Contact::pair).zip(0..).collect();
    if is_shared_out(contacts) {
        sorted.par_sort_unstable()
    } else {
        sorted.sort_unstable()
    }
    sorted
}

/// Whether to use the thread pool. Never from one of its workers: while it waited it would take up more work,
/// which could need a lock that it holds.
fn is_shared_out(contacts: &[Contact]) -> bool {
    contacts.len() >= FEWEST_SHARED_OUT && rayon::current_thread_index().is_none()
}

impl Network {
    pub fn new(contacts: &[Contact]) -> Self {
        let sorted = by_pair(contacts);
        let pairs: Vec<_> = sorted.chunk_by(|a, b| a.0 == b.0).collect();

        let mut nodes: Vec<_> = pairs.iter().flat_map(|group| <[_; 2]>::from(group[0].0)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let index = |id| nodes.partition_point(|&node| node < id);

        let link = |group: &&[(NodePair, usize)]| {
            let (from, to) = group[0].0;
            let timeline = || Timeline::of(group.iter().map(|&(_, position)| contacts[position]).collect());
            (from != to).then(|| Link { from: index(from), to: index(to), timeline: timeline() })
        };
        let links: Vec<_> = match is_shared_out(contacts) {
            true => pairs.par_iter().filter_map(link).collect(),
            false => pairs.iter().filter_map(link).collect(),
        };
        let first_from = |node| links.partition_point(|link| link.from < node);
        let outgoing = (0..nodes.len()).map(|node| first_from(node)..first_from(node + 1)).collect();
        let mut incoming = vec![Vec::new(); nodes.len()];
        for (position, link) in links.iter().enumerate() {
            incoming[link.to].push(position);
        }
        Self { nodes, links, names: Names::new(), outgoing, incoming, by_name: OnceLock::new() }
    }

    /// The network with these gaps in each link, which are in order. Nodes and links keep their indices.
    pub fn without<'a>(&self, gaps: impl Fn(LinkIndex) -> &'a [Range<Time>]) -> Self {
        self.with_timelines(|link| self.links[link].timeline.without(gaps(link)))
    }

    /// A network with these nodes and links, which are up only by `contacts`.
    pub fn with_contacts(&self, contacts: &[Contact]) -> Self {
        let other = Self::new(contacts);
        self.with_timelines(|link| {
            let same = other.link_between(self.nodes[self.links[link].from], self.receiver(link));
            same.map_or_else(|| Timeline::of(Vec::new()), |same| other.links[same].timeline.clone())
        })
    }

    /// A network with these nodes and links, and another timeline for each link.
    pub fn with_timelines(&self, timeline: impl Fn(LinkIndex) -> Timeline) -> Self {
        let links =
            (0..self.links.len()).map(|it| Link { timeline: timeline(it), ..self.links[it] }).collect();
        let (outgoing, incoming) = (self.outgoing.clone(), self.incoming.clone());
        Self {
            nodes: self.nodes.clone(),
            links,
            names: self.names.clone(),
            outgoing,
            incoming,
            by_name: OnceLock::new(),
        }
    }

    /// The earliest at which a bundle of no size that is at `source` at time 0 can be at each node.
    pub fn arrivals_from(&self, source: NodeIndex) -> Vec<Time> {
        let mut arrivals = vec![Time::NEVER; self.nodes.len()];
        arrivals[source] = Time::ZERO;
        let mut open = BTreeSet::from([(Time::ZERO, source)]);
        while let Some((ready, node)) = open.pop_first() {
            for link in &self.links[self.outgoing(node)] {
                let landings = link.timeline.remaining(ready).iter().map(|it| it.start.max(ready) + it.owlt);
                if let Some(landing) = landings.min().filter(|&landing| landing < arrivals[link.to]) {
                    open.remove(&(std::mem::replace(&mut arrivals[link.to], landing), link.to));
                    open.insert((landing, link.to));
                }
            }
        }
        arrivals
    }

    /// For each node, the moment from which on a bundle of no size there can no longer reach `destination`.
    /// The routes do not pass the node `avoided`.
    pub fn deadlines_avoiding(&self, avoided: NodeIndex, destination: NodeIndex) -> Vec<Time> {
        let (mut deadlines, mut open) = (vec![Time::ZERO; self.nodes.len()], BinaryHeap::new());
        deadlines[destination] = Time::NEVER;
        open.push((Time::NEVER, destination));
        while let Some((deadline, node)) = open.pop() {
            for link in self.incoming(node).iter().map(|&link| &self.links[link]) {
                let last = link.timeline.last_departure(deadline);
                if last > deadlines[link.from] && link.from != avoided {
                    deadlines[link.from] = last;
                    open.push((last, link.from));
                }
            }
        }
        deadlines
    }

    /// The nodes that have this name. A plan may give one name to several.
    pub fn named(&self, name: &str) -> &[NodeId] {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name = HashMap::<_, Vec<_>>::new();
            self.names.iter().for_each(|(&node, name)| by_name.entry(name.clone()).or_default().push(node));
            by_name
        });
        by_name.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn label(&self, node: NodeId) -> String {
        label(&self.names, node)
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
