//! A study's findings as `study.json`, from which the tables and the terminal's text are made.

mod tables;
mod terminal;

use std::collections::HashMap;
use std::io;

use serde::{Serialize, Serializer};

pub use terminal::write_table;

use super::assessment::{Findings, Sample};
use super::points::{Replication, add_new};
use super::results::Failure;
use super::tipping::{Crossing, Probe, Search};
use super::{Design, Estimate, FORMAT_VERSION};
use crate::report::OutputFolder;

/// In the order in which they appear. The last is there only if all the others are.
pub const FILES: [&str; 5] = ["runs.csv", "differences.csv", "tipping.csv", "study.json", "study.csv"];
const USUALLY_SHOWN: [&str; 3] = ["bundles.created", "bundles.delivered", "latency_s.mean"];

/// A JSON object that keeps its order.
struct Keyed<T>(Vec<(String, T)>);

impl<T: Serialize> Serialize for Keyed<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

#[derive(Serialize)]
pub struct Report {
    format_version: u64,
    confidence: f64,
    keys: Vec<String>,
    metrics: Vec<String>,
    shown: Vec<String>,
    points: Vec<PointRow>,
    compared: Option<String>,
    differences: Vec<Difference>,
    tipping: Option<TippingPoints>,
    pub failed_runs: Vec<FailedRun>,
}

#[derive(Serialize)]
struct PointRow {
    values: Keyed<String>,
    settings: Vec<String>,
    replications: usize,
    failed: usize,
    missed_expectations: usize,
    precise: Option<bool>,
    metrics: Keyed<Estimate>,
}

/// A point less its baseline, run by run. Both are positions in `points`.
#[derive(Serialize)]
struct Difference {
    point: usize,
    baseline: usize,
    failed: usize,
    metrics: Keyed<Estimate>,
}

#[derive(Serialize)]
struct TippingPoints {
    key: String,
    unit: String,
    metric: String,
    threshold: f64,
    searches: Vec<SearchRow>,
}

#[derive(Serialize)]
struct SearchRow {
    values: Keyed<String>,
    #[serde(flatten)]
    crossing: Crossing,
    probes: Vec<ProbeRow>,
}

#[derive(Serialize)]
struct ProbeRow {
    value: f64,
    #[serde(flatten)]
    estimate: Estimate,
    replications: usize,
    missed_expectations: usize,
    precise: Option<bool>,
}

#[derive(Serialize)]
pub struct FailedRun {
    values: Keyed<String>,
    replication: u64,
    seed: u64,
    #[serde(flatten)]
    pub failure: Failure,
    /// Repeats it alone.
    command: String,
}

impl Report {
    /// `flags` are those that `run` needs as well, to repeat a run.
    pub fn new(design: &Design, findings: &Findings, flags: &[String]) -> Self {
        let samples = || findings.grid.iter().map(|(_, sample)| sample);
        let mut metrics = Vec::new();
        let mut lists: Vec<_> =
            samples().flat_map(|it| &it.outcomes).flat_map(|it| it.iter()).map(|it| &it.names).collect();
        lists.dedup();
        add_new(&mut metrics, lists.into_iter().flat_map(|names| names.iter().cloned()));
        let named = || design.named_metrics().map(|metric| metric.name.clone());
        let mut shown =
            if design.shown.is_empty() { USUALLY_SHOWN.map(String::from).into() } else { Vec::new() };
        add_new(&mut shown, named());
        add_new(&mut metrics, shown.iter().cloned());

        let each = |estimate: &dyn Fn(&str) -> Estimate| {
            Keyed(metrics.iter().map(|it| (it.clone(), estimate(it))).collect())
        };
        let row = |sample: &Sample| PointRow {
            values: Keyed(sample.labels.clone()),
            settings: sample.point.settings.clone(),
            replications: sample.outcomes.len(),
            failed: sample.failed(),
            missed_expectations: sample.missed_expectations(),
            precise: sample.is_precise,
            metrics: each(&|metric| sample.estimate(metric, design.confidence)),
        };
        let difference = |(point, baseline): (usize, usize)| {
            let [ours, theirs] = [point, baseline].map(|position| &findings.grid[position].1);
            let failed =
                ours.outcomes.iter().zip(&theirs.outcomes).filter(|(a, b)| a.is_err() || b.is_err()).count();
            let metrics = each(&|metric| {
                let gaps = ours.values(metric).zip(theirs.values(metric)).filter_map(|(a, b)| Some(a? - b?));
                Estimate::of(&gaps.collect::<Vec<_>>(), design.confidence)
            });
            Difference { point, baseline, failed, metrics }
        };
        Self {
            format_version: FORMAT_VERSION,
            confidence: design.confidence,
            keys: design.axes.iter().map(|axis| axis.key.clone()).collect(),
            points: samples().map(row).collect(),
            compared: design.compared.map(|axis| design.axes[axis].key.clone()),
            differences: design
                .compared
                .into_iter()
                .flat_map(|axis| pairs(findings, axis))
                .map(difference)
                .collect(),
            tipping: design.tipping.as_ref().map(|goal| TippingPoints {
                key: goal.keys[0].clone(),
                unit: goal.unit.clone(),
                metric: goal.metric.name.clone(),
                threshold: goal.threshold,
                searches: findings.searches.iter().map(search_row).collect(),
            }),
            failed_runs: failed_runs(design, findings, flags),
            metrics,
            shown,
        }
    }

