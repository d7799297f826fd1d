//! `[[node]]`, and how any key names nodes.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::own_configs::NodeFiles;
use super::{Kill, RouterKey, Skew};
use crate::hdtn::config::{ConfigFile, OwnConfig};
use crate::input::field::{Field, Section};
use crate::input::keys::{
    ANY_COUNT, ANY_SIZE, KeySpec, Keys, Shape, float, size, table, time, unread, whole,
};
use crate::input::{Problem, excerpt};
use crate::plan::{Network, NodeIndex};
use crate::scenario::models::Factory;
use crate::scenario::models::admission::{self, AdmissionKeys, DropPolicy};
use crate::scenario::models::scheduler::{self, Scheduler, SchedulerKeys};
use crate::scenario::models::unplanned::Breakdowns;
use crate::units::{NodeId, Size, Time};

pub(super) const NO_NODES: &str = r#"give a node, a list of nodes, or "all""#;
const NO_SHARE: &str = "give a number from 0 to 1";

table! {
    struct NameKeys<'a> {
        id: Field<'a> = unread(Shape::Node.or_list()), "The node, a list of them, or all", required NO_NODES;
        name: Option<Field<'a>> = unread(Shape::Text),
            "Its name, which then stands for the number `id` here and in the plan";
    }

    struct WholeNodeKeys<'a> {
        router: Option<Field<'a>> = unread(Shape::Text), "Its own build, as whole:PATH, among whole nodes";
        disk: Option<Size> = size(ANY_SIZE), "The room on a whole node's disk; unlimited by default";
        disk_delay: Time = time(), "How long each write to a whole node's disk takes; 0 by default", or Time::ZERO;
    }

    struct StorageKeys {
        storage: Option<Size> = size(ANY_SIZE), "In bytes or with a unit; unlimited by default";
        bundles: Option<u64> = whole(ANY_COUNT), "How many it can store; unlimited by default";
    }

    /// A `[[layout]]`, which is only checked here, since only pictures use it.
    pub(super) struct Layout {
        node: u64 = whole(ANY_COUNT),
            "Its number; it need not be in the plan yet", required "give the node's number";
        _x as "x": f64 = float(0.0..=1.0), "From 0 at the left to 1 at the right", required NO_SHARE;
        _y as "y": f64 = float(0.0..=1.0), "From 0 at the top to 1 at the bottom", required NO_SHARE;
    }
}

pub(super) fn keys() -> Vec<KeySpec> {
    [
        NameKeys::keys(),
        WholeNodeKeys::keys(),
        NodeFiles::keys(),
        StorageKeys::keys(),
        AdmissionKeys::keys(),
        SchedulerKeys::keys(),
        Breakdowns::keys(),
    ]
    .concat()
}

#[derive(Clone, Debug, Default)]
pub struct NodeSettings {
    pub storage: Option<Size>,
    pub most_bundles: Option<u64>,
    pub admission: Option<Factory<dyn DropPolicy>>,
    pub scheduler: Option<Factory<dyn Scheduler>>,
    pub(super) breakdowns: Breakdowns,
    /// When the node is down, in order. Its links have these spans among their outages.
    pub failures: Vec<Range<Time>>,
    /// The shared HDTN config under the node's own, which [`Scenario::hdtn_config`](super::Scenario::hdtn_config) completes.
    pub hdtn_config: ConfigFile,
    pub own_config: Option<Arc<OwnConfig>>,
    /// Only programs with ducts of their own run there, and no HDTN.
    pub is_application: bool,
    /// The node's own build.
    pub router: Option<RouterKey>,
    pub disk: Option<Size>,
    pub disk_delay: Time,
    /// In order of time.
    pub kills: Vec<Kill>,
    pub skew: Skew,
}

impl NodeSettings {
    /// How full the node is, by whichever of its limits is nearer. `None` if it has none.
    pub fn load(&self, bundles: usize, bytes: u128) -> Option<f64> {
        let shares = [(bytes as f64, self.storage.map(|size| size.0)), (bundles as f64, self.most_bundles)];
        shares.into_iter().filter_map(|(held, limit)| Some(held / limit?.max(1) as f64)).reduce(f64::max)
    }

    pub fn is_down(&self, time: Time) -> bool {
        self.down_until(time).is_some()
    }

