//! A study's findings as text.

use std::fmt;

use super::write_table;
use crate::input::excerpt;
use crate::report::stored::study::{Levels, Metrics, Probe, Search, Study, Tipping};
use crate::report::wording::{self, counted, plus_or_minus};
use crate::units::confidence::Estimate;

const FAILURES_SHOWN: usize = 5;

fn rounded(number: f64) -> String {
    wording::rounded(number, 5)
}

fn cell(estimate: &Estimate) -> String {
    match (estimate.mean, estimate.half_width()) {
        (Some(mean), Some(reach)) if reach > 1e-9 => plus_or_minus(mean, reach),
        (Some(mean), _) => rounded(mean),
        (None, _) => "-".to_owned(),
    }
}

/// ` at key = value, key = value`, or nothing if nothing is swept.
fn at(values: &Levels) -> String {
    let parts: Vec<_> = values.iter().map(|(key, label)| format!("{key} = {}", excerpt(label))).collect();
    if parts.is_empty() { String::new() } else { format!(" at {}", parts.join(", ")) }
}

impl Study {
    /// Each row has its point, its number of runs, and its metrics.
    fn write_rows<'a>(
        &self,
        f: &mut fmt::Formatter<'_>,
        rows: impl Iterator<Item = (usize, usize, &'a Metrics)>,
    ) -> fmt::Result {
        let mut table = vec![[&self.keys[..], &["runs".to_owned()], &self.shown].concat()];
        for (point, runs, metrics) in rows {
            let labels = self.points[point].values.iter().map(|(_, label)| excerpt(label));
            let shown = self.shown.iter().filter_map(|name| metrics.get(name));
            let cells = shown.map(|it| {
                cell(it) + &if (1..runs).contains(&it.n) { format!(" (n={})", it.n) } else { String::new() }
            });
            table.push(labels.chain([runs.to_string()]).chain(cells).collect());
        }
        write_table(f, &table, self.keys.len())
    }

    fn write_troubles(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for point in &self.points {
            let (at, runs) = (at(&point.values), counted(point.replications as u64, "run"));
            if point.precise == Some(false) {
                writeln!(f, "imprecise  the interval is still too wide after {runs}{at}")?;
            }
            if point.missed_expectations > 0 {
                writeln!(
                    f,
                    "FAILED     {} of {runs} missed the scenario's [expect]{at}",
                    point.missed_expectations
                )?;
            }
            if point.failed > 0 {
                writeln!(f, "FAILED     {} of {runs} gave no result{at}", point.failed)?;
            }
        }
        for run in self.failed_runs.iter().take(FAILURES_SHOWN) {
            let error = run.failure.error.replace('\n', "\n  ");
            writeln!(
                f,
                "\nreplication {}{}:\n  {error}\n  repeat it: {}",
                run.replication,
                at(&run.values),
                run.command
            )?;
        }
        match self.failed_runs.len().saturating_sub(FAILURES_SHOWN) {
            0 => Ok(()),
            more => writeln!(f, "\nand {more} more; study.json in --out lists them all"),
        }
    }
}

fn write_search(f: &mut fmt::Formatter<'_>, goal: &Tipping, search: &Search) -> fmt::Result {
    let Tipping { key, unit, metric, threshold, .. } = goal;
    let it = &search.crossing;
    let value = |value: Option<f64>| {
        value.map_or("?".to_owned(), |it| format!("{} {unit}", rounded(it)).trim_end().to_owned())
    };
    let finding = match &*it.outcome {
        "unknown" => format!("is unknown for some {key}: a run failed, or none had a value"),
        "always_above" => format!("is above {threshold} at both ends of the search of {key}"),
        "always_below" => format!("is not above {threshold} at either end of the search of {key}"),
        verb => {
            let [near, low, high, sure_low, sure_high] =
                [it.value, it.low, it.high, it.sure_low, it.sure_high].map(value);
            let sure = it
                .sure_low
                .or(it.sure_high)
                .map(|_| format!("; statistically certain between {sure_low} and {sure_high}"));
            format!(
                "{verb} through {threshold} near {key} = {near} ({low} to {high}{})",
                sure.unwrap_or_default()
            )
        }
    };
    writeln!(
        f,
        "tipping   {}{} {metric} {finding}",
        at(&search.values),
        if search.values.is_empty() { "" } else { ":" }
    )?;
    let tried = |what: &str, applies: fn(&Probe) -> bool| {
        let count = search.probes.iter().filter(|probe| applies(probe)).count();
        (count > 0)
            .then(|| format!("           at {count} of the {} values tried, {what}", search.probes.len()))
    };
    let notes = [
        tried("the interval is still too wide", |it| it.precise == Some(false)),
        tried("some runs had no value of the metric and are left out", |it| it.estimate.n < it.replications),
        tried("runs missed the scenario's [expect], which a search may do", |it| it.missed_expectations > 0),
    ];
    notes.into_iter().flatten().try_for_each(|note| writeln!(f, "{note}"))
}

impl fmt::Display for Study {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Means, with {}% confidence intervals:", rounded(self.confidence * 100.0))?;
        self.write_rows(
            f,
            self.points.iter().enumerate().map(|(point, it)| (point, it.replications, &it.metrics)),
        )?;
        if let Some((first, key)) = self.differences.first().zip(self.compared.as_ref()) {
            writeln!(
                f,
                "\nPaired differences from {key} = {}:",
                excerpt(self.compared_level(first.baseline))
            )?;
            let pairs = |points: [usize; 2]| {
                self.points[points[0]].replications.min(self.points[points[1]].replications)
            };
            self.write_rows(
                f,
                self.differences.iter().map(|it| (it.point, pairs([it.point, it.baseline]), &it.metrics)),
            )?;
        }
        writeln!(f)?;
        if let Some(goal) = &self.tipping {
            goal.searches.iter().try_for_each(|search| write_search(f, goal, search))?;
        }
        self.write_troubles(f)
    }
}
