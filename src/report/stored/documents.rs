//! The JSON files of a run, a validation and a comparison, as far as reports need them.

use serde::{Deserialize, Serialize};

use crate::plan::Names;
use crate::report::Slowdown;
use crate::sim::history::BundleId;
use crate::units::NodeId;

#[derive(Deserialize)]
pub struct Summary {
    pub seed: u64,
    pub bundles: Counts,
    pub transmissions: u64,
    pub loops: u64,
    pub latency_s: Latency,
    pub flows: Vec<Counts>,
    /// The largest group first.
    pub undelivered: Vec<Undelivered>,
    #[serde(default)]
    pub beyond_any_router: u64,
    #[serde(default)]
    pub advice: Vec<Advice>,
    pub expectations: Vec<Verdict>,
}

#[derive(Deserialize)]
pub struct Advice {
    pub message: String,
    pub remedy: String,
}

#[derive(Clone, Copy, Deserialize)]
pub struct Counts {
    pub created: u64,
    pub delivered: u64,
    pub dropped: u64,
    pub pending: u64,
}

#[derive(Deserialize)]
pub struct Latency {
    pub mean: Option<f64>,
    pub p95: Option<f64>,
}

#[derive(Deserialize)]
pub struct Undelivered {
    pub count: u64,
    pub fate: String,
    pub node: NodeId,
    pub destination: NodeId,
    pub explanation: String,
}

#[derive(Deserialize)]
pub struct Verdict {
    pub key: String,
    pub expected: String,
    pub actual: String,
    pub held: bool,
}

#[derive(Deserialize)]
pub struct Timing {
    pub router: String,
    pub router_version: Option<String>,
}

#[derive(Deserialize)]
pub struct Validation {
    pub router: String,
    pub plans: Vec<String>,
    pub findings: Vec<Finding>,
    pub mended: Vec<serde::de::IgnoredAny>,
    #[serde(default)]
    pub passed: Option<bool>,
    #[serde(default)]
    pub harmless_changes: Vec<serde::de::IgnoredAny>,
    #[serde(default)]
    pub notes: Vec<Note>,
    #[serde(default)]
    pub limits: Vec<String>,
}

#[derive(Deserialize)]
pub struct Note {
    pub plan: String,
    pub message: String,
}

/// Folders of earlier releases lack the fields that have a default.
#[derive(Deserialize)]
pub struct Finding {
    pub kind: String,
    #[serde(default)]
    pub headline: String,
    pub plan: String,
    pub known: bool,
    pub message: String,
    #[serde(default)]
    pub remedy: Option<String>,
    pub count: u64,
    pub time_s: f64,
    pub path: Vec<NodeId>,
    pub arrival_s: Option<f64>,
    pub best_path: Vec<NodeId>,
    pub best_arrival_s: Option<f64>,
    pub witness: Option<String>,
    pub witness_confirmed: bool,
    pub command: Option<String>,
    #[serde(default)]
    pub names: Names,
    #[serde(default)]
    pub links: Vec<FindingLink>,
}

/// A link on either path of a finding. Spans are a start and an end, in seconds.
#[derive(Deserialize, Serialize)]
pub struct FindingLink {
    pub from: NodeId,
    pub to: NodeId,
    pub contacts_s: Vec<[f64; 2]>,
    pub outages_s: Vec<[f64; 2]>,
}

#[derive(Deserialize)]
pub struct Comparison {
    /// Each is in the folder that has its number.
    pub runs: Vec<serde::de::IgnoredAny>,
    pub differences: Vec<Contrast>,
    #[serde(default)]
    pub slowdown: Option<Slowdown>,
}

#[derive(Deserialize)]
pub struct Contrast {
    pub runs: [u32; 2],
    pub has_tables: bool,
    pub bundles_changed: u64,
    pub first: Option<Difference>,
    pub first_affecting_bundles: Option<Difference>,
}

#[derive(Deserialize, PartialEq)]
pub struct Difference {
    pub time_s: f64,
    pub node: NodeId,
    pub destination: NodeId,
    pub next_hops: [Option<NodeId>; 2],
    pub held_down: [bool; 2],
    pub bundles: Vec<BundleId>,
}
