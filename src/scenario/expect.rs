//! `[expect]`: what a run must show.

use std::fmt;

use super::Flow;
use crate::finding_kind::FindingKind;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::plan::Network;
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
pub enum Demand {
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
    pub demand: Demand,
}

pub(super) fn read(top: &Section, network: &Network, flows: &[Flow]) -> Result<Vec<Expectation>, Problem> {
    let Some(field) = top.get("expect") else { return Ok(Vec::new()) };
    let keys =
        |more: &[&'static str]| [&METRICS.map(|(key, _)| key)[..], &["latency", "path"], more].concat();
    let whole = field.section(&keys(&["flow", "no_finding"]))?;
    let mut expectations = read_demands(&whole, network, (0..flows.len()).collect())?;
    if let Some(field) = whole.get("no_finding") {
        let names = field.elements().into_iter().map(|element| element.one_of(&FindingKind::NAMES));
        let kinds: Vec<_> =
            names.filter_map(|name| name.map(FindingKind::named).transpose()).collect::<Result<_, _>>()?;
        if kinds.is_empty() {
            return Err(field.problem("this could never fail", "name a kind of finding, such as \"loop\""));
        }
        let (key, demand) = (field.key().to_owned(), Demand::NoFinding(kinds));
        expectations.push(Expectation { key, flows: Vec::new(), demand });
    }
    for section in whole.sections("flow", &keys(&["from", "to"]))? {
        let from = section.read("from", |field| field.node(network))?;
        let to = section.read("to", |field| field.node(network))?;
        let matches =
            |flow: &Flow| from.is_none_or(|node| node == flow.from) && to.is_none_or(|node| node == flow.to);
        let chosen: Vec<_> = (0..flows.len()).filter(|&position| matches(&flows[position])).collect();
        if chosen.is_empty() {
            return Err(section.field().problem("no traffic goes this way", "change `from` or `to`"));
        }
        let demands = read_demands(&section, network, chosen)?;
        if demands.is_empty() {
            return Err(section.field().problem("this could never fail", "add a key such as `delivered`"));
        }
        expectations.extend(demands);
    }
    Ok(expectations)
}

fn read_demands(
    section: &Section,
    network: &Network,
    flows: Vec<usize>,
) -> Result<Vec<Expectation>, Problem> {
    let mut expectations = Vec::new();
    let mut add = |field: &Field, demand| {
        expectations.push(Expectation { key: field.key().to_owned(), flows: flows.clone(), demand });
    };
    for (key, metric) in METRICS {
        if let Some(field) = section.get(key) {
            add(&field, Demand::Count(metric, Bounds::read(&field, Field::whole)?));
        }
    }
    if let Some(field) = section.get("latency") {
        add(&field, Demand::Latency(Bounds::read(&field, Field::time)?));
    }
    if let Some(field) = section.get("path") {
        let nodes = field.elements().into_iter().map(|element| Ok(network.nodes[element.node(network)?]));
        add(&field, Demand::Path(nodes.collect::<Result<_, Problem>>()?));
    }
    Ok(expectations)
}

impl<T: Copy + Ord> Bounds<T> {
    fn read<'a>(field: &Field<'a>, read: fn(&Field<'a>) -> Result<T, Problem>) -> Result<Self, Problem> {
        if !field.is_table() {
            let exact = Some(read(field)?);
            return Ok(Self { min: exact, max: exact });
        }
        let section = field.section(&["min", "max"])?;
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
