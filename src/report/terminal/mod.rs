//! What each command prints. A line starts with a word that says what it is about.

mod change;
mod comparison;
mod races;
mod run;
mod stress;
mod study;
mod validation;
mod verdict;

use std::fmt;

use super::Advice;
pub use change::ChangeReport;
pub use comparison::ComparisonReport;
pub use races::RacesReport;
pub use run::{RunReport, program_end};
pub use stress::{StressReport, cost_words};
pub use validation::{ValidationReport, finding_lines};
pub use verdict::{VerdictReport, change_lines};

/// Writes each of `texts` on a line that starts with `word`.
pub fn write_lines(
    f: &mut fmt::Formatter<'_>,
    word: &str,
    texts: impl IntoIterator<Item: fmt::Display>,
) -> fmt::Result {
    texts.into_iter().try_for_each(|text| writeln!(f, "{word:<10} {text}"))
}

fn advice_lines(Advice { message, remedy, .. }: &Advice) -> String {
    format!("{message}\n           help: {remedy}")
}

/// Writes columns that are as wide as their widest cell. The first `texts` are aligned left.
pub fn write_table(f: &mut fmt::Formatter<'_>, rows: &[Vec<String>], texts: usize) -> fmt::Result {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    for row in rows {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
            if column < texts { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        });
        writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}

/// Says how many items a list lacks that has been cut at `shown` of `all`, and where they are.
pub fn write_rest(f: &mut fmt::Formatter<'_>, all: usize, shown: usize, place: &str) -> fmt::Result {
    match all.saturating_sub(shown) {
        0 => Ok(()),
        more => writeln!(f, "           and {more} more; {place} lists them all"),
    }
}

pub fn verdict_word(passed: bool) -> &'static str {
    if passed { "passed" } else { "FAILED" }
}
