//! Scenarios: TOML to a checked [`Scenario`].

mod actual_links;
mod actual_plan;

pub mod ccsds;
mod change;
mod clocks;
mod config_warnings;
mod creations;
mod engine;
mod expect;
mod extras;
mod failures;
pub mod features;
pub mod finding_kind;
mod hdtn_node;
mod injected;
mod link_types;
mod links;
pub mod models;
mod node_checks;
mod nodes;
mod own_configs;
pub mod probe;
mod programs;
mod reading;
mod recipe;

mod router_checks;
mod router_events;
mod schema;
mod slips;
mod spread;
mod trace;
mod traffic;
mod usable;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use actual_links::Upload;
pub use change::{AddedFlow, Change, Expected, PlanFile};
pub use clocks::Skew;
pub use creations::{Creation, Creations};
pub use engine::EngineKind;
pub use expect::{Condition, Expectation, Metric};
pub use extras::{Custody, Limits, RouteTables, Sampling};
pub use failures::join;
pub use hdtn_node::HdtnNodes;
pub use injected::{Disorder, Kill, START_UP};
pub use link_types::PolicyIndex;
pub use links::{LinkEnds, LinkSettings, OutageReport};
pub use nodes::NodeSettings;
pub use own_configs::UdpInduct;
pub use programs::{Program, ProgramCheck};
pub use recipe::{LoadPlan, Recipe, RouterKey, Unparsed, is_named_toml};

pub use router_checks::{ResourceLimit, RouterCheck, SoundDecision};
pub use router_events::{InertMessage, Message, ScriptedEvent};
pub use schema::{BlockingKeys, CALL_ROUTINGS, CallKeys, call_keys, schema, shape};
pub use traffic::Flow;

use crate::deployment::Deployment;
use crate::hdtn::config::ConfigFile;
use crate::input::document::Value;
use crate::input::field::Field;
use crate::input::{Problem, Source};
use crate::plan::{Contact, ContactPlan, LinkIndex, Network, NodeIndex, Timeline};
use crate::scenario::models::convergence::LayerKind;
use crate::units::{Size, Time};

const FORMAT_VERSION: u64 = 1;
/// The usual seed. Under it, threads take turns in the order in which they became ready.
pub const USUAL_SEED: u64 = 1;
pub const FILE_LIMIT_MIB: u64 = 64;

#[derive(Debug)]
pub struct Scenario {
    /// The name of the scenario's file or folder.
    pub name: String,
    /// The plan that the routers are given at first.
    pub plan: Arc<ContactPlan>,
    pub uploads: Vec<Arc<Upload>>,
    /// What routers are told at set times, in order of time.
    pub router_events: Vec<ScriptedEvent>,
    /// The links as they really are: by each plan in its time, and by contacts that no plan has.
    pub network: Arc<Network>,
    pub engine: EngineKind,
    pub route_tables: RouteTables,
    pub duration: Time,
    pub seed: u64,
    /// The seed of the order of whole nodes' threads.
    pub thread_order: u64,
    /// The flows of the traffic, and from `first_program_flow` on, those that programs' bundles may take.
    pub flows: Vec<Flow>,
    pub first_program_flow: usize,
    pub programs: Vec<Program>,
    /// How many bundles the traffic creates, on average over all seeds.
    pub expected_bundles: u64,
    /// Each node's settings, by its index in `network`.
    pub nodes: Vec<NodeSettings>,
    pub links: Vec<LinkSettings>,
    pub link_types: link_types::LinkTypes,
    pub hdtn_nodes: HdtnNodes,
    /// `--hdtn-config`, under the scenario's own `[hdtn_config]`.
    hdtn_file: ConfigFile,
    /// The nodes and the programs that have configs of their own.
    pub deployment: Deployment,
    /// The keys that a copy of the scenario needs to find the files which those configs name, and which it does not get.
    folders: Vec<(String, PathBuf)>,
    pub has_opportunities: bool,
    /// Whether any node's clock is off.
    pub has_skews: bool,
    /// Whether any link between HDTN's nodes would be LTP.
    pub has_ltp: bool,

    /// The settings of custody; `None` unless some flow asks for it, or a router is told of a full neighbour.
    pub custody: Option<Custody>,
    /// Whether the scenario has a table for radios, even if no link is one.
    pub has_radio: bool,
    pub sampling: Option<Sampling>,
    pub limits: Limits,
    pub expectations: Vec<Expectation>,
    pub attachments: Vec<Attachment>,
    pub warnings: Vec<Problem>,
    generators: Vec<creations::Generator>,
    pub recipe: Recipe,
}

/// A further file that the scenario names: a trace, a config, an uploaded plan or the actual plan.
#[derive(Debug)]
pub struct Attachment {
    /// The key that names the file, as for `--set`.
    pub key: String,
    pub source: Source,
}

impl Attachment {
    /// The file's name beside a saved scenario.
    pub fn saved_name(&self) -> String {
        format!("{}.{}", self.key.replace('.', "-"), plain_extension(&self.source.path))
    }
}

/// The extension of a user's file, if it is safe in a name of ours, and otherwise `txt`.
pub fn plain_extension(path: &Path) -> &str {
    let is_plain = |it: &&str| (1..10).contains(&it.len()) && it.chars().all(|it| it.is_ascii_alphanumeric());
    path.extension().and_then(|it| it.to_str()).filter(is_plain).unwrap_or("txt")
}

