//! The faults of whole nodes that a project accepts, and what was run to find them. It names no binary.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::evidence::Standard;
use super::sample::{Measure, Sample};
use super::{Case, Gate, NEWEST_NETWORKS};
use crate::input::{Problem, Source, json_problem};
use crate::job::validate::baseline::{FILE_LIMIT_MIB, way_to};
use crate::job::validate::request::replace_if_given;
use crate::job::validate::{MOST_RANDOM_PLANS, RouterSetup, ValidateJob};
use crate::plan::ReadFlags;
use crate::report::stored::findings::FixedFinding;
use crate::report::wording::counted;
use crate::report::write_whole;
use crate::scenario::USUAL_SEED;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{NodeId, Time, in_seconds};

const FORMAT_VERSION: u32 = 1;
const MARK: &str = "whole_nodes";
/// Eight runs that are all worse than these are enough to be sure.
pub const RUNS_RECORDED: usize = 8;

/// Which cases are run.
#[derive(Clone, Serialize, Deserialize)]
pub struct Choice {
    pub suite: u32,
    pub seed: u64,
    pub budget: Option<u64>,
    pub random: u64,
    pub cases: Vec<String>,
    pub plan_options: ReadFlags,
    #[serde(skip)]
    pub files: Vec<PathBuf>,
}

#[derive(Serialize, Deserialize)]
pub struct Baseline {
    format_version: u32,
    whole_nodes: bool,
    #[serde(flatten)]
    choice: Choice,
    #[serde(flatten)]
    pub router: RouterSetup,
    networks: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    name: String,
    /// The path of a user's file, from the baseline's folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    path: Option<PathBuf>,
    /// How many runs there were, and how many of them came to their end.
    runs: usize,
    finished: usize,
    findings: BTreeMap<FindingKind, Known>,
}

#[derive(Serialize, Deserialize)]
struct Known {
    /// The fewest and the most such faults in a run.
    least: u64,
    most: u64,
    node: NodeId,
    #[serde(rename = "time_s", with = "in_seconds")]
    time: Time,
}

pub fn is_of_whole_nodes(text: &str) -> bool {
    // A router's baseline may be large, and the search spares it a second parse.
    text.contains(MARK) && serde_json::from_str::<Value>(text).is_ok_and(|it| it[MARK] == true)
}

impl Choice {
    /// What the job gives, and otherwise what the baseline has.
    pub fn of(job: &ValidateJob, baseline: Option<&Baseline>) -> Self {
        let (budget, random, cases, plan_options, files) = Default::default();
        let usual =
            Self { suite: NEWEST_NETWORKS, seed: USUAL_SEED, budget, random, cases, plan_options, files };
        let mut it = baseline.map_or(usual, |baseline| baseline.choice.clone());
        (it.seed, it.budget, it.random) =
            (job.seed.unwrap_or(it.seed), job.budget.or(it.budget), job.random.unwrap_or(it.random));
        // A baseline that is written again takes up the newest suite.
        let kept = if job.write_baseline.is_some() { NEWEST_NETWORKS } else { it.suite };
        it.suite = job.suite.unwrap_or(kept);
        it.plan_options.0.extend(job.plan_options.0.clone());
        replace_if_given(&mut it.cases, &job.cases);
        replace_if_given(&mut it.files, &job.plans);
        it
    }
}

impl Entry {
    fn of(case: &Case, samples: &[Sample], baseline: &Path) -> Self {
        let known = |measure| {
            let values = samples.iter().filter_map(|it| it.value(measure)).map(|value| value as u64);
            let first = samples.iter().find_map(|it| it.fault(measure))?;
            Some((
                first.kind,
                Known {
                    least: values.clone().min()?,
                    most: values.max()?,
                    node: first.node,
                    time: first.time,
                },
            ))
        };
        Self {
            name: case.scenario.name.clone(),
            path: case.path.as_ref().and_then(|file| way_to(file, baseline)),
            runs: samples.len(),
            finished: samples.iter().filter(|it| !it.has_ended_early()).count(),
            findings: Measure::of_faults().filter_map(known).collect(),
        }
    }
}

