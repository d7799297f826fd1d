//! The CSV files. A value that is missing is an empty cell.

use std::io::{self, Write};

use super::{Keyed, Report, TippingPoints};
use crate::study::Estimate;
use crate::study::assessment::Findings;

const STATISTICS: [&str; 7] = ["metric", "n", "mean", "stderr", "ci_low", "ci_high", "failed"];

fn write(out: impl Write, header: Vec<String>, rows: impl Iterator<Item = Vec<String>>) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    [header].into_iter().chain(rows).try_for_each(|row| table.write_record(row))?;
    table.flush()
}

/// A spreadsheet would run text that starts like a formula.
fn text(text: &str) -> String {
    let is_formula = text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
    format!("{}{text}", if is_formula { "'" } else { "" })
}

fn number(number: Option<f64>) -> String {
    number.map(|number| number.to_string()).unwrap_or_default()
}

fn header<'a>(keys: impl IntoIterator<Item = &'a String>, more: &[&'a str]) -> Vec<String> {
    keys.into_iter().map(String::as_str).chain(more.iter().copied()).map(text).collect()
}

fn labels(labels: &[(String, String)]) -> Vec<String> {
    labels.iter().map(|(_, label)| text(label)).collect()
}

fn statistics(
    start: Vec<String>,
    metrics: &Keyed<Estimate>,
    failed: usize,
) -> impl Iterator<Item = Vec<String>> {
    metrics.0.iter().map(move |(metric, it)| {
        let numbers = [it.mean, it.stderr, it.ci_low, it.ci_high].map(number);
        [&start[..], &[text(metric), it.n.to_string()], &numbers, &[failed.to_string()]].concat()
    })
}

pub fn points(report: &Report, out: impl Write) -> io::Result<()> {
    let rows = report.points.iter().flat_map(|it| statistics(labels(&it.values.0), &it.metrics, it.failed));
    write(out, header(&report.keys, &STATISTICS), rows)
}

pub fn differences(report: &Report, out: impl Write) -> io::Result<()> {
    let rows = report.differences.iter().flat_map(|difference| {
        let mut start = labels(&report.points[difference.point].values.0);
        start.push(text(report.compared_label(difference.baseline)));
        statistics(start, &difference.metrics, difference.failed)
    });
    write(out, header(&report.keys, &[&["baseline"], &STATISTICS[..]].concat()), rows)
}

pub fn tipping(found: &TippingPoints, out: impl Write) -> io::Result<()> {
    let keys = found.searches.iter().take(1).flat_map(|search| &search.values.0).map(|(key, _)| key);
    let columns = ["key", "metric", "threshold", "outcome", "value", "low", "high", "sure_low", "sure_high"];
    let rows = found.searches.iter().map(|search| {
        let it = search.crossing;
        let goal =
            [text(&found.key), text(&found.metric), found.threshold.to_string(), it.outcome.to_owned()];
        [
            &labels(&search.values.0)[..],
            &goal,
            &[it.value, it.low, it.high, it.sure_low, it.sure_high].map(number),
        ]
        .concat()
    });
    write(out, header(keys, &columns), rows)
}

pub fn runs(report: &Report, findings: &Findings, out: impl Write) -> io::Result<()> {
    let rows = findings.grid.iter().flat_map(|(_, sample)| {
        sample.runs().map(|(run, outcome)| {
            let status =
                outcome.as_ref().map_or("failed", |it| if it.expectations_held { "ok" } else { "missed" });
            let mut row = labels(&sample.labels);
            row.extend([run.number.to_string(), run.seed().to_string(), status.to_owned()]);
            row.extend(
                report
                    .metrics
                    .iter()
                    .map(|metric| number(outcome.as_ref().ok().and_then(|it| it.value(metric)))),
            );
            row
        })
    });
    let columns =
        [header(&report.keys, &["replication", "run_seed", "status"]), header(&report.metrics, &[])];
    write(out, columns.concat(), rows)
}
