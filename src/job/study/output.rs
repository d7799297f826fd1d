//! A study's findings as `study.json`, from which the tables and the terminal's text are made.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use super::assessment::{Assessment, Sample};
use super::points::Replication;
use super::{Design, FORMAT_VERSION, tipping};
use crate::input::add_new;
use crate::report::stored::study::{
    Difference, FailedRun, Levels, Metrics, Point, Probe, Search, Study, Tipping,
};
use crate::report::{OutputFolder, study_csv};
use crate::units::confidence::Estimate;

/// A study's files, in the order in which they appear. The last is there only if all the others are.
pub const FILES: [&str; 5] = ["runs.csv", "differences.csv", "tipping.csv", "study.json", "study.csv"];
const USUALLY_SHOWN: [&str; 3] = ["bundles.created", "bundles.delivered", "latency_s.mean"];

/// `flags` are those that `run` needs as well, to repeat a run.
pub fn document(design: &Design, findings: &Assessment, flags: &[String]) -> Study {
    let samples = || findings.grid.iter().map(|(_, sample)| sample);
    let mut metrics = Vec::new();
    let mut lists: Vec<_> =
        samples().flat_map(|it| &it.outcomes).flat_map(|it| it.iter()).map(|it| &it.names).collect();
    lists.dedup();
    add_new(&mut metrics, lists.into_iter().flat_map(|names| names.iter().cloned()));
    let named = || design.named_metrics().map(|metric| metric.name.clone());
    let mut shown = if design.shown.is_empty() { USUALLY_SHOWN.map(String::from).into() } else { Vec::new() };
    add_new(&mut shown, named());
    add_new(&mut metrics, shown.iter().cloned());

    let each = |estimate: &dyn Fn(&str) -> Estimate| {
        metrics.iter().map(|it| (it.clone(), estimate(it))).collect::<Metrics>()
    };
    let row = |sample: &Sample| Point {
        values: levels(&sample.labels),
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
    Study {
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
        tipping: design.tipping.as_ref().map(|goal| Tipping {
            key: goal.keys[0].clone(),
            unit: goal.unit.clone(),
            metric: goal.metric.name.clone(),
            threshold: goal.threshold,
            searches: findings.searches.iter().map(search_row).collect(),
        }),
        failed_runs: failed_runs(design, findings, flags),
        has_expectations: Some(samples().any(|sample| sample.point.has_expectations)),
        metrics,
        shown,
    }
}

/// `kept` is the folder that has each run's bundles, if any has.
pub fn write(
    study: &Study,
    findings: &Assessment,
    kept: Option<&Path>,
    folder: &mut OutputFolder,
) -> io::Result<()> {
    if let Some(kept) = kept {
        let staged = folder.create_folder("bundles")?;
        for ((_, sample), point) in findings.grid.iter().zip(1..) {
            for (run, _) in sample.runs().filter(|(_, outcome)| outcome.is_ok()) {
                let copy = staged.join(format!("point-{point}-run-{}.csv", run.number));
                std::fs::copy(run.bundles_in(kept), copy)?;
            }
        }
    }
    let [runs, differences, tipping, json, points] = FILES;
    let rows = findings.grid.iter().flat_map(|(_, sample)| {
        sample.runs().map(|(run, outcome)| study_csv::RunRow {
            values: levels(&sample.labels),
            replication: run.number,
            seed: run.seed(),
            status: outcome
                .as_ref()
                .map_or("failed", |it| if it.expectations_held { "ok" } else { "missed" }),
            metrics: study.metrics.iter().map(|metric| outcome.as_ref().ok()?.value(metric)).collect(),
        })
    });
    study_csv::runs(study, rows, folder.create(runs)?)?;
    if !study.differences.is_empty() {
        study_csv::differences(study, folder.create(differences)?)?;
    }
    if let Some(found) = &study.tipping {
        study_csv::tipping(found, folder.create(tipping)?)?;
    }
    folder.write(json, &(serde_json::to_string_pretty(study)? + "\n"))?;
    study_csv::points(study, folder.create(points)?)
}

fn levels(labels: &[(String, String)]) -> Levels {
    labels.iter().cloned().collect()
}

/// Each point with the one that differs from it only in having the first level of `axis`.
fn pairs(findings: &Assessment, axis: usize) -> Vec<(usize, usize)> {
    let levels = || findings.grid.iter().map(|(levels, _)| levels);
    let positions: HashMap<_, _> = levels().zip(0..).collect();
    let with_baseline = |(point, levels): (usize, &Vec<usize>)| {
        let mut first = levels.clone();
        first[axis] = 0;
        (point, positions[&first])
    };
    levels().enumerate().map(with_baseline).filter(|(point, baseline)| point != baseline).collect()
}

fn search_row(search: &tipping::Search) -> Search {
    let probes = search.probes.iter().map(|tipping::Probe { value, estimate, sample }| Probe {
        value: *value,
        estimate: *estimate,
        replications: sample.outcomes.len(),
        missed_expectations: sample.missed_expectations(),
        precise: sample.is_precise,
    });
    Search { values: levels(&search.labels), crossing: search.crossing.clone(), probes: probes.collect() }
}

fn failed_runs(design: &Design, findings: &Assessment, flags: &[String]) -> Vec<FailedRun> {
    let command = |run: &Replication| {
        let mut words = vec!["dtn-cosim".to_owned(), "run".to_owned(), design.scenario.display().to_string()];
        words.extend(run.point.settings.iter().flat_map(|setting| ["--set".to_owned(), setting.clone()]));
        words.extend(flags.iter().cloned().chain(["--seed".to_owned(), run.seed().to_string()]));
        shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default()
    };
    let mut failed = Vec::new();
    for sample in findings.distinct_samples() {
        failed.extend(sample.runs().filter_map(|(run, outcome)| {
            let (failure, values) = (outcome.as_ref().err()?.clone(), levels(&sample.labels));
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
