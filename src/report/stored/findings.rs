//! `findings.json`.

use serde::{Deserialize, Serialize};

use crate::check::cause::Cause;
use crate::plan::Names;
use crate::report::wording::counted;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{NodeId, Time, in_seconds};

pub const HARMLESS: &str = "a node's router decides differently from the baseline's, but no worse";

#[derive(Serialize, Deserialize)]
pub struct Findings {
    pub format_version: u32,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub whole_nodes: bool,
    /// The router's spec and version.
    pub router: String,
    pub passed: Option<bool>,
    pub suite: Option<u32>,
    #[serde(default)]
    pub has_baseline: bool,
    pub plans: Vec<String>,
    /// The findings, the worst first.
    pub findings: Vec<Finding>,
    #[serde(rename = "mended")]
    pub fixed: Vec<FixedFinding>,
    #[serde(default)]
    pub harmless_changes: Vec<HarmlessChange>,
    #[serde(default)]
    pub notes: Vec<Note>,
    #[serde(default)]
    pub skipped: Vec<Skipped>,
    /// What the verdict does not cover.
    #[serde(default)]
    pub limits: Vec<String>,
    #[serde(default)]
    pub witnesses_pending: usize,
    /// For each witness, its fault as it shows there. Shrinking may have changed the nodes and the times.
    #[serde(default)]
    pub on_witnesses: Vec<Finding>,
}

impl Findings {
    pub fn result(&self) -> String {
        let Self { has_baseline, plans, findings, fixed, .. } = self;
        let (found, plans) = (counted(findings.len() as u64, "finding"), counted(plans.len() as u64, "plan"));
        let known = findings.iter().filter(|finding| finding.known).count();
        let against = format!(": {} new, {known} known; {} fixed", findings.len() - known, fixed.len());
        format!("{found} on {plans}{}", if *has_baseline { &against } else { "" })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub kind: FindingKind,
    pub cause: Cause,
    #[serde(default)]
    pub headline: String,
    pub plan: String,
    pub node: NodeId,
    pub destination: NodeId,
    pub time_s: f64,
    /// The order of threads under which whole nodes have shown it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub thread_order: Option<u64>,
    /// The path of the scenario that shows the finding, from the validation's folder.
    pub witness: Option<String>,
    pub witness_confirmed: bool,
    pub witness_contacts: Option<usize>,
    #[serde(default)]
    pub witness_minimal: bool,
    /// It is left out if false, since the baseline then does not say.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub witness_passes_baseline: bool,
    pub command: Option<String>,
    pub known: bool,
    pub message: String,
    pub remedy: Option<String>,
    pub path: Vec<NodeId>,
    pub arrival_s: Option<f64>,
    pub best_path: Vec<NodeId>,
    pub best_arrival_s: Option<f64>,
    #[serde(default)]
    pub names: Names,
    #[serde(default)]
    pub links: Vec<FindingLink>,
    /// The plan's entries that the cause is about.
    #[serde(default)]
    pub culprits: Vec<Culprit>,
    pub count: u64,
    /// How long all occurrences last, added up. `None` for a single one that never ends.
    pub lasts_s: Option<f64>,
    pub occurrences: Vec<Occurrence>,
}

/// A link on either path of a finding. Spans are a start and an end, in seconds.
#[derive(Clone, Serialize, Deserialize)]
pub struct FindingLink {
    pub from: NodeId,
    pub to: NodeId,
    pub contacts_s: Vec<[f64; 2]>,
    pub outages_s: Vec<[f64; 2]>,
}

#[derive(Serialize, Deserialize)]
pub struct Culprit {
    pub from: NodeId,
    pub to: NodeId,
    pub start_s: f64,
    pub end_s: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Occurrence {
    pub plan: String,
    pub node: NodeId,
    pub destination: NodeId,
    pub next_hop: Option<NodeId>,
    pub from_s: f64,
    pub until_s: f64,
}

/// A finding of the baseline's that is there no more.
#[derive(Clone, Serialize, Deserialize)]
pub struct FixedFinding {
    pub plan: String,
    pub kind: FindingKind,
    pub node: NodeId,
    pub destination: NodeId,
    #[serde(rename = "time_s", with = "in_seconds")]
    pub time: Time,
}

#[derive(Serialize, Deserialize)]
pub struct HarmlessChange {
    pub plan: String,
    pub node: NodeId,
}

#[derive(Serialize, Deserialize)]
pub struct Note {
    pub kind: String,
    pub plan: String,
    pub message: String,
    pub path: Vec<NodeId>,
    pub best_path: Vec<NodeId>,
    pub time_s: f64,
    pub count: u64,
}

/// A built-in case that this router cannot be told.
#[derive(Clone, Serialize, Deserialize)]
pub struct Skipped {
    pub plan: String,
    pub reason: String,
    /// Whether the baseline's router could be told the case, so that this one has lost something.
    pub fails: bool,
}
