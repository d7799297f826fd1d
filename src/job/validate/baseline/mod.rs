//! The findings that a project knows of and accepts, and what was looked at to find them.
//!
//! A baseline names no binary. It holds each faulty decision with its cost, so that a new or a worse
//! fault cannot hide behind a known one.

mod record;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use record::Known;
pub use record::PlanRecord;

use super::networks::is_of_whole_nodes;
use super::selection::{MOST_RANDOM_PLANS, Selection};
use super::subject::SubjectOrigin;
use super::suite::NEWEST_SUITE;
use super::{Subject, Validation};
use crate::check::cause::Cause;
use crate::check::fault::RoutingFault;
use crate::input::{Problem, Source, json_problem};
use crate::plan::{Names, ReadOptions};
use crate::report::wording::counted;
use crate::scenario::SoundDecision;
use crate::units::{NodeId, Time};

const FORMAT_VERSION: u32 = 2;
pub(super) const FILE_LIMIT_MIB: u64 = 512;
/// Near the start of every baseline.
pub const MARK: &str = "\"plans\"";

pub struct Baseline {
    pub selection: Selection,
    pub router: RouterSetup,
    has_costs: bool,
    /// The causes of all its findings, where they were stored.
    causes: Option<BTreeSet<Cause>>,
    plans: Vec<PlanEntry>,
}

/// How the router was started that a baseline was written for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct RouterSetup {
    /// The algorithm of an HDTN router.
    pub algorithm: Option<String>,
    pub router_arguments: Vec<String>,
    pub hdtn_config: Option<PathBuf>,
    pub hdtn_distributed_config: Option<PathBuf>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub every_wake_up: bool,
}

impl RouterSetup {
    /// Takes from `stored` the arguments and the configs that this one lacks.
    pub fn fill_from(&mut self, stored: &Self) {
        if self.router_arguments.is_empty() {
            self.router_arguments.clone_from(&stored.router_arguments);
        }
        self.every_wake_up |= stored.every_wake_up;
        self.hdtn_config = self.hdtn_config.take().or(stored.hdtn_config.clone());
        self.hdtn_distributed_config =
            self.hdtn_distributed_config.take().or(stored.hdtn_distributed_config.clone());
    }

    pub(super) fn with_paths(self, change: impl Fn(PathBuf) -> Option<PathBuf>) -> Self {
        Self {
            hdtn_config: self.hdtn_config.and_then(&change),
            hdtn_distributed_config: self.hdtn_distributed_config.and_then(&change),
            ..self
        }
    }
}

#[derive(Deserialize)]
struct Stored {
    format_version: u32,
}

/// Format version 1 has no more than the name, the fingerprint and the findings.
#[derive(Serialize, Deserialize)]
struct PlanEntry {
    #[serde(default)]
    name: String,
    fingerprint: String,
    /// The path of a user's file, from the baseline's folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    path: Option<PathBuf>,
    /// An edit can give named nodes other numbers, and move time 0 of a plan that has dates.
    #[serde(default, skip_serializing_if = "Names::is_empty")]
    names: Names,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    time_zero_ns: Option<Time>,
    /// A digest of all that each node's router said.
    #[serde(default)]
    said: BTreeMap<NodeId, String>,
    #[serde(skip_serializing)]
    findings: Vec<Known>,
}

impl Baseline {
    pub fn load(path: &Path) -> Result<Self, Problem> {
        #[derive(Deserialize)]
        struct Plans {
            causes: Option<BTreeSet<Cause>>,
            plans: Vec<PlanEntry>,
        }
        let remedy = "write a baseline with `validate --write-baseline FILE`";
        let source = Source::read(path, FILE_LIMIT_MIB)
            .map_err(|problem| Problem { remedy: remedy.into(), ..problem })?;
        let invalid = |error| json_problem(&source, &error, "a baseline", remedy);
        let too_new =
            |what| Problem::new(path.display(), format!("this baseline has {what}"), "use a newer dtn-cosim");
        let Stored { format_version } = serde_json::from_str(&source.text).map_err(invalid)?;
        if is_of_whole_nodes(&source.text) {
            let cause = "this baseline is of whole nodes, and --router is none";
            return Err(Problem::new(path.display(), cause, "give --router whole:PATH"));
        } else if !(1..=FORMAT_VERSION).contains(&format_version) {
            return Err(too_new(format!("format version {format_version}")));
        }
        let Plans { causes, mut plans } = serde_json::from_str(&source.text).map_err(invalid)?;
        let mut selection = match format_version {
            1 => selection_of_version_1(&plans),
            _ => serde_json::from_str(&source.text).map_err(invalid)?,
        };
        if selection.suite > NEWEST_SUITE {
            return Err(too_new(format!("version {} of the suite", selection.suite)));
        } else if selection.suite == 0
            || selection.random.max(selection.budget()) > MOST_RANDOM_PLANS
            || selection.plan_options.0.keys().any(|name| !ReadOptions::names().contains(&&**name))
        {
            return Err(Problem::new(
                path.display(),
                "its `suite`, `random`, `budget` or `plan_options` is out of range",
                remedy,
            ));
        }
        for file in plans.iter_mut().filter_map(|plan| plan.path.as_mut()) {
            *file = path.with_file_name(&file);
            selection.files.push(file.clone());
        }
        let router: RouterSetup = serde_json::from_str(&source.text).map_err(invalid)?;
        let router = router.with_paths(|config| Some(path.with_file_name(config)));
        Ok(Self { selection, router, has_costs: format_version > 1, causes, plans })
    }

