//! The part of the statistics that goes into `summary.json`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::check::statistics::{Row, Scope, Statistics};
use crate::plan::Network;
use crate::units::Time;

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Overview {
    pub total: Option<Row>,
    pub priorities: BTreeMap<u8, Row>,
    /// The fullest first.
    pub marked: Vec<Marked>,
}

/// A node, a queue or a link whose load has reached 80% or 100%.
#[derive(Debug, Serialize, Deserialize)]
pub struct Marked {
    pub place: String,
    pub mark: u8,
    /// Over the whole run.
    pub load: Option<f64>,
    /// How long the intervals with that mark last in all; for a link, while it is up.
    pub seconds: f64,
}

impl Overview {
    pub fn new(network: &Network, statistics: &Statistics) -> Self {
        let mut overview = Self::default();
        for (scope, total) in statistics.totals() {
            let place = match scope {
                Scope::Total => {
                    overview.total = Some(total);
                    continue;
                }
                Scope::Priority(priority) => {
                    overview.priorities.insert(priority, total);
                    continue;
                }
                Scope::Flow(_) => continue,
                Scope::Node(node) => format!("the storage of node {}", network.label(node)),
                Scope::Queue(node, priority) => format!("queue {priority} of node {}", network.label(node)),
                Scope::Link(from, to) => {
                    format!("the link from {} to {}", network.label(from), network.label(to))
                }
            };
            let marked: Vec<_> = statistics.over_time(scope).filter(|row| row.mark.is_some()).collect();
            if let Some(mark) = marked.iter().filter_map(|row| row.mark).max() {
                let lengths = marked.iter().filter(|row| row.mark == Some(mark)).map(|row| row.active);
                let seconds = lengths.fold(Time::ZERO, |sum, length| sum + length).as_secs_f64();
                overview.marked.push(Marked { place, mark, load: total.load, seconds });
            }
        }
        overview.marked.sort_by(|a, b| b.mark.cmp(&a.mark).then(b.seconds.total_cmp(&a.seconds)));
        overview
    }
}
