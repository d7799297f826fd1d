//! A study's CSV files. A value that is missing is an empty cell.

use std::io::{self, Write};

use super::stored::study::{Levels, Metrics, Study, Tipping};
use super::wording::or_blank;
use crate::input::spreadsheet::starts_like_a_formula;

const STATISTICS: [&str; 7] = ["metric", "n", "mean", "stderr", "ci_low", "ci_high", "failed"];

fn write(out: impl Write, header: Vec<String>, rows: impl Iterator<Item = Vec<String>>) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    [header].into_iter().chain(rows).try_for_each(|row| table.write_record(row))?;
    table.flush()
}

fn text(text: &str) -> String {
    let is_formula = starts_like_a_formula(text) && text.parse::<f64>().is_err();
    format!("{}{text}", if is_formula { "'" } else { "" })
}

fn header<'a>(keys: impl IntoIterator<Item = &'a String>, more: &[&'a str]) -> Vec<String> {
    keys.into_iter().map(String::as_str).chain(more.iter().copied()).map(text).collect()
}

fn labels(labels: &Levels) -> Vec<String> {
    labels.iter().map(|(_, label)| text(label)).collect()
}

fn statistics(start: Vec<String>, metrics: &Metrics, failed: usize) -> impl Iterator<Item = Vec<String>> {
    metrics.iter().map(move |(metric, it)| {
        let numbers = [it.mean, it.stderr, it.ci_low, it.ci_high].map(or_blank);
        [&start[..], &[text(metric), it.n.to_string()], &numbers, &[failed.to_string()]].concat()
    })
}

pub fn points(study: &Study, out: impl Write) -> io::Result<()> {
    let rows = study.points.iter().flat_map(|it| statistics(labels(&it.values), &it.metrics, it.failed));
    write(out, header(&study.keys, &STATISTICS), rows)
}

pub fn differences(study: &Study, out: impl Write) -> io::Result<()> {
    let rows = study.differences.iter().flat_map(|difference| {
        let mut start = labels(&study.points[difference.point].values);
        start.push(text(study.compared_level(difference.baseline)));
        statistics(start, &difference.metrics, difference.failed)
    });
    write(out, header(&study.keys, &[&["baseline"], &STATISTICS[..]].concat()), rows)
}

pub fn tipping(found: &Tipping, out: impl Write) -> io::Result<()> {
    let keys = found.searches.iter().take(1).flat_map(|search| &search.values).map(|(key, _)| key);
    let columns = ["key", "metric", "threshold", "outcome", "value", "low", "high", "sure_low", "sure_high"];
    let rows = found.searches.iter().map(|search| {
        let it = &search.crossing;
        let goal = [text(&found.key), text(&found.metric), found.threshold.to_string(), it.outcome.clone()];
        let numbers = [it.value, it.low, it.high, it.sure_low, it.sure_high].map(or_blank);
        [&labels(&search.values)[..], &goal, &numbers].concat()
    });
    write(out, header(keys, &columns), rows)
}

pub struct RunRow {
    pub values: Levels,
    pub replication: u64,
    pub seed: u64,
    pub status: &'static str,
    /// The run's value of each metric, in the order of the study's metrics.
    pub metrics: Vec<Option<f64>>,
}

pub fn runs(study: &Study, runs: impl Iterator<Item = RunRow>, out: impl Write) -> io::Result<()> {
    let rows = runs.map(|run| {
        let mut row = labels(&run.values);
        row.extend([run.replication.to_string(), run.seed.to_string(), run.status.to_owned()]);
        row.extend(run.metrics.into_iter().map(or_blank));
        row
    });
    let columns = [header(&study.keys, &["replication", "run_seed", "status"]), header(&study.metrics, &[])];
    write(out, columns.concat(), rows)
}
