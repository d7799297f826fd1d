//! `[[expect.router]]` and `[[expect.decision]]`: what must hold of one node's router, whatever the traffic.

use super::finding_kind::FindingKind;
use super::{Condition, Expectation, Scenario};
use crate::input::Problem;
use crate::input::document::Value;
use crate::input::field::{Field, Section};
use crate::input::keys::{
    ANY_COUNT, ANY_SIZE, Keys, Shape, ValueForm, size, table, time, unread, variant, whole,
};
use crate::plan::Network;
use crate::units::{NodeId, Size, Time};

/// The most of something that a router may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResourceLimit {
    Cpu(Time),
    Memory(Size),
    MemoryGrowth(Size),
    OpenFiles(u64),
    OpenFilesGrowth(u64),
}

/// What a node does for one destination or link at one moment, which must be no fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SoundDecision {
    pub destination: NodeId,
    pub time: Time,
    /// The one kind of fault that counts. Otherwise all do that lose or delay a bundle.
    pub kind: Option<FindingKind>,
    /// The delay that is still no fault, if that is not the usual tolerance.
    pub delay: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RouterCheck {
    Uses(ResourceLimit),
    Decides(SoundDecision),
}

type Limit<'a> = Option<(ResourceLimit, Field<'a>)>;

table! {
    pub(super) struct RouterKeys<'a> {
        node: Field<'a> = unread(Shape::Node), "Whose router", required "name a node";
        cpu: Limit<'a> = time().map(ResourceLimit::Cpu).placed(), "The most CPU time";
        memory: Limit<'a> = size(ANY_SIZE).map(ResourceLimit::Memory).placed(), "The most memory";
        memory_growth: Limit<'a> = size(ANY_SIZE).map(ResourceLimit::MemoryGrowth).placed(),
            "The most steady growth of its memory";
        open_files: Limit<'a> = whole(ANY_COUNT).map(ResourceLimit::OpenFiles).placed(), "The most open files";
        open_files_growth: Limit<'a> = whole(ANY_COUNT).map(ResourceLimit::OpenFilesGrowth).placed(),
            "The most steady growth of its open files";
    }

    pub(super) struct DecisionKeys<'a> {
        node: Field<'a> = unread(Shape::Node), "Whose router", required "name a node";
        destination: Field<'a> = unread(Shape::Node), "The destination, or a link's far end", required "name a node";
        time: (Time, Field<'a>) = time().placed(), "When", required "give the moment of the decision";
        kind: Option<FindingKind> = kind_of_decision(), "The one kind of finding that counts";
        delay: Option<Time> = time(), "The delay that is still no fault";
    }
}

/// A kind of finding that a router's words can show.
pub(super) fn kind_of_decision<'a>() -> ValueForm<'a, FindingKind> {
    let remedy = "give `memory_growth` or `open_files_growth` in [[expect.router]]";
    variant()
        .unless(|kind: &FindingKind| kind.is_leak(), "a leak does not show in a router's decisions", remedy)
        .unless(
            |kind| FindingKind::OF_NODES.contains(kind),
            "this is a fault of a whole node",
            "give it in `node_faults`",
        )
}

pub(super) fn read_limits(section: &Section, network: &Network) -> Result<Vec<Expectation>, Problem> {
    let RouterKeys { node, cpu, memory, memory_growth, open_files, open_files_growth } = Keys::read(section)?;
    let node = network.nodes[node.node(network)?];
    let limits = [cpu, memory, memory_growth, open_files, open_files_growth].into_iter().flatten();
    let all =
        Vec::from_iter(limits.map(|(limit, field)| expectation(field.key(), node, RouterCheck::Uses(limit))));
    section.refuse_if(all.is_empty(), "this could never fail", "add a key such as `memory`")?;
    Ok(all)
}

pub(super) fn read_decision(
    section: &Section,
    network: &Network,
    duration: Time,
) -> Result<Expectation, Problem> {
    let DecisionKeys { node, destination: far_end, time: (time, moment), kind, delay } = Keys::read(section)?;
    let (node, destination) = (network.nodes[node.node(network)?], network.nodes[far_end.node(network)?]);
    let is_of_link = kind.is_some_and(FindingKind::is_of_link);
    far_end.refuse_if(node == destination, "a node decides nothing for itself", "name another node")?;
    let lacks_link = is_of_link && network.link_between(node, destination).is_none();
    far_end.refuse_if(lacks_link, "the node has no link to it", "name a neighbour")?;
    let is_over = time > duration || (time == duration && !is_of_link);
    moment.refuse_if(is_over, "the run is over by then", "give an earlier time, or a longer `duration`")?;
    section.only_if(
        kind.is_none_or(FindingKind::shows_in_bundles),
        &["delay"],
        "a kind that delays bundles",
    )?;
    let key = moment.key().trim_end_matches(".time");
    Ok(expectation(key, node, RouterCheck::Decides(SoundDecision { destination, time, kind, delay })))
}

fn expectation(key: &str, node: NodeId, check: RouterCheck) -> Expectation {
    Expectation { key: key.to_owned(), flows: Vec::new(), condition: Condition::OfRouter(node, check) }
}

impl Scenario {
    /// Each with its key and its node.
    pub fn router_checks(&self) -> impl Iterator<Item = (&str, NodeId, RouterCheck)> {
        self.expectations.iter().filter_map(|it| match it.condition {
            Condition::OfRouter(node, check) => Some((&*it.key, node, check)),
            _ => None,
        })
    }
}

impl RouterCheck {
    pub fn limits_growth(self) -> bool {
        matches!(self, Self::Uses(ResourceLimit::MemoryGrowth(_) | ResourceLimit::OpenFilesGrowth(_)))
    }

    /// The key to which it is added, and its table.
    pub(super) fn entry(self, node: NodeId) -> (&'static str, Value) {
        let node = ("node", Some(Value::number(node)));
        match self {
            Self::Uses(limit) => {
                let (key, value) = match limit {
                    ResourceLimit::Cpu(time) => ("cpu", Value::number(time)),
                    ResourceLimit::Memory(size) => ("memory", Value::number(size)),
                    ResourceLimit::MemoryGrowth(size) => ("memory_growth", Value::number(size)),
                    ResourceLimit::OpenFiles(count) => ("open_files", Value::number(count)),
                    ResourceLimit::OpenFilesGrowth(count) => ("open_files_growth", Value::number(count)),
                };
                ("expect.router.+", Value::table([node, (key, Some(value))]))
            }
            Self::Decides(SoundDecision { destination, time, kind, delay }) => (
                "expect.decision.+",
                Value::table([
                    node,
                    ("destination", Some(Value::number(destination))),
                    ("time", Some(Value::number(time))),
                    ("kind", kind.map(|kind| Value::text(kind.name()))),
                    ("delay", delay.map(Value::number)),
                ]),
            ),
        }
    }
}
