//! Reports as Chromium shows them.

mod figures;
mod run;
mod sharing;
mod study;
mod validation_and_comparison;

use crate::support::csv_rows;

/// Created, delivered, dropped and on the way, by `bundles.csv`.
fn counts_at(bundles_csv: &str, time: f64) -> Vec<f64> {
    let rows = csv_rows(bundles_csv);
    let by_then = |column: &'static str| {
        rows.iter().filter(move |row| row[column].parse().is_ok_and(|at: f64| at <= time))
    };
    let (created, ended) = (by_then("created_s").count(), by_then("finished_s").count());
    let delivered = by_then("finished_s").filter(|row| row["fate"] == "delivered").count();
    [created, delivered, ended - delivered, created - ended].map(|count| count as f64).into()
}