    pub fn expectations_held(&self) -> bool {
        self.points.iter().all(|point| point.missed_expectations == 0)
    }

    pub fn write(&self, findings: &Findings, folder: &mut OutputFolder) -> io::Result<()> {
        let [runs, differences, tipping, json, points] = FILES;
        tables::runs(self, findings, folder.create(runs)?)?;
        if !self.differences.is_empty() {
            tables::differences(self, folder.create(differences)?)?;
        }
        if let Some(found) = &self.tipping {
            tables::tipping(found, folder.create(tipping)?)?;
        }
        folder.write(json, &(serde_json::to_string_pretty(self)? + "\n"))?;
        tables::points(self, folder.create(points)?)
    }
}

/// Each point with the one that differs from it only in having the first level of `axis`.
fn pairs(findings: &Findings, axis: usize) -> Vec<(usize, usize)> {
    let levels = || findings.grid.iter().map(|(levels, _)| levels);
    let positions: HashMap<_, _> = levels().zip(0..).collect();
    let with_baseline = |(point, levels): (usize, &Vec<usize>)| {
        let mut first = levels.clone();
        first[axis] = 0;
        (point, positions[&first])
    };
    levels().enumerate().map(with_baseline).filter(|(point, baseline)| point != baseline).collect()
}

fn search_row(search: &Search) -> SearchRow {
    let probes = search.probes.iter().map(|Probe { value, estimate, sample }| ProbeRow {
        value: *value,
        estimate: *estimate,
        replications: sample.outcomes.len(),
        missed_expectations: sample.missed_expectations(),
        precise: sample.is_precise,
    });
    SearchRow { values: Keyed(search.labels.clone()), crossing: search.crossing, probes: probes.collect() }
}

fn failed_runs(design: &Design, findings: &Findings, flags: &[String]) -> Vec<FailedRun> {
    let command = |run: &Replication| {
        let mut words = vec!["dtn-cosim".to_owned(), "run".to_owned(), design.scenario.display().to_string()];
        words.extend(run.point.settings.iter().flat_map(|setting| ["--set".to_owned(), setting.clone()]));
        words.extend(flags.iter().cloned().chain(["--seed".to_owned(), run.seed().to_string()]));
        shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default()
    };
    let mut failed = Vec::new();
    for sample in findings.distinct_samples() {
        failed.extend(sample.runs().filter_map(|(run, outcome)| {
            let (failure, values) = (outcome.as_ref().err()?.clone(), Keyed(sample.labels.clone()));
            Some(FailedRun {
                values,
                replication: run.number,
                seed: run.seed(),
                failure,
                command: command(&run),
            })
        }));
    }
    failed
}
