//! Several routers on one scenario, side by side.

use std::fmt;
use std::io;

use serde_json::{Value, json};

use super::folder::write_json;
use super::terminal::{counted, seconds};
use super::wording::rounded;
use super::{OutputFolder, Slowdown, Summary, Timing};
use crate::check::difference::{Contrast, Decision, Difference};
use crate::sim::history::{Fate, Journey};
use crate::units::Time;

const FORMAT_VERSION: u32 = 1;
pub const NO_TABLES: &str = "A router that decides for each bundle has no tables to compare.";
const BUNDLES_SHOWN: usize = 3;

pub struct ComparedRun {
    /// As it was given.
    pub spec: String,
    pub summary: Summary,
    pub timing: Timing,
}

pub struct Comparison {
    pub runs: Vec<ComparedRun>,
    /// Of the first with each of the others.
    pub contrasts: Vec<Contrast>,
    pub slowdown: Option<Slowdown>,
}

/// The folder of a router's own run, and its column.
pub fn label(position: usize) -> String {
    (position + 1).to_string()
}

impl Comparison {
    pub fn write(&self, folder: &mut OutputFolder) -> io::Result<()> {
        let runs = self.runs.iter().enumerate().map(|(position, run)| {
            json!({"router": run.spec, "summary": run.summary, "timing": run.timing, "folder": label(position)})
        });
        let differences = self.contrasts.iter().zip(1..).map(|(contrast, other)| {
            let felt =
                contrast.first.iter().chain(&contrast.first_felt).find(|first| !first.bundles.is_empty());
            json!({
                "runs": [0, other],
                "bundles_changed": contrast.bundles_changed,
                "has_tables": contrast.has_tables,
                "first": contrast.first.as_ref().map(difference_json),
                "first_affecting_bundles": felt.map(difference_json),
            })
        });
        let (runs, differences): (Vec<_>, Vec<_>) = (runs.collect(), differences.collect());
        let document = json!({"format_version": FORMAT_VERSION, "runs": runs, "differences": differences, "slowdown": self.slowdown});
        write_json(&mut folder.create("compare.json")?, &document)
    }

    fn write_table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let latency = |value: Option<f64>| value.map_or("-".to_owned(), seconds);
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

fn difference_json(difference: &Difference) -> Value {
    let Difference { node, destination, span, decisions, bundles } = difference;
    json!({
        "time_s": span.start.as_secs_f64(),
        "until_s": (span.end != Time::NEVER).then(|| span.end.as_secs_f64()),
        "node": node,
        "destination": destination,
        "next_hops": decisions.map(|decision| decision.next_hop),
        "held_down": decisions.map(|decision| decision.held),
        "bundles": bundles.iter().map(|[journey, _]| journey.id).collect::<Vec<_>>(),
    })
}

fn decision_words(decision: Decision) -> String {
    match decision.next_hop {
        None => "has no route".to_owned(),
        Some(hop) if decision.held => format!("goes by {hop} but holds that link down"),
        Some(hop) => format!("goes by {hop}"),
    }
}

fn journey_words(journey: &Journey) -> String {
    match journey.fate {
        Fate::Delivered => format!("delivered at {} s by {}", journey.ended, journey.path),
        fate => format!("{} at node {}", fate.name(), journey.path.last()),
    }
}

fn write_difference(
    f: &mut fmt::Formatter<'_>,
    lead: &str,
    difference: &Difference,
    other: &str,
) -> fmt::Result {
    let Difference { node, destination, span, decisions, bundles } = difference;
    let [ours, theirs] = decisions.map(decision_words);
    writeln!(
        f,
        "  {lead} at {} s, at node {node} for {destination}: router 1 {ours}, router {other} {theirs}.",
        span.start
    )?;
    writeln!(f, "    It affects {}.", counted(bundles.len() as u64, "bundle"))?;
    for journeys in bundles.iter().take(BUNDLES_SHOWN) {
        let [ours, theirs] = journeys.each_ref().map(journey_words);
        writeln!(f, "    bundle {}: {ours}, against {theirs}", journeys[0].id)?;
    }
    Ok(())
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, run) in self.runs.iter().enumerate() {
            writeln!(f, "router {}   {}", label(position), run.timing.router_title())?;
        }
        writeln!(f)?;
        self.write_table(f)?;
        for (contrast, other) in self.contrasts.iter().zip((1..).map(label)) {
            writeln!(
                f,
                "\nBetween routers 1 and {other}, {} changed.",
                counted(contrast.bundles_changed as u64, "bundle")
            )?;
            match &contrast.first {
                Some(first) => write_difference(f, "The tables first differ", first, &other)?,
                None if !contrast.has_tables => writeln!(f, "  {NO_TABLES}")?,
                None => writeln!(f, "  The tables are the same wherever both runs used them.")?,
            }
            if let Some(felt) = &contrast.first_felt {
                write_difference(f, "The first difference that bundles meet is", felt, &other)?;
            }
        }
        for (position, run) in self.runs.iter().enumerate() {
            let router = label(position);
            for advice in &run.summary.advice {
                writeln!(
                    f,
                    "why        router {router}: {}\n           help: {}",
                    advice.message, advice.remedy
                )?;
            }
            let behind = run.timing.speed.behind_words();
            behind.iter().try_for_each(|words| writeln!(f, "BEHIND     router {router}: {words}"))?;
            for verdict in run.summary.expectations.iter().filter(|verdict| !verdict.held) {
                writeln!(f, "FAILED     router {router}: {verdict}")?;
            }
        }
        self.slowdown.iter().try_for_each(|slowdown| slowdown.fmt(f))
    }
}
