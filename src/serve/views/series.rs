//! One figure of a run over time.

use serde_json::{Value, json};

use crate::input::{Problem, excerpt};
use crate::serve::record::{Record, Sample};
use crate::units::NodeId;

const NAMES: &str =
    "created, delivered, dropped, pending, latency, waiting[:NODE], stored[:NODE] or load:FROM:TO";

pub enum Series {
    Count(fn(&Sample) -> u64),
    Latency,
    /// The bundles that wait at one node, or at all nodes.
    Waiting(Option<NodeId>),
    /// The bytes that one node stores, or all nodes.
    Stored(Option<NodeId>),
    Load(NodeId, NodeId),
}

impl Series {
    pub fn named(name: &str) -> Result<Self, Problem> {
        let mut parts = name.split(':');
        let (kind, nodes) =
            (parts.next(), parts.map(|it| it.parse().ok().map(NodeId)).collect::<Option<Vec<_>>>());
        Ok(match (kind.unwrap_or_default(), nodes.as_deref()) {
            ("created", Some([])) => Self::Count(|it| it.counts.created),
            ("delivered", Some([])) => Self::Count(|it| it.counts.delivered),
            ("dropped", Some([])) => Self::Count(|it| it.counts.dropped),
            ("pending", Some([])) => Self::Count(|it| it.counts.pending),
            ("latency", Some([])) => Self::Latency,
            ("waiting", Some(node @ ([] | [_]))) => Self::Waiting(node.first().copied()),
            ("stored", Some(node @ ([] | [_]))) => Self::Stored(node.first().copied()),
            ("load", Some(&[from, to])) => Self::Load(from, to),
            _ => {
                return Err(Problem::new(
                    "figure",
                    format!("there is no `{}`", excerpt(name)),
                    format!("give {NAMES}"),
                ));
            }
        })
    }

    /// The series' values at each sample and at this moment; `null` where it has none.
    pub fn of(&self, record: &Record) -> Value {
        let network = &record.scenario.network;
        let present = record.present.as_ref().map(|it| &it.sample);
        let present = present.filter(|it| record.samples.last().is_none_or(|last| last.time < it.time));
        let samples: Vec<_> = record.samples.iter().chain(present).collect();
        let sum = |sample: &Sample, node: Option<NodeId>, part: fn(&(usize, usize, u128)) -> f64| {
            let own = sample.nodes.iter().filter(|it| node.is_none_or(|node| network.nodes[it.0] == node));
            node.is_none_or(|node| network.index_of(node).is_some())
                .then(|| own.map(part).fold(0.0, |sum, it| sum + it))
        };
        let value = |(position, &sample): (usize, &&Sample)| match *self {
            Self::Count(count) => Some(count(sample) as f64),
            Self::Waiting(node) => sum(sample, node, |it| it.1 as f64),
            Self::Stored(node) => sum(sample, node, |it| it.2 as f64),
            Self::Latency => {
                let before = samples[position.checked_sub(1)?];
                let delivered = sample.counts.delivered - before.counts.delivered;
                (delivered > 0).then(|| (sample.latency - before.latency) / delivered as f64)
            }
            Self::Load(from, to) => {
                let interval = position.checked_sub(1)? as u64;
                Some(100.0 * record.load(network.link_between(from, to)?, interval..interval + 1)?)
            }
        };
        json!({
            "times": Vec::from_iter(samples.iter().map(|sample| sample.time.as_secs_f64())),
            "values": Vec::from_iter(samples.iter().enumerate().map(value)),
        })
    }
}
