//! The ways in which the program changes a scenario. Each is an edit of one key, so it can also be saved.

use std::ops::Range;
use std::sync::Arc;

use super::finding_kind::FindingKind;
use super::{EngineKind, OutageReport, Scenario, ScriptedEvent};
use crate::input::Source;
use crate::input::document::{Document, Item, Origin, Value};
use crate::input::field::Field;
use crate::plan::ContactPlan;
use crate::units::{NodeId, Size, Time};

#[derive(Clone, Debug)]
pub enum Change {
    Plan(PlanFile),
    Seed(u64),
    Duration(Time),
    Engine(EngineKind),
    Traffic(AddedFlow),
    /// An outage from one node to another, where `None` is all nodes. It lasts if it ends at `Time::NEVER`.
    Outage {
        ends: [Option<NodeId>; 2],
        span: Range<Time>,
        told: OutageReport,
    },
    /// Ends the outage at this position among the scenario's.
    EndOutage {
        position: usize,
        time: Time,
    },
    RemoveOutage {
        position: usize,
    },
    Upload {
        time: Time,
        plan: PlanFile,
    },
    RouterEvent(ScriptedEvent),
    AvoidFullFor(Time),
    /// Takes the place of all that was expected.
    Expect(Expected),
    ExpectOfRouter(NodeId, super::RouterCheck),
    /// Any other key, as `--set` would name it, with its new value, or `None` if it goes.
    Key(String, Option<Value>),
}

#[derive(Clone, Debug)]
pub enum PlanFile {
    /// The path of a file, from the scenario's folder.
    OnDisk(String),
    /// A text that no file has yet, with a name for it.
    Unsaved(String, Source),
    /// A plan that has been read already, with a name for it.
    Read(String, Arc<ContactPlan>),
}

/// Bundles that are created together. What is `None` has a scenario's default.
#[derive(Clone, Copy, Debug, Default)]
pub struct AddedFlow {
    pub from: NodeId,
    pub to: NodeId,
    pub start: Time,
    pub size: Option<Size>,
    pub count: Option<u64>,
    pub priority: Option<u64>,
    pub lifetime: Option<Time>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Expected {
    pub delivered: Option<u64>,
    pub most_latency: Option<Time>,
    pub loops: Option<u64>,
    pub no_finding: Option<FindingKind>,
}

impl PlanFile {
    pub fn name(&self) -> &str {
        let (Self::OnDisk(name) | Self::Unsaved(name, _) | Self::Read(name, _)) = self;
        name
    }
}

fn number(number: impl std::fmt::Display) -> Option<Value> {
    Some(Value::number(number))
}

impl Change {
    pub fn thread_order(seed: u64) -> Self {
        Self::Key("thread_order".to_owned(), number(seed))
    }

    /// The key that it concerns, as `--set` would name it, and its new value, or `None` if it goes.
    pub fn edit(&self) -> (String, Option<Value>) {
        let (key, value) = match *self {
            Self::Plan(ref plan) => ("plan", Value::text(plan.name())),
            Self::Key(ref key, ref value) => return (key.clone(), value.clone()),
            Self::Seed(seed) => ("seed", Value::number(seed)),
            Self::Duration(time) => ("duration", Value::number(time)),
            Self::Engine(engine) => ("node_model", Value::text(engine.node_model())),
            Self::Traffic(it) => (
                "traffic.+",
                Value::table([
                    ("from", number(it.from)),
                    ("to", number(it.to)),
                    ("start", number(it.start)),
                    ("size", it.size.and_then(number)),
                    ("count", it.count.and_then(number)),
                    ("priority", it.priority.and_then(number)),
                    ("lifetime", it.lifetime.and_then(number)),
                ]),
            ),
            Self::Outage { ends, ref span, told } => {
                let [from, to] = ends.map(|end| end.map_or(Some(Value::text("all")), number));
                let end = number(span.end).filter(|_| span.end != Time::NEVER);
                let told = (told != OutageReport::default()).then(|| Value::text(told.name()));
                (
                    "outage.+",
                    Value::table([
                        ("from", from),
                        ("to", to),
                        ("start", number(span.start)),
                        ("end", end),
                        ("told_by", told),
                    ]),
                )
            }
            Self::EndOutage { position, time } => return (format!("outage.{position}.end"), number(time)),
            Self::RemoveOutage { position } => return (format!("outage.{position}"), None),
            Self::Upload { time, ref plan } => {
                ("upload.+", Value::table([("time", number(time)), ("plan", Some(Value::text(plan.name())))]))
            }
            Self::RouterEvent(ScriptedEvent { node, time, message }) => {
                let full = message.full_neighbour().and_then(number);
                let event = Some(Value::text(message.name()));
                (
                    "router_event.+",
                    Value::table([
                        ("node", number(node)),
                        ("time", number(time)),
                        ("event", event),
                        ("neighbour", full),
                    ]),
                )
            }
            Self::AvoidFullFor(time) => ("custody.avoid_full_for", Value::number(time)),
            Self::ExpectOfRouter(node, check) => check.entry(node),
            Self::Expect(it) => {
                let list = |kind: FindingKind| {
                    Value::List(vec![Item { value: Value::text(kind.name()), origin: Origin::Program }])
                };
                (
                    "expect",
                    Value::table([
                        ("delivered", it.delivered.and_then(number)),
                        ("latency", it.most_latency.map(|most| Value::table([("max", number(most))]))),
                        ("loops", it.loops.and_then(number)),
                        ("no_finding", it.no_finding.map(list)),
                    ]),
                )
            }
        };
        (key.to_owned(), Some(value))
    }

    pub fn plan(&self) -> Option<&PlanFile> {
        if let Self::Plan(plan) | Self::Upload { plan, .. } = self { Some(plan) } else { None }
    }

    pub(super) fn apply(&self, document: &mut Document) {
        if let Self::RemoveOutage { position } = *self {
            document.remove("outage", position);
        } else if let Self::Key(key, None) = self {
            document.remove_key(key);
        } else if let Self::Engine(EngineKind::Whole) = self {
            // The router's spec says this, and `node_model` stays as it is for other routers.
        } else if let (key, Some(value)) = self.edit() {
            document.put(&key, value);
        }
    }

    /// The text that adds them all to a scenario file.
    pub fn all_to_toml(changes: &[Self]) -> String {
        let mut document = Document::empty();
        changes.iter().for_each(|change| change.apply(&mut document));
        document.to_string()
    }
}

impl Scenario {
    /// The position and the span of each `[[outage]]` that has just these ends, where `None` is all nodes.
    pub fn outages_between(&self, ends: [Option<NodeId>; 2]) -> Vec<(usize, Range<Time>)> {
        let network = &self.network;
        let means = |field: Field, end: Option<NodeId>| match end {
            Some(node) => field.node(network).is_ok_and(|index| network.nodes[index] == node),
            None => field.means_all(network),
        };
        let span_of = |(position, entry): (usize, Field)| {
            let time = |key| entry.member(key)?.time().ok();
            let span = time("start").unwrap_or_default()..time("end").unwrap_or(Time::NEVER);
            (means(entry.member("from")?, ends[0]) && means(entry.member("to")?, ends[1]))
                .then_some((position, span))
        };
        let entries = self.recipe.root().member("outage").map(|list| list.elements()).unwrap_or_default();
        entries.into_iter().enumerate().filter_map(span_of).collect()
    }
}
