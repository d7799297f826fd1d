//! What `stress` prints.

use std::fmt;

use super::{verdict_word, write_lines, write_rest};
use crate::plan::label;
use crate::report::stored::stress::{Need, Row, Stress};
use crate::report::wording::{counted, grouped, grouped_count, seconds};

const SHOWN: usize = 8;

pub struct StressReport<'a>(pub &'a Stress);

/// What a failure costs, as the end of a sentence.
pub fn cost_words(row: &Row, usual: &Row) -> String {
    if let Some(error) = &row.error {
        return format!("gives no result: {}", error.lines().next().unwrap_or_default());
    }
    let (harm, broken) = (row.effect.total, row.newly_broken(usual));
    let mut words = format!("loses {}", harm.loss_words());
    words.extend(row.effect.lost_by_chance.then_some(", and by chance delivers as many others"));
    words.extend((harm.late > 0).then(|| format!("; makes {} late", grouped(harm.late))));
    words
        .extend((harm.most_delay_added_s > 0.0).then(|| format!("; delays by up to {}", harm.delay_words())));
    words.extend((!broken.is_empty()).then(|| format!("; breaks {}", broken.join(", "))));
    words
}

fn write_some(f: &mut fmt::Formatter<'_>, word: &str, lines: Vec<String>, file: &str) -> fmt::Result {
    write_lines(f, word, lines.iter().take(SHOWN))?;
    write_rest(f, lines.len(), SHOWN, file)
}

impl fmt::Display for StressReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (stress, names) = (self.0, &self.0.names);
        let Some(usual) = stress.usual() else { return Ok(()) };
        let created: u64 = stress.flows.iter().map(|flow| flow.created).sum();
        writeln!(f, "router     {}", stress.router)?;
        writeln!(
            f,
            "bundles    {} of {created} delivered with nothing failing",
            usual.effect.total.delivered
        )?;
        write_lines(
            f,
            verdict_word(false),
            usual.effect.broken.iter().map(|key| format!("{key} fails with nothing failing")),
        )?;
        let count = |is_meant: &dyn Fn(&&Row) -> bool| {
            stress.rows.iter().filter(|row| !row.failures.is_empty()).filter(is_meant).count()
        };
        writeln!(
            f,
            "failures   {} tried: {} do harm, and {} change nothing, of which {} needed no run",
            count(&|_| true),
            count(&|row| row.is_harmful(usual)),
            count(&|row| row.changes_nothing(usual)),
            count(&|row| row.effect.skipped),
        )?;
        let line = |row: &Row| format!("{}: {}", row.words(names), cost_words(row, usual));
        let singles = stress.single_points();
        let delaying = stress
            .rows
            .iter()
            .filter(|row| !row.is_harmful(usual) && row.effect.total.most_delay_added_s > 0.0);
        write_some(f, "worst", singles.iter().copied().chain(delaying).map(line).collect(), "stress.csv")?;
        write_some(f, "pair", stress.harmful(&stress.pairs).into_iter().map(line).collect(), "pairs.csv")?;
        if stress.pairs.len() + stress.pairs_left_out > 0 {
            writeln!(
                f,
                "pairs      {} tried, and {} left out by the budget",
                stress.pairs.len(),
                stress.pairs_left_out
            )?;
        }
        write_some(
            f,
            "margin",
            stress.margins.iter().map(|margin| margin.words(names)).collect(),
            "margins.csv",
        )?;
        let mut chances = Vec::from_iter(stress.flows.iter().zip(&stress.chances));
        chances.retain(|(_, chance)| chance.chance.is_some());
        chances.sort_by_key(|(_, chance)| chance.met);
        let chances = chances.into_iter().map(|(flow, chance)| {
            let goal = flow.deadline_s.map_or("at all".to_owned(), |it| format!("within {}", seconds(it)));
            format!(
                "{}: {} that all its bundles arrive {goal}, from {}",
                stress.flow_words(flow),
                chance.words(),
                counted(chance.draws, "draw")
            )
        });
        write_some(f, "chance", chances.collect(), "chances.csv")?;
        let mut needs = Vec::from_iter(stress.storage.iter().filter(|need| need.worst.bytes > 0));
        needs.sort_by_key(|need| std::cmp::Reverse(need.worst.bytes));
        let needs = needs.into_iter().map(|Need { node, usual, worst, worst_failure }| {
            let under = worst_failure.map(|it| {
                format!(", and {} under the worst failure, {}", grouped(worst.bytes), it.words(names))
            });
            let capacity = worst.hdtn_capacity();
            format!(
                "node {} needs {}{}; totalStorageCapacityBytes {capacity}",
                label(names, *node),
                grouped_count(usual.bytes, "byte"),
                under.unwrap_or_default()
            )
        });
        write_some(f, "storage", needs.collect(), "storage.csv")?;
        write_lines(f, "limit", &stress.limits)?;
        writeln!(
            f,
            "{:<10} {}",
            if stress.passed { "result" } else { verdict_word(false) },
            stress.headline()
        )
    }
}