impl Scenario {
    /// The same scenario with these changes, checked like any other. Its plans are not read again.
    pub fn changed(&self, changes: impl IntoIterator<Item = Change>) -> Result<Self, Problem> {
        self.recipe.clone().with(changes).check()
    }
    /// Whether what routers are told depends on how bundles fare.
    pub fn has_unforeseen_events(&self) -> bool {
        self.custody.is_some() || (self.engine.rules().follows_hdtn_config && self.has_ltp)
    }

    /// Each plan's contacts, cut to the time in which that plan is in force. Some may be left with no time.
    pub fn planned_contacts(&self) -> impl Iterator<Item = Contact> {
        let uploaded = self.uploads.iter().map(|upload| (upload.time, &upload.contacts));
        let plans = [(Time::ZERO, &self.plan.contacts)].into_iter().chain(uploaded);
        let untils = self.uploads.iter().map(|upload| upload.time).chain([Time::NEVER]);
        plans.zip(untils).flat_map(|((since, contacts), until)| {
            contacts.iter().map(move |it| Contact {
                start: it.start.max(since),
                end: it.end.min(until),
                ..*it
            })
        })
    }

    /// A link's timeline by each plan in its time, without the contacts that no plan has.
    pub fn planned_timeline(&self, link: LinkIndex) -> Timeline {
        let ends = (self.network.nodes[self.network.links[link].from], self.network.receiver(link));
        Timeline::of(self.planned_contacts().filter(|it| (it.from, it.to) == ends).collect())
    }

    /// The convergence layer that the run uses on a link. HDTN's nodes have their own, whatever the link says.
    pub fn layer_of(&self, link: LinkIndex) -> Option<LayerKind> {
        self.links[link].models.layer_kind().filter(|_| !self.engine.rules().follows_hdtn_config)
    }

    pub fn has_layer(&self, kind: LayerKind) -> bool {
        (0..self.links.len()).any(|link| self.layer_of(link) == Some(kind))
    }

    pub fn judges_routers(&self) -> bool {
        self.expectations.iter().any(|it| matches!(it.condition, Condition::NoFinding(_)))
    }

    /// Whether the scenario has a table of this name, or for `table.key`, whether any such table sets the key.
    pub fn has_key(&self, name: &str) -> bool {
        let (table, key) = name.split_once('.').map_or((name, None), |(table, key)| (table, Some(key)));
        let tables = self.recipe.root().member(table).map(|it| it.elements()).unwrap_or_default();
        let is_set = |field: Field| !matches!(field.value(), Value::Boolean(false));
        tables.iter().any(|it| key.is_none_or(|key| it.member(key).is_some_and(is_set)))
    }

    pub fn avoid_full_for(&self) -> Time {
        self.custody.map_or(Time::ZERO, |custody| custody.avoid_full_for)
    }

    /// This scenario with flows that create no bundle, and with nothing expected of them.
    pub fn without_bundles(self) -> Self {
        Self { generators: Vec::new(), expectations: Vec::new(), ..self }
    }

    /// This scenario with room for every bundle at every node.
    pub fn without_storage_limits(mut self) -> Self {
        // A real node lists each segment of its storage when it starts.
        let storage = Some(Size(if self.engine.has_real_nodes() { 8_192_000_000 } else { 1 << 50 }));
        for node in &mut self.nodes {
            (node.storage, node.most_bundles, node.admission, node.disk) = (storage, None, None, None);
        }
        self
    }

    /// This scenario with nothing but time 0.
    pub fn of_no_length(self) -> Self {
        Self { duration: Time::ZERO, programs: Vec::new(), ..self }
    }

    /// Every file that the scenario was read from, but its own.
    pub fn inputs(&self) -> impl Iterator<Item = &Source> {
        [&self.plan.source].into_iter().chain(self.attachments.iter().map(|file| &file.source))
    }

    pub fn input_paths(&self) -> impl Iterator<Item = &Path> {
        self.inputs().map(|source| &*source.path)
    }

    /// The name and the text of each file of a copy that runs from any folder.
    pub fn files(&self, router: &str) -> Vec<(String, String)> {
        let plan = format!("plan.{}", self.plan.format.extension());
        let scenario = ("scenario.toml".to_owned(), self.to_toml(&plan, router));
        let attached = self.attachments.iter().map(|it| (it.saved_name(), it.source.text.clone()));
        [(plan, self.plan.source.text.clone())].into_iter().chain(attached).chain([scenario]).collect()
    }

    /// The name of the log of a node's process, of which it has another for each restart.
    pub fn log_name(&self, node: NodeIndex, restarts: usize) -> String {
        let suffix = if restarts == 0 { String::new() } else { format!("-restart-{restarts}") };
        format!("node-{}{suffix}", self.network.nodes[node])
    }

    /// The scenario as it ran, with the command line's settings in it.
    pub fn to_toml(&self, plan_path: &str, router: &str) -> String {
        let mut document = self.recipe.document.clone();
        document.put("format_version", Value::number(FORMAT_VERSION));
        document.put("plan", Value::text(plan_path));
        document.put("plan_format", Value::text(self.plan.format));
        document.put("router", Value::text(router));
        document.put("duration", Value::number(self.duration));
        document.put("seed", Value::number(self.seed));
        for attachment in &self.attachments {
            document.put(&attachment.key, Value::text(attachment.saved_name()));
        }
        self.put_programs(&mut document);
        document.to_string()
    }
}
