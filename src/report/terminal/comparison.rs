//! Several routers on one scenario, side by side.

use std::fmt;

use super::{advice_lines, verdict_word, write_lines};
use crate::check::difference::Difference;
use crate::report::stored::comparison::{ComparedRun, Comparison, label};
use crate::report::wording::{counted, moment, rounded};
use crate::sim::history::{Fate, Journey};
use crate::units::Time;

/// A comparison as text.
pub struct ComparisonReport<'a>(pub &'a Comparison);

impl Comparison {
    fn write_table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // In seconds throughout, since hours and minutes would hide a small difference.
        let latency = |value: Option<f64>| {
            value.map_or("-".to_owned(), |it| format!("{} s", Time::of_secs_f64((it * 1e6).round() / 1e6)))
        };
        let of_processes = |run: &ComparedRun, text: String| {
            if run.timing.router_peak_memory_bytes.is_some() { text } else { "-".to_owned() }
        };
        let mebibytes =
            |run: &ComparedRun| run.timing.router_peak_memory_bytes.unwrap_or(0) as f64 / 1_048_576.0;
        let row = |name, cell: &dyn Fn(&ComparedRun) -> String| {
            (name, self.runs.iter().map(cell).collect::<Vec<_>>())
        };
        let rows = [
            ("", (0..self.runs.len()).map(|position| format!("router {}", label(position))).collect()),
            row("delivered", &|it| {
                format!("{} of {}", it.summary.bundles.delivered, it.summary.bundles.created)
            }),
            row("dropped", &|it| it.summary.bundles.dropped.to_string()),
            row("pending", &|it| it.summary.bundles.pending.to_string()),
            row("beyond any router", &|it| it.summary.beyond_any_router.to_string()),
            row("loops", &|it| it.summary.loops.to_string()),
            row("latency, mean", &|it| latency(it.summary.latency_s.mean)),
            row("latency, 95%", &|it| latency(it.summary.latency_s.p95)),
            row("hops, mean", &|it| it.summary.mean_hops.map_or("-".to_owned(), |hops| format!("{hops:.2}"))),
            row("routers started", &|it| it.timing.routers_started.to_string()),
            row("routers' CPU", &|it| of_processes(it, format!("{:.2} s", it.timing.router_cpu_s))),
            row("longest answer", &|it| {
                let longest = it.timing.speed.longest_computation.as_ref();
                longest.map_or("-".to_owned(), |answer| format!("{} s", rounded(answer.seconds, 2)))
            }),
            row("largest router", &|it| of_processes(it, format!("{:.1} MiB", mebibytes(it)))),
        ];
        let width = rows.iter().flat_map(|(_, cells)| cells).map(String::len).max().unwrap_or(0) + 2;
        for (name, cells) in rows {
            write!(f, "{name:<17}")?;
            cells.iter().try_for_each(|cell| write!(f, "{cell:>width$}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}

fn journey_words(journey: &Journey) -> String {
    match journey.fate {
        Fate::Delivered => format!("delivered at {} by the path {}", moment(journey.ended), journey.path),
        fate => format!("{} at node {}", fate.name(), journey.path.last()),
    }
}

fn write_affected(f: &mut fmt::Formatter<'_>, difference: &Difference) -> fmt::Result {
    writeln!(f, "    It affects {}.", counted(difference.bundles.len() as u64, "bundle"))?;
    for journeys in &difference.journeys {
        let [ours, theirs] = journeys.each_ref().map(journey_words);
        writeln!(f, "    bundle {}: {ours}, against {theirs}", journeys[0].id)?;
    }
    Ok(())
}

impl fmt::Display for ComparisonReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(comparison) = self;
        for (position, run) in comparison.runs.iter().enumerate() {
            writeln!(f, "router {}   {}", label(position), run.timing.router_title())?;
        }
        writeln!(f)?;
        comparison.write_table(f)?;
        for (contrast, other) in comparison.differences.iter().zip((1..).map(label)) {
            let (routers, names) =
                (["router 1", &format!("router {other}")], &comparison.runs[0].summary.names);
            let changed = counted(contrast.bundles_changed, "bundle");
            writeln!(f, "\nBetween routers 1 and {other}, {changed} changed.")?;
            writeln!(f, "  {}", contrast.words(routers, names))?;
            contrast.first.iter().try_for_each(|first| write_affected(f, first))?;
            if let Some(felt) = contrast.felt_later() {
                writeln!(f, "  The first difference that bundles meet is {}", felt.words(routers, names))?;
                write_affected(f, felt)?;
            }
        }
        let name = |position| format!("router {}", label(position));
        for (ComparedRun { summary, timing, .. }, router) in comparison.runs.iter().zip((0..).map(name)) {
            let named = |words: String| format!("{router}: {words}");
            write_lines(f, "why", summary.advice.iter().map(|advice| named(advice_lines(advice))))?;
            write_lines(f, "BEHIND", timing.speed.behind_words().map(named))?;
            let missed = summary.expectations.iter().filter(|verdict| !verdict.held);
            write_lines(f, "FAILED", missed.map(|verdict| named(verdict.to_string())))?;
        }
        let mut verdicts = comparison.slowdown.iter().flat_map(|slowdown| slowdown.verdicts(name));
        verdicts.try_for_each(|(held, words)| write_lines(f, verdict_word(held), [words]))
    }
}