    /// The name of a user's plan that it has and `subjects` lack. Format version 1 has no paths.
    pub fn plan_without_a_path(&self, subjects: &[Subject]) -> Option<&str> {
        let used: BTreeSet<_> = subjects.iter().filter_map(|it| Some(self.entry_of(it)?.0)).collect();
        let unused = self.plans.iter().enumerate().filter(|(position, _)| !used.contains(position));
        unused.map(|(_, plan)| &*plan.name).find(|name| !self.has_costs && !name.starts_with("random-"))
    }

    /// Finds a subject's entry by its content, or else, after an edit, by its file.
    fn entry_of(&self, subject: &Subject) -> Option<(usize, bool)> {
        let (fingerprint, name) = (subject.fingerprint(), file_name(subject));
        let real = |path: &Path| path.canonicalize().ok();
        let file =
            if let SubjectOrigin::File { path, .. } = &subject.origin { Some(real(path)) } else { None };
        let is_same_file = |plan: &PlanEntry| {
            file.as_ref().is_some_and(|file| file.is_some() && *file == plan.path.as_deref().and_then(real))
        };
        let find = |matches: &dyn Fn(&PlanEntry) -> bool| self.plans.iter().position(matches);
        let unchanged = find(&|plan| plan.fingerprint == fingerprint && plan.name == name)
            .or_else(|| find(&|plan| plan.fingerprint == fingerprint));
        let edited = || find(&is_same_file).or_else(|| find(&|plan| file.is_some() && plan.name == name));
        unchanged.map(|entry| (entry, true)).or_else(|| Some((edited()?, false)))
    }

