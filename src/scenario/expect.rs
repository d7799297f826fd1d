//! `[expect]`: what a run must show.

use std::fmt;

use super::programs::{self, ExpectedKeys};
use super::router_checks::{self, DecisionKeys, RouterKeys, kind_of_decision};
use super::{Flow, Program, ProgramCheck, RouterCheck, node_checks};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{
    ANY_COUNT, KeySpec, Keys, Shape, ValueForm, sections, table, table_of, time, unread, whole,
};
use crate::plan::Network;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{NodeId, Time};

const NEVER_FAILS: &str = "this could never fail";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Created,
    Delivered,
    Dropped,
    Pending,
    Loops,
}

/// The least and the greatest value that is allowed.
#[derive(Clone, Copy, Debug)]
pub struct Bounds<T> {
    min: Option<T>,
    max: Option<T>,
}

/// What must hold of a run. A condition on delivered bundles fails if there are none.
#[derive(Clone, Debug)]
pub enum Condition {
    Count(Metric, Bounds<u64>),
    /// Every delivered bundle has a latency within these bounds.
    Latency(Bounds<Time>),
    /// Every delivered bundle has taken this path.
    Path(Vec<NodeId>),
    /// There is no finding of these kinds, as `validate` would judge the run's routers.
    NoFinding(Vec<FindingKind>),
    /// This node's router passes a check when it runs alone, with no traffic.
    OfRouter(NodeId, RouterCheck),
    /// The program at this position passes a check.
    OfProgram(usize, ProgramCheck),
    /// Real nodes have at most so many faults of this kind, or of all kinds together.
    NodeFaults(Option<FindingKind>, u64),
    MeanLatency(Bounds<Time>),
    Retransmissions(Bounds<u64>),
}

#[derive(Clone, Debug)]
pub struct Expectation {
    pub key: String,
    /// The positions of the flows that the condition is about.
    pub flows: Vec<usize>,
    pub condition: Condition,
}