    /// When the node is repaired, if it is down at `time`.
    pub fn down_until(&self, time: Time) -> Option<Time> {
        let next = self.failures.get(self.failures.partition_point(|it| it.end <= time));
        next.filter(|it| it.start <= time).map(|it| it.end)
    }
}

/// The number that the scenario gives each name, which is needed before the plan is read.
pub(super) fn read_numbers(top: &Section) -> Result<BTreeMap<String, u64>, Problem> {
    let (mut numbers, mut named) = (BTreeMap::new(), HashSet::new());
    for section in top.sections("node", &keys())? {
        let Some(name) = section.get("name") else { continue };
        let number = section.require("id", "give the number that this name stands for")?.whole()?;
        let is_named = !named.insert(number);
        name.refuse_if(
            is_named,
            format_args!("node {number} has a name already"),
            "give each name its own id",
        )?;
        let is_taken = numbers.insert(name.text()?.to_owned(), number).is_some();
        name.refuse_if(is_taken, "another node has this name", "give each its own")?;
    }
    Ok(numbers)
}

pub(super) fn read(
    sections: &[Section],
    layout: &[Layout],
    network: &Network,
    folder: &Path,
) -> Result<Vec<NodeSettings>, Problem> {
    let is_only_placed =
        |id: NodeId| network.index_of(id).is_none() && layout.iter().any(|it| it.node == id.0);
    let mut nodes = vec![NodeSettings::default(); network.nodes.len()];
    let mut seen = HashSet::new();
    let mut sections = Vec::from_iter(sections);
    // An entry for all is for those that have none of their own.
    let is_for_all = |section: &Section| section.get("id").is_some_and(|id| id.means_all(network));
    sections.sort_by_key(|section| !is_for_all(section));
    for section in sections {
        let StorageKeys { storage, bundles } = Keys::read(section)?;
        let WholeNodeKeys { router, disk, disk_delay } = Keys::read(section)?;
        let settings = NodeSettings {
            storage,
            most_bundles: bundles,
            admission: admission::read(section)?,
            scheduler: scheduler::read(section)?,
            breakdowns: Breakdowns::checked(section)?,
            router: router.map(|field| RouterKey::of_field(&field, folder)).transpose()?,
            disk,
            disk_delay,
            ..NodeSettings::default()
        };
        let NameKeys { id, name } = Keys::read(section)?;
        let is_unknown = |name: &&Field| !name.text().is_ok_and(|it| !network.named(it).is_empty());
        let only_names = name.is_some() && section.members().len() == 2;
        match name.as_ref().filter(is_unknown) {
            // A node that has a place in the picture need have no contact yet.
            Some(_) if only_names && id.whole().is_ok_and(|id| is_only_placed(NodeId(id))) => continue,
            Some(name) => return Err(name.problem("the plan has no node of this name", listing(network))),
            None if only_names => {
                id.node(network)?;
                continue;
            }
            None => {}
        }
        for node in id.nodes(network)? {
            let is_new = seen.insert((node, id.means_all(network)));
            id.refuse_if(!is_new, "this node has an entry already", "merge the two")?;
            // One that only names its node or its files leaves it the settings for all.
            let besides = ["name", "hdtn_config", "bpsec_config", "folder"]
                .iter()
                .filter(|it| section.get(it).is_some())
                .count();
            if besides == 0 || section.members().len() > 1 + besides {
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

impl Field<'_> {
    /// The nodes that a node, a list of nodes, or `"all"` stands for.
    pub fn nodes(&self, network: &Network) -> Result<Vec<NodeIndex>, Problem> {
        if self.means_all(network) {
            return Ok((0..network.nodes.len()).collect());
        }
        self.elements().iter().map(|element| element.node(network)).collect()
    }

    pub(super) fn means_all(&self, network: &Network) -> bool {
        self.text() == Ok("all") && network.named("all").is_empty()
    }

    /// A node of the plan, by its number or its name.
    pub(super) fn node(&self, network: &Network) -> Result<NodeIndex, Problem> {
        let not_a_node = |_| self.problem("this is not a node's number or name", listing(network));
        let text = self.scalar().map_err(not_a_node)?.trim();
        let node = match *network.named(text) {
            [] => self.whole().ok().map(NodeId),
            [node] => Some(node),
            _ => return Err(self.problem("several nodes have this name", "give the node's number")),
        };
        let unknown = || self.problem(format!("the plan has no node {}", excerpt(text)), listing(network));
        node.and_then(|node| network.index_of(node)).ok_or_else(unknown)
    }
}