    /// What the baseline knows of a subject, if it has its plan.
    pub fn memory_of(&self, subject: &Subject) -> Option<Memory<'_>> {
        let (position, is_unchanged) = self.entry_of(subject)?;
        let (entry, names) = (&self.plans[position], &subject.scenario.network.names);
        let now: BTreeMap<_, _> = names.iter().map(|(&node, name)| (name, node)).collect();
        let node = |then: NodeId| {
            entry.names.get(&then).filter(|_| !is_unchanged).map_or(Some(then), |name| now.get(name).copied())
        };
        let (zero_then, zero_now) =
            entry.time_zero_ns.zip(subject.time_zero).filter(|_| !is_unchanged).unwrap_or_default();
        let moved = |known: &Known| {
            let next_hop = match known.next_hop {
                Some(hop) => Some(node(hop)?),
                None => None,
            };
            known.moved([node(known.node)?, node(known.destination)?], next_hop, zero_then, zero_now)
        };
        let findings = entry.findings.iter().filter_map(|known| Some((known.from_ns, moved(known)?)));
        // What was so from the router's start is so from its earlier start too.
        let with_lead =
            findings.flat_map(|(from, it)| it.lead().filter(|_| from == Time::ZERO).into_iter().chain([it]));
        let record = PlanRecord::new(with_lead, self.has_costs);
        Some(Memory { record, said: Some(&entry.said).filter(|_| is_unchanged) })
    }

    /// Whether its router may have faults of this cause.
    pub fn may_have(&self, cause: Cause) -> bool {
        let has_findings = || self.plans.iter().any(|plan| !plan.findings.is_empty());
        self.causes.as_ref().map_or_else(has_findings, |causes| causes.contains(&cause))
    }

    /// One of these faults, and a decision of it that the baseline's router made soundly on the very same plan.
    pub fn sound_decision<'a>(
        &self,
        subject: &Subject,
        faults: &'a [RoutingFault],
        selection: &Selection,
    ) -> Option<(&'a RoutingFault, SoundDecision)> {
        let has_seen_it =
            self.has_costs && self.selection.suite > 1 && self.selection.narrowing == selection.narrowing;
        let memory = self.memory_of(subject).filter(|memory| has_seen_it && memory.said.is_some())?;
        let tolerance = selection.tolerance.max(self.selection.tolerance);
        faults.iter().find_map(|fault| Some((fault, memory.record.sound_decision(fault, tolerance)?)))
    }

    /// Where its plans are not those that are looked at. It was read from `path`.
    pub fn gaps(
        &self,
        path: &Path,
        subjects: &[std::sync::Arc<Subject>],
        selection: &Selection,
    ) -> Vec<Problem> {
        let (mut lacking, mut unused) =
            (Vec::new(), Vec::from_iter(self.plans.iter().map(|plan| Some(&*plan.name))));
        for subject in subjects {
            match self.entry_of(subject) {
                Some((position, _)) => unused[position] = None,
                None => lacking.push(&*subject.name),
            }
        }
        let unused: Vec<_> = unused
            .into_iter()
            .flatten()
            .filter(|_| {
                (&selection.narrowing, &selection.cases) == (&self.selection.narrowing, &self.selection.cases)
            })
            .collect();
        let warning = |names: &[&str], verb, remedy| {
            let cause = format!(
                "it {verb} {}, the first being {}",
                counted(names.len() as u64, "plan"),
                names.first()?
            );
            Some(Problem::new(path.display(), cause, remedy))
        };
        let lacking = warning(&lacking, "lacks", "all findings on those count as new");
        lacking
            .into_iter()
            .chain(warning(&unused, "has a further", "those are not run, so nothing is known of them"))
            .collect()
    }

    pub fn upgrade_note(&self, path: &Path, selection: &Selection) -> Option<String> {
        let path = shlex::try_quote(&path.to_string_lossy()).ok()?.into_owned();
        let costs = if self.has_costs { "" } else { ", and to know how bad each finding is" };
        (selection.suite < NEWEST_SUITE).then(|| {
            format!(
                "the baseline is of suite {}, and suite {NEWEST_SUITE} has newer cases and checks. To take them up{costs}, \
                 give this command `--write-baseline {path}` too, with a router that you trust",
                selection.suite
            )
        })
    }

    pub fn knows_costs(&self) -> bool {
        self.has_costs
    }

    /// JSON with one finding a line, so that a change reads well in a review. It is to lie at `path`.
    pub fn text_of(
        validation: &Validation,
        selection: &Selection,
        router: RouterSetup,
        path: &Path,
    ) -> String {
        let mut known = vec![Vec::new(); validation.subjects.len()];
        for finding in &validation.findings {
            known[finding.subject].extend(finding.faults.iter().flat_map(Known::of));
        }
        let examined = validation.subjects.iter().zip(&validation.digests).zip(known);
        let plans = examined.map(|((subject, said), mut known)| {
            let entry = PlanEntry {
                name: file_name(subject),
                fingerprint: subject.fingerprint(),
                path: if let SubjectOrigin::File { path: file, .. } = &subject.origin {
                    way_to(file, path)
                } else {
                    None
                },
                names: subject.scenario.network.names.clone(),
                time_zero_ns: subject.time_zero,
                said: said.clone(),
                findings: Vec::new(),
            };
            known.sort_unstable();
            let lines: Vec<_> = known.iter().map(|known| format!("\n    {}", json!(known))).collect();
            format!("\n  {{{}, \"findings\": [{}]}}", members(&json!(entry)), lines.join(","))
        });
        let plans = plans.collect::<Vec<_>>().join(",");
        let router = members(&json!(router.with_paths(|config| way_to(&config, path))));
        let selection = members(&json!(selection));
        let causes =
            json!(BTreeSet::from_iter(validation.findings.iter().map(|finding| finding.worst().cause)));
        format!(
            "{{\"format_version\": {FORMAT_VERSION}, \"plans\": [{plans}\n],\n\"causes\": {causes},\n{router}, {selection}}}\n"
        )
    }
}

/// What a baseline has of one plan.
pub struct Memory<'a> {
    pub record: PlanRecord,
    /// The digest of what each router said, unless the plan has been edited since.
    pub said: Option<&'a BTreeMap<NodeId, String>>,
}

/// Version 1 does not say what was looked at, but its random plans have their seed and number in their names.
fn selection_of_version_1(plans: &[PlanEntry]) -> Selection {
    let random = plans.iter().filter_map(|plan| {
        let (seed, number) = plan.name.strip_prefix("random-")?.split_once('-')?;
        Some((number.parse().ok()?, seed.parse().ok()?))
    });
    let (random, seed) = random.max().unwrap_or((0, 1));
    Selection { suite: 1, random, seed, tolerance: Time::ZERO, ..Selection::default() }
}

fn file_name(subject: &Subject) -> String {
    Path::new(&subject.name).file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// An object's text without its braces.
fn members(object: &Value) -> String {
    let members =
        object.as_object().into_iter().flatten().map(|(key, value)| format!("{}: {value}", json!(key)));
    members.collect::<Vec<_>>().join(", ")
}

/// The path to a file from the folder of `baseline`, so that the two can move together.
pub(super) fn way_to(file: &Path, baseline: &Path) -> Option<PathBuf> {
    let in_real_folder = |path: &Path| {
        let path = std::path::absolute(path).ok()?;
        Some(
            path.parent()?
                .canonicalize()
                .map_or(path.clone(), |folder| folder.join(path.file_name().unwrap_or_default())),
        )
    };
    let (file, baseline) =
        (in_real_folder(file).filter(|it| it.is_file() && it.to_str().is_some())?, in_real_folder(baseline)?);
    let folder = baseline.parent()?;
    let shared = folder.components().zip(file.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    Some(up.chain(file.components().skip(shared)).collect())
}
