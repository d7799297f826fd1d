//! `[expect]`: what a run must show.

use std::fmt;

use super::Flow;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::plan::Network;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Created,
    Delivered,
    Dropped,
    Pending,
    Loops,
}

const METRICS: [(&str, Metric); 5] = [
    ("created", Metric::Created),
    ("delivered", Metric::Delivered),
    ("dropped", Metric::Dropped),
    ("pending", Metric::Pending),
    ("loops", Metric::Loops),
];

/// Both ends count.
#[derive(Clone, Copy, Debug)]
pub struct Bounds<T> {
    min: Option<T>,
    max: Option<T>,
}

/// Those about delivered bundles fail if there are none.
#[derive(Clone, Debug)]
pub enum Condition {
    Count(Metric, Bounds<u64>),
    /// Of every delivered bundle.
    Latency(Bounds<Time>),
    /// Of every delivered bundle.
    Path(Vec<NodeId>),
    /// Of these kinds, as `validate` would judge the run's routers.
    NoFinding(Vec<FindingKind>),
}

#[derive(Clone, Debug)]
pub struct Expectation {
    pub key: String,
    /// The positions of the flows that it is about.
    pub flows: Vec<usize>,
    pub condition: Condition,
}

fn bound_keys(shape: Shape) -> Vec<Key> {
    vec![key("min", shape.clone(), "At least"), key("max", shape, "At most")]
}

fn condition_keys() -> Vec<Key> {
    let counts = METRICS.map(|(name, metric)| {
        let about =
            if metric == Metric::Loops { "So many bundles came back to a node" } else { "So many bundles" };
        key(name, Shape::Either(vec![Shape::Whole, Shape::Table(|| bound_keys(Shape::Whole))]), about)
    });
    let latency = Shape::Either(vec![Shape::Quantity, Shape::Table(|| bound_keys(Shape::Quantity))]);
    let others = [
        key("latency", latency, "Of every delivered bundle"),
        key("path", Shape::Node.list(), "Of every delivered bundle"),
    ];
    [&counts[..], &others].concat()
}

fn flow_keys() -> Vec<Key> {
    [
        condition_keys(),
        vec![key("from", Shape::Node, "The source"), key("to", Shape::Node, "The destination")],
    ]
    .concat()
}

pub(super) fn keys() -> Vec<Key> {
    let own = vec![
        key("flow", Shape::tables(flow_keys), "The same, for some flows alone"),
        key(
            "no_finding",
            Shape::one_of(&FindingKind::NAMES).or_list(),
            "Kinds of finding that no router may have",
        ),
    ];
    [condition_keys(), own].concat()
}

pub(super) fn read(top: &Section, network: &Network, flows: &[Flow]) -> Result<Vec<Expectation>, Problem> {
    let Some(field) = top.get("expect") else { return Ok(Vec::new()) };
    let whole = field.section(&keys())?;
    let mut expectations = read_conditions(&whole, network, (0..flows.len()).collect())?;
    if let Some(field) = whole.get("no_finding") {
        let names = field.elements().into_iter().map(|element| element.one_of(&FindingKind::NAMES));
        let kinds: Vec<_> =
            names.filter_map(|name| name.map(FindingKind::named).transpose()).collect::<Result<_, _>>()?;
        if kinds.is_empty() {
            return Err(field.problem("this could never fail", "name a kind of finding, such as \"loop\""));
        }
        let (key, condition) = (field.key().to_owned(), Condition::NoFinding(kinds));
        expectations.push(Expectation { key, flows: Vec::new(), condition });
    }
    for section in whole.sections("flow", &flow_keys())? {
        let from = section.read("from", |field| field.node(network))?;
        let to = section.read("to", |field| field.node(network))?;
        let matches =
            |flow: &Flow| from.is_none_or(|node| node == flow.from) && to.is_none_or(|node| node == flow.to);
        let chosen: Vec<_> = (0..flows.len()).filter(|&position| matches(&flows[position])).collect();
        if chosen.is_empty() {
            return Err(section.field().problem("no traffic goes this way", "change `from` or `to`"));
        }
        let conditions = read_conditions(&section, network, chosen)?;
        if conditions.is_empty() {
            return Err(section.field().problem("this could never fail", "add a key such as `delivered`"));
        }
        expectations.extend(conditions);
    }
    Ok(expectations)
}

fn read_conditions(
    section: &Section,
    network: &Network,
    flows: Vec<usize>,
) -> Result<Vec<Expectation>, Problem> {
    let mut expectations = Vec::new();
    let mut add = |field: &Field, condition| {
        expectations.push(Expectation { key: field.key().to_owned(), flows: flows.clone(), condition });
    };
    for (key, metric) in METRICS {
        if let Some(field) = section.get(key) {
            add(&field, Condition::Count(metric, Bounds::read(&field, Field::whole)?));
        }
    }
    if let Some(field) = section.get("latency") {
        add(&field, Condition::Latency(Bounds::read(&field, Field::time)?));
    }
    if let Some(field) = section.get("path") {
        let nodes = field.elements().into_iter().map(|element| Ok(network.nodes[element.node(network)?]));
        add(&field, Condition::Path(nodes.collect::<Result<_, Problem>>()?));
    }
    Ok(expectations)
}

impl<T: Copy + Ord> Bounds<T> {
    fn read<'a>(field: &Field<'a>, read: fn(&Field<'a>) -> Result<T, Problem>) -> Result<Self, Problem> {
        if !field.is_table() {
            let exact = Some(read(field)?);
            return Ok(Self { min: exact, max: exact });
        }
        let section = field.section(&bound_keys(Shape::Quantity))?;
        match (section.read("min", read)?, section.read("max", read)?) {
            (None, None) => Err(field.problem("this could never fail", "give `min`, `max` or both")),
            (Some(min), Some(max)) if min > max => Err(field.problem("`min` is above `max`", "swap them")),
            (min, max) => Ok(Self { min, max }),
        }
    }

    pub fn contains(&self, value: T) -> bool {
        self.min.is_none_or(|min| min <= value) && self.max.is_none_or(|max| value <= max)
    }
}

impl<T: fmt::Display + Eq> fmt::Display for Bounds<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.min, &self.max) {
            (Some(min), Some(max)) if min == max => write!(f, "{min}"),
            (Some(min), Some(max)) => write!(f, "{min} to {max}"),
            (Some(min), None) => write!(f, "at least {min}"),
            (None, Some(max)) => write!(f, "at most {max}"),
            (None, None) => f.write_str("anything"),
        }
    }
}