impl Baseline {
    pub fn load(path: &Path) -> Result<Self, Problem> {
        let remedy = "write one with `validate --router whole:PATH --write-baseline FILE`";
        let source = Source::read(path, FILE_LIMIT_MIB)
            .map_err(|problem| Problem { remedy: remedy.into(), ..problem })?;
        let invalid = |error| json_problem(&source, &error, "a baseline", remedy);
        let document: Value = serde_json::from_str(&source.text).map_err(invalid)?;
        if document[MARK] != true {
            return Err(Problem::new(
                path.display(),
                "this is no baseline of whole nodes, which --router names",
                remedy,
            ));
        } else if document["format_version"] != FORMAT_VERSION
            || !(1..=NEWEST_NETWORKS).any(|it| document["suite"] == it)
        {
            return Err(Problem::new(
                path.display(),
                "its format or its suite is of another version",
                "use a newer dtn-cosim",
            ));
        }
        let mut it: Self = serde_json::from_str(&source.text).map_err(invalid)?;
        if it.choice.random.max(it.choice.budget.unwrap_or(0)) > MOST_RANDOM_PLANS {
            return Err(Problem::new(path.display(), "its `random` or `budget` is out of range", remedy));
        }
        for file in it.networks.iter_mut().filter_map(|entry| entry.path.as_mut()) {
            *file = path.with_file_name(&file);
            it.choice.files.push(file.clone());
        }
        Ok(Self { router: it.router.with_paths(|config| Some(path.with_file_name(config))), ..it })
    }

    pub fn write(gate: &Gate, runs: &[Vec<Sample>], path: &Path) -> Result<(), Problem> {
        let algorithm = gate.builds[0].router.hdtn_algorithm().map(|it| it.name().to_owned());
        let baseline = Self {
            format_version: FORMAT_VERSION,
            whole_nodes: true,
            choice: gate.choice.clone(),
            router: RouterSetup { algorithm, ..gate.options.setup.clone() }
                .with_paths(|config| way_to(&config, path)),
            networks: gate
                .cases
                .iter()
                .zip(runs)
                .map(|(case, samples)| Entry::of(case, samples, path))
                .collect(),
        };
        write_whole(path, MARK, || Ok(serde_json::to_string_pretty(&baseline)? + "\n"))
    }

    fn entry(&self, case: &Case) -> Option<&Entry> {
        let real = |path: &Option<PathBuf>| path.as_ref().map(|it| it.canonicalize().ok());
        self.networks
            .iter()
            .find(|entry| entry.name == case.scenario.name && real(&entry.path) == real(&case.path))
    }

    /// `None` unless enough of its runs have shown the measure on this case.
    pub fn standard(&self, case: &Case, measure: Measure) -> Option<Standard> {
        let (entry, Measure::Faults(kind)) = (self.entry(case)?, measure) else { return None };
        let runs = if kind.ends_the_run() { entry.runs } else { entry.finished };
        Some(Standard { worst: entry.findings.get(&kind).map_or(0.0, |known| known.most as f64), runs })
            .filter(|_| runs > 0)
    }

    /// A finding that every one of its runs has had.
    pub fn constant_finding(&self, case: &Case, measure: Measure) -> Option<FixedFinding> {
        let Measure::Faults(kind) = measure else { return None };
        let &Known { node, time, .. } =
            self.entry(case)?.findings.get(&kind).filter(|known| known.least > 0)?;
        Some(FixedFinding { plan: case.name.clone(), kind, node, destination: node, time })
    }

    /// Where it is not of what is being run. It was read from `path`.
    pub fn gaps(&self, path: &Path, gate: &Gate) -> Vec<Problem> {
        let lacking = Vec::from_iter(gate.cases.iter().filter(|case| self.entry(case).is_none()));
        let of_cases = lacking.first().map(|first| {
            let cause = format!(
                "it lacks {}, the first being {}",
                counted(lacking.len() as u64, "network"),
                first.name
            );
            Problem::new(path.display(), cause, "all findings on those count as new")
        });
        let ours = gate.builds[0].router.hdtn_algorithm().map(|it| it.name());
        let of_algorithm =
            self.router.algorithm.as_ref().filter(|&theirs| Some(&**theirs) != ours).map(|theirs| {
                Problem::new(
                    "--router",
                    format!("the baseline was written for {theirs}"),
                    "give each algorithm a baseline of its own",
                )
            });
        let is_of_the_suite = gate.choice.files.is_empty() && gate.choice.cases.is_empty();
        let of_suite = (is_of_the_suite && gate.choice.suite < NEWEST_NETWORKS).then(|| {
            let cause = format!(
                "it keeps to version {} of the suite, and version {NEWEST_NETWORKS} has more networks",
                gate.choice.suite
            );
            Problem::new(path.display(), cause, "write the baseline again to take those up")
        });
        of_cases.into_iter().chain(of_algorithm).chain(of_suite).collect()
    }
}
