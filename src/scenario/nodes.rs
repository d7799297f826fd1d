//! `[[node]]`, and how any key names nodes.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use super::failures::is_within;
use crate::hdtn::config::ConfigFile;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::input::{Problem, excerpt};
use crate::plan::{Network, NodeIndex};
use crate::scenario::models::Factory;
use crate::scenario::models::admission::{self, DropPolicy};
use crate::scenario::models::scheduler::{self, Scheduler};
use crate::scenario::models::unplanned::Breakdowns;
use crate::units::{NodeId, Size, Time};

fn own_keys() -> Vec<Key> {
    vec![
        key("id", Shape::Node.or_list(), "The node, a list of them, or all").required(),
        key("name", Shape::Text, "The name that the plan has for it, which then stands for the number `id`"),
        key("storage", Shape::Quantity, "In bytes or with a unit; unlimited by default"),
        key("bundles", Shape::Whole, "How many it can store; unlimited by default"),
    ]
}

pub(super) fn keys() -> Vec<Key> {
    [own_keys(), admission::node_keys(), scheduler::node_keys(), Breakdowns::keys()].concat()
}

#[derive(Clone, Debug, Default)]
pub struct NodeSettings {
    pub storage: Option<Size>,
    pub most_bundles: Option<u64>,
    pub admission: Option<Factory<dyn DropPolicy>>,
    pub scheduler: Option<Factory<dyn Scheduler>>,
    pub(super) breakdowns: Option<Breakdowns>,
    /// In order. Its links have these among their outages.
    pub failures: Vec<Range<Time>>,
    /// The user's HDTN config for it, which [`Scenario::hdtn_config`](super::Scenario::hdtn_config) completes.
    pub hdtn_config: ConfigFile,
}

impl NodeSettings {
    /// How full it is, by whichever of its limits is nearer. `None` if it has none.
    pub fn load(&self, bundles: usize, bytes: u128) -> Option<f64> {
        let shares = [(bytes as f64, self.storage.map(|size| size.0)), (bundles as f64, self.most_bundles)];
        shares.into_iter().filter_map(|(held, limit)| Some(held / limit?.max(1) as f64)).reduce(f64::max)
    }

    pub fn is_down(&self, time: Time) -> bool {
        is_within(&self.failures, time)
    }
}

/// By name. They are needed before the plan is read.
pub(super) fn read_numbers(top: &Section) -> Result<BTreeMap<String, u64>, Problem> {
    let mut numbers = BTreeMap::new();
    for section in top.sections("node", &keys())? {
        let Some(name) = section.get("name") else { continue };
        let number = section.require("id", "give the number that this name stands for")?.whole()?;
        if numbers.values().any(|&other| other == number) {
            return Err(
                name.problem(format!("node {number} has a name already"), "give each name its own id")
            );
        } else if numbers.insert(name.text()?.to_owned(), number).is_some() {
            return Err(name.problem("another node has this name", "give each its own"));
        }
    }
    Ok(numbers)
}

pub(super) fn read(top: &Section, network: &Network) -> Result<Vec<NodeSettings>, Problem> {
    let mut nodes = vec![NodeSettings::default(); network.nodes.len()];
    let mut seen = HashSet::new();
    let mut sections = top.sections("node", &keys())?;
    // An entry for all is for those that have none of their own.
    let is_for_all = |section: &Section| section.get("id").is_some_and(|id| id.means_all(network));
    sections.sort_by_key(|section| !is_for_all(section));
    for section in sections {
        let is_unknown = |name: &Field| !network.names.values().any(|known| name.text() == Ok(known));
        if let Some(name) = section.get("name").filter(is_unknown) {
            return Err(name.problem("the plan has no node of this name", listing(network)));
        }
        let settings = NodeSettings {
            storage: section.read("storage", Field::size)?,
            most_bundles: section.read("bundles", Field::whole)?,
            admission: admission::read(&section)?,
            scheduler: scheduler::read(&section)?,
            breakdowns: Breakdowns::read(&section)?,
            ..NodeSettings::default()
        };
        for node in section.nodes("id", network)? {
            if !seen.insert((node, is_for_all(&section))) {
                return Err(section
                    .require("id", "")?
                    .problem("this node has an entry already", "merge the two"));
            }
            // One that only names its node leaves it the settings for all.
            if section.get("name").is_none() || section.field().members().len() > 2 {
                nodes[node] = settings.clone();
            }
        }
    }
    Ok(nodes)
}

pub(super) fn listing(network: &Network) -> String {
    const LISTED: usize = 40;
    let listed: Vec<_> = network.nodes.iter().take(LISTED).map(|&node| network.label(node)).collect();
    match network.nodes.len() {
        0 => "the plan has no contacts; add some".to_owned(),
        1..=LISTED => format!("the plan's nodes are {}", listed.join(", ")),
        all => format!("the plan's nodes are {} and {} more", listed.join(", "), all - LISTED),
    }
}

impl Section<'_> {
    /// A node, a list of nodes, or `"all"`.
    pub fn nodes(&self, key: &str, network: &Network) -> Result<Vec<NodeIndex>, Problem> {
        let field = self.require(key, r#"give a node, a list of nodes, or "all""#)?;
        if field.means_all(network) {
            return Ok((0..network.nodes.len()).collect());
        }
        field.elements().iter().map(|element| element.node(network)).collect()
    }
}

impl Field<'_> {
    pub(super) fn means_all(&self, network: &Network) -> bool {
        self.text() == Ok("all") && network.names.values().all(|name| name != "all")
    }

    /// A node of the plan, by its number or its name.
    pub(super) fn node(&self, network: &Network) -> Result<NodeIndex, Problem> {
        let not_a_node = |_| self.problem("this is not a node's number or name", listing(network));
        let text = self.scalar().map_err(not_a_node)?.trim();
        let named: Vec<_> =
            network.names.iter().filter(|(_, name)| *name == text).map(|(&node, _)| node).collect();
        let node = match named[..] {
            [] => self.whole().ok().map(NodeId),
            [node] => Some(node),
            _ => return Err(self.problem("several nodes have this name", "give the node's number")),
        };
        let unknown = || self.problem(format!("the plan has no node {}", excerpt(text)), listing(network));
        node.and_then(|node| network.index_of(node)).ok_or_else(unknown)
    }
}

pub(super) fn layout_keys() -> Vec<Key> {
    vec![
        key("node", Shape::Whole, "Its number; it need not be in the plan yet").required(),
        key("x", Shape::Chance, "From 0 at the left to 1 at the right").required(),
        key("y", Shape::Chance, "From 0 at the top to 1 at the bottom").required(),
    ]
}

/// Only pictures use it.
pub(super) fn check_layout(top: &Section) -> Result<(), Problem> {
    top.sections("layout", &layout_keys())?.iter().try_for_each(|entry| {
        entry.require("node", "give the node's number")?.whole()?;
        ["x", "y"]
            .iter()
            .try_for_each(|key| entry.require(key, "give a number from 0 to 1")?.float(0.0..=1.0).map(drop))
    })
}
