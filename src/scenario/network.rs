//! `[[node]]`, `[[link]]` and `[[outage]]`: what the plan does not say about the network.

use std::collections::HashSet;
use std::ops::Range;

use crate::input::Problem;
use crate::input::excerpt;
use crate::input::field::{Field, Section};
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::units::{NodeId, Size, Time};

#[derive(Clone, Debug, Default)]
pub struct NodeSettings {
    pub storage: Option<Size>,
}

#[derive(Clone, Debug, Default)]
pub struct LinkSettings {
    /// The chance that a transmission is lost.
    pub loss: f64,
    /// In order, none overlapping or touching.
    pub outages: Vec<Range<Time>>,
}

impl LinkSettings {
    fn next_outage(&self, time: Time) -> Option<&Range<Time>> {
        self.outages.get(self.outages.partition_point(|outage| outage.end <= time))
    }

    pub fn is_out(&self, time: Time) -> bool {
        self.next_outage(time).is_some_and(|outage| outage.start <= time)
    }

    /// The first moment after `time` at which an outage begins or ends.
    pub fn next_edge(&self, time: Time) -> Time {
        let edge = |outage: &Range<Time>| if outage.start > time { outage.start } else { outage.end };
        self.next_outage(time).map_or(Time::NEVER, edge)
    }
}

pub(super) fn read_nodes(top: &Section, network: &Network) -> Result<Vec<NodeSettings>, Problem> {
    let mut nodes = vec![NodeSettings::default(); network.nodes.len()];
    let mut seen = HashSet::new();
    for section in top.sections("node", &["id", "storage", "scheduler"])? {
        let id = section.require("id", "say which node this is")?;
        let node = id.node(network)?;
        if !seen.insert(node) {
            return Err(id.problem("this node has an entry already", "merge the two"));
        }
        section.read("scheduler", |field| field.one_of(&["priority"]))?;
        nodes[node].storage = section.read("storage", Field::size)?;
    }
    Ok(nodes)
}

pub(super) fn read_links(top: &Section, network: &Network) -> Result<Vec<LinkSettings>, Problem> {
    let mut links = vec![LinkSettings::default(); network.links.len()];
    let mut seen = HashSet::new();
    for section in top.sections("link", &["from", "to", "loss"])? {
        let link = read_link(&section, network)?;
        if !seen.insert(link) {
            return Err(section.field().problem("this link has an entry already", "merge the two"));
        }
        links[link].loss = section.read("loss", read_chance)?.unwrap_or(0.0);
    }
    for section in top.sections("outage", &["from", "to", "start", "end"])? {
        let link = read_link(&section, network)?;
        let start = section.read("start", Field::time)?.unwrap_or_default();
        let end =
            section.read("end", |field| match field.time()? {
                end if end > start => Ok(end),
                _ => Err(field
                    .problem(format!("not after the start at {start} s"), "give the time at which it ends")),
            })?;
        links[link].outages.push(start..end.unwrap_or(Time::NEVER));
    }
    for link in &mut links {
        link.outages.sort_by_key(|outage| outage.start);
        link.outages.dedup_by(|later, earlier| {
            let joined = later.start <= earlier.end;
            if joined {
                earlier.end = earlier.end.max(later.end);
            }
            joined
        });
    }
    Ok(links)
}

fn read_link(section: &Section, network: &Network) -> Result<LinkIndex, Problem> {
    let from = section.require("from", "name the sending node")?.node(network)?;
    let to = network.nodes[section.require("to", "name the receiving node")?.node(network)?];
    network.link_to(from, to).ok_or_else(|| {
        let cause = format!(
            "the plan has no contact from {} to {}",
            network.label(network.nodes[from]),
            network.label(to)
        );
        section.field().problem(cause, "links are one-way: `from` sends and `to` receives")
    })
}

fn read_chance(field: &Field) -> Result<f64, Problem> {
    const CERTAIN: u64 = 1_000_000_000_000_000;
    match field.decimal()?.times(CERTAIN) {
        Some(chance) if chance.value <= CERTAIN => Ok(chance.value as f64 / CERTAIN as f64),
        _ => Err(field.problem("above 1", "give a chance from 0 to 1, such as 0.1 for 10%")),
    }
}

impl Field<'_> {
    /// A node of the plan, by its number or its name.
    pub(super) fn node(&self, network: &Network) -> Result<NodeIndex, Problem> {
        const LISTED: usize = 40;
        let remedy = || {
            let listed: Vec<_> = network.nodes.iter().take(LISTED).map(|&node| network.label(node)).collect();
            match network.nodes.len() {
                0 => "the plan has no contacts; add some".to_owned(),
                1..=LISTED => format!("the plan's nodes are {}", listed.join(", ")),
                all => format!("the plan's nodes are {} and {} more", listed.join(", "), all - LISTED),
            }
        };
        let text =
            self.scalar().map_err(|_| self.problem("this is not a node's number or name", remedy()))?.trim();
        let named: Vec<_> =
            network.names.iter().filter(|(_, name)| *name == text).map(|(&node, _)| node).collect();
        let node = match named[..] {
            [] => self.whole().ok().map(NodeId),
            [node] => Some(node),
            _ => return Err(self.problem("several nodes have this name", "give the node's number")),
        };
        let unknown = || self.problem(format!("the plan has no node {}", excerpt(text)), remedy());
        node.and_then(|node| network.index_of(node)).ok_or_else(unknown)
    }
}