table! {
    struct CountBounds {
        min: Option<u64> = whole(ANY_COUNT), "At least";
        max: Option<u64> = whole(ANY_COUNT), "At most";
    }

    struct TimeBounds {
        min: Option<Time> = time(), "At least";
        max: Option<Time> = time(), "At most";
    }

    struct ConditionKeys<'a> {
        created: Option<(Condition, Field<'a>)> = count(Metric::Created), "So many bundles";
        delivered: Option<(Condition, Field<'a>)> = count(Metric::Delivered), "So many bundles";
        dropped: Option<(Condition, Field<'a>)> = count(Metric::Dropped), "So many bundles";
        pending: Option<(Condition, Field<'a>)> = count(Metric::Pending), "So many bundles";
        loops: Option<(Condition, Field<'a>)> = count(Metric::Loops), "So many bundles came back to a node";
        latency: Option<(Condition, Field<'a>)> = times().map(Condition::Latency).placed(), "Of every delivered bundle";
        path: Option<Field<'a>> = unread(Shape::Node.list()), "Of every delivered bundle";
    }

    struct FlowChoice<'a> {
        from: Option<Field<'a>> = unread(Shape::Node), "The source";
        to: Option<Field<'a>> = unread(Shape::Node), "The destination";
    }

    struct RunKeys<'a> {
        flow: Vec<Section<'a>> = sections(|| [ConditionKeys::keys(), FlowChoice::keys()].concat()),
            "The same, for some flows alone", or vec![];
        no_finding: Option<(Vec<FindingKind>, Field<'a>)> = kind_of_decision().or_list().placed(),
            "Kinds of finding that no router may have";
        router: Vec<Section<'a>> = sections(RouterKeys::keys), "Limits on what one router uses", or vec![];
        decision: Vec<Section<'a>> = sections(DecisionKeys::keys), "A decision that must be sound", or vec![];
        program: Vec<Section<'a>> = sections(ExpectedKeys::keys), "What programs must print and exit with", or vec![];
        node_faults: Vec<Expectation> = node_checks::form(), "At most so many faults of real nodes, in all or by kind", or vec![];
        mean_latency: Option<(Condition, Field<'a>)> = times().map(Condition::MeanLatency).placed(), "Of the delivered bundles";
        retransmissions: Option<(Condition, Field<'a>)> = counts().map(Condition::Retransmissions).placed(), "So many, as in the summary";
    }
}

fn counts<'a>() -> ValueForm<'a, Bounds<u64>> {
    let range = table_of().and_then(|CountBounds { min, max }, field| Bounds { min, max }.check(field));
    whole(ANY_COUNT).map(Bounds::exactly).or_table(range)
}

fn times<'a>() -> ValueForm<'a, Bounds<Time>> {
    let range = table_of().and_then(|TimeBounds { min, max }, field| Bounds { min, max }.check(field));
    time().map(Bounds::exactly).or_table(range)
}

fn count<'a>(metric: Metric) -> ValueForm<'a, (Condition, Field<'a>)> {
    counts().map(move |it| Condition::Count(metric, it)).placed()
}

pub(super) fn keys() -> Vec<KeySpec> {
    [ConditionKeys::keys(), RunKeys::keys()].concat()
}

pub(super) fn read(
    field: Option<Field>,
    network: &Network,
    flows: &[Flow],
    programs: &[Program],
    duration: Time,
) -> Result<Vec<Expectation>, Problem> {
    let Some(whole) = field.map(|it| it.section(&keys())).transpose()? else { return Ok(Vec::new()) };
    let mut expectations = read_conditions(&whole, network, (0..flows.len()).collect())?;
    let RunKeys { flow, no_finding, router, decision, program, node_faults, mean_latency, retransmissions } =
        Keys::read(&whole)?;
    if let Some((kinds, field)) = &no_finding {
        field.refuse_if(kinds.is_empty(), NEVER_FAILS, "name a kind of finding, such as \"loop\"")?;
    }
    let no_finding = no_finding.map(|(kinds, field)| (Condition::NoFinding(kinds), field));
    for (condition, field) in [no_finding, mean_latency, retransmissions].into_iter().flatten() {
        expectations.push(Expectation { key: field.key().to_owned(), flows: Vec::new(), condition });
    }
    expectations.extend(node_faults);
    for section in flow {
        let FlowChoice { from, to } = Keys::read(&section)?;
        let node = |end: Option<Field>| end.map(|field| field.node(network)).transpose();
        let (from, to) = (node(from)?, node(to)?);
        let matches =
            |flow: &Flow| from.is_none_or(|node| node == flow.from) && to.is_none_or(|node| node == flow.to);
        let chosen: Vec<_> = (0..flows.len()).filter(|&position| matches(&flows[position])).collect();
        section.refuse_if(chosen.is_empty(), "no traffic goes this way", "change `from` or `to`")?;
        let conditions = read_conditions(&section, network, chosen)?;
        section.refuse_if(conditions.is_empty(), NEVER_FAILS, "add a key such as `delivered`")?;
        expectations.extend(conditions);
    }
    for section in router {
        expectations.extend(router_checks::read_limits(&section, network)?);
    }
    for section in decision {
        expectations.push(router_checks::read_decision(&section, network, duration)?);
    }
    for section in program {
        expectations.extend(programs::read_expected(&section, network, programs)?);
    }
    Ok(expectations)
}

fn read_conditions(
    section: &Section,
    network: &Network,
    flows: Vec<usize>,
) -> Result<Vec<Expectation>, Problem> {
    let ConditionKeys { created, delivered, dropped, pending, loops, latency, path } = Keys::read(section)?;
    let mut given =
        Vec::from_iter([created, delivered, dropped, pending, loops, latency].into_iter().flatten());
    if let Some(field) = path {
        let nodes = field.elements().into_iter().map(|element| Ok(network.nodes[element.node(network)?]));
        given.push((Condition::Path(nodes.collect::<Result<_, Problem>>()?), field));
    }
    let expect = |(condition, field): (_, Field)| Expectation {
        key: field.key().into(),
        flows: flows.clone(),
        condition,
    };
    Ok(given.into_iter().map(expect).collect())
}

impl<T: Copy + Ord> Bounds<T> {
    fn exactly(value: T) -> Self {
        Self { min: Some(value), max: Some(value) }
    }

    fn check(self, field: &Field) -> Result<Self, Problem> {
        field.refuse_if(self.min.or(self.max).is_none(), NEVER_FAILS, "give `min`, `max` or both")?;
        field.refuse_if(self.max.is_some() && self.min > self.max, "`min` is above `max`", "swap them")?;
        Ok(self)
    }

    pub fn most(&self) -> Option<T> {
        self.max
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
