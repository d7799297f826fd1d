//! `compare.json`.

use serde::{Deserialize, Serialize};

use crate::check::difference;
use crate::plan::{self, Names};
use crate::report::wording::moment;
use crate::report::{Slowdown, Summary, Timing};
use crate::sim::history::BundleId;
use crate::units::{NodeId, Time, in_seconds};

const FORMAT_VERSION: u32 = 1;
pub const NO_TABLES: &str =
    "A router that decides for each bundle, or finds routes on demand, has no tables to compare.";

#[derive(Serialize, Deserialize)]
pub struct Comparison {
    format_version: u32,
    pub runs: Vec<ComparedRun>,
    /// Of the first run with each of the others.
    pub differences: Vec<Contrast>,
    pub slowdown: Option<Slowdown>,
}

#[derive(Serialize, Deserialize)]
pub struct ComparedRun {
    /// As it was given.
    pub router: String,
    pub summary: Summary,
    pub timing: Timing,
    pub folder: String,
}

#[derive(Serialize, Deserialize)]
pub struct Contrast {
    pub runs: [u32; 2],
    pub bundles_changed: u64,
    pub has_tables: bool,
    pub first: Option<Difference>,
    pub first_affecting_bundles: Option<Difference>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Difference {
    #[serde(rename = "time_s", with = "in_seconds")]
    pub time: Time,
    until_s: Option<f64>,
    pub node: NodeId,
    pub destination: NodeId,
    next_hops: [Option<NodeId>; 2],
    held_down: [bool; 2],
    pub bundles: Vec<BundleId>,
}

/// The folder of a router's own run, and its column.
pub fn label(position: usize) -> String {
    (position + 1).to_string()
}

impl Comparison {
    pub fn new(
        runs: Vec<ComparedRun>,
        contrasts: &[difference::Contrast],
        slowdown: Option<Slowdown>,
    ) -> Self {
        let differences = contrasts.iter().zip(1..).map(|(contrast, other)| Contrast {
            runs: [0, other],
            bundles_changed: contrast.bundles_changed as u64,
            has_tables: contrast.has_tables,
            first: contrast.first.as_ref().map(Into::into),
            first_affecting_bundles: contrast
                .first
                .iter()
                .chain(&contrast.first_felt)
                .find(|it| !it.bundles.is_empty())
                .map(Into::into),
        });
        Self { format_version: FORMAT_VERSION, runs, differences: differences.collect(), slowdown }
    }

    pub fn passed(&self) -> bool {
        self.runs.iter().all(|run| run.summary.expectations_held())
            && self.slowdown.as_ref().is_none_or(Slowdown::held)
    }
}

impl From<&difference::Difference> for Difference {
    fn from(
        difference::Difference { node, destination, span, decisions, bundles }: &difference::Difference,
    ) -> Self {
        Self {
            time: span.start,
            until_s: (span.end != Time::NEVER).then(|| span.end.as_secs_f64()),
            node: *node,
            destination: *destination,
            next_hops: decisions.map(|decision| decision.next_hop),
            held_down: decisions.map(|decision| decision.held),
            bundles: bundles.iter().map(|[journey, _]| journey.id).collect(),
        }
    }
}

impl Difference {
    /// When, where, and what each router does. `routers` are their names.
    pub fn words(&self, [first, second]: [&str; 2], names: &Names) -> String {
        let name = |node| plan::label(names, node);
        let [ours, theirs] = [0, 1].map(|side| match self.next_hops[side].map(name) {
            None => "has no route".to_owned(),
            Some(hop) if self.held_down[side] => format!("has next hop {hop} but holds that link down"),
            Some(hop) => format!("has next hop {hop}"),
        });
        let (time, node, destination) = (moment(self.time), name(self.node), name(self.destination));
        format!("at {time}, at node {node} for {destination}: {first} {ours}, {second} {theirs}.")
    }
}
