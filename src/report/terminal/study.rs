//! A study's findings as text.

use std::fmt;

use super::write_table;
use crate::input::excerpt;
use crate::report::stored::study::{FailedRun, Levels, Metrics, Probe, Search, Study, Tipping};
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

/// A point as ` at key = value, key = value`, or nothing if nothing is swept.
fn at(values: &Levels) -> String {
    let parts: Vec<_> = values.iter().map(|(key, label)| format!("{key} = {}", excerpt(label))).collect();
    if parts.is_empty() { String::new() } else { format!(" at {}", parts.join(", ")) }
}

impl Study {
    /// Writes a table from `rows`, each of which has its point, its number of runs, and its metrics.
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
            let failures = [
                (point.missed_expectations, "missed the scenario's [expect]"),
                (point.failed, "gave no result"),
            ];
            for (count, what) in failures.into_iter().filter(|&(count, _)| count > 0) {
                writeln!(f, "FAILED     {count} of {runs} {what}{at}")?;
            }
        }
        for FailedRun { replication, values, failure, command, .. } in
            self.failed_runs.iter().take(FAILURES_SHOWN)
        {
            let error = failure.error.replace('\n', "\n  ");
            writeln!(f, "\nreplication {replication}{}:\n  {error}\n  repeat it: {command}", at(values))?;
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
            let sure = format!("; statistically certain between {sure_low} and {sure_high}");
            let sure = if it.sure_low.or(it.sure_high).is_some() { &sure } else { "" };
            format!("{verb} through {threshold} near {key} = {near} ({low} to {high}{sure})")
        }
    };
    let colon = if search.values.is_empty() { "" } else { ":" };
    writeln!(f, "tipping   {}{colon} {metric} {finding}", at(&search.values))?;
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
        let points = self.points.iter().enumerate().map(|(point, it)| (point, it.replications, &it.metrics));
        self.write_rows(f, points)?;
        if let Some((first, key)) = self.differences.first().zip(self.compared.as_ref()) {
            let baseline = excerpt(self.compared_level(first.baseline));
            writeln!(f, "\nPaired differences from {key} = {baseline}:")?;
            let rows =
                self.differences.iter().filter_map(|it| Some((it.point, self.pairs(it)?, &it.metrics)));
            self.write_rows(f, rows)?;
        }
        writeln!(f)?;
        if let Some(goal) = &self.tipping {
            goal.searches.iter().try_for_each(|search| write_search(f, goal, search))?;
        }
        self.write_troubles(f)
    }
}
