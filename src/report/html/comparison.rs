//! The page of several routers on one scenario.

use std::path::Path;

use maud::{Markup, html};

use super::explorer::{Explorer, FirstView};
use super::parts::{bundle_link, count_cell, failure, largest_cause, number_cell, table};
use super::{Page, losses, parts};
use crate::input::Problem;
use crate::report::stored::comparison::Comparison;
use crate::report::stored::{FolderKind, ShowProgress, StoredRun, damaged};
use crate::report::wording::{grouped, grouped_count};
use crate::sim::history::BundleId;

const AFFECTED_BUNDLES_KEPT: usize = 30;
const RANGES_LISTED: usize = 12;
const ADVICE_UNFOLDED: usize = 2;

pub fn page(folder: &Path, comparison: &Comparison, progress: ShowProgress) -> Result<Page, Problem> {
    let runs = StoredRun::open_all(folder, comparison.runs.len(), progress)?;
    let shape = |run: &StoredRun| {
        let scenario = &run.scenario;
        (scenario.network.nodes.clone(), scenario.network.links.len(), scenario.flows.len())
    };
    if runs.len() < 2 || runs.iter().any(|run| shape(run) != shape(&runs[0])) {
        let document = folder.join(FolderKind::Comparison.document());
        return Err(damaged(&document, "its runs are not several of one scenario"));
    }
    let (network, contrasts) = (&runs[0].scenario.network, &comparison.differences);
    let first = contrasts.iter().flat_map(|it| &it.first).min_by_key(|it| it.time);
    let affected = contrasts.iter().flat_map(|it| &it.first_affecting_bundles);
    let opening = FirstView {
        time_s: first.map(|first| first.time.as_secs_f64()),
        decision: first.map(|first| (first.node, first.destination)),
        bundles: affected.flat_map(|it| it.bundles.iter().take(AFFECTED_BUNDLES_KEPT)).copied().collect(),
    };
    let explorer = Explorer::new(&runs, &opening)?;

    let checks = || runs.iter().flat_map(|run| run.summary.expectations.iter().map(|it| (&run.name, it)));
    let causes = runs.iter().filter_map(|run| Some((&run.name, losses::largest(run)?)));
    let name = |position: usize| runs.get(position).map(|run| run.name.clone()).unwrap_or_default();
    let lead = html! {
        @match causes.rev().max_by_key(|(_, (count, _))| *count) {
            Some((name, (_, words))) => (largest_cause(&format!("under {name}, {words}"))),
            None => p #cause { "No router lost anything." },
        }
        @for (name, verdict) in checks().filter(|(_, verdict)| !verdict.held) { (failure(&format!("{name}, {verdict}"))) }
        @for (held, words) in comparison.slowdown.iter().flat_map(|it| it.verdicts(name)) {
            @if held { p { "Speed: " (words) "." } } @else { (failure(&words)) }
        }
        @for run in runs.iter().filter(|run| !run.summary.advice.is_empty()) {
            details.advice open[runs.iter().map(|run| run.summary.advice.len()).sum::<usize>() <= ADVICE_UNFOLDED] {
                summary { (grouped_count(run.summary.advice.len() as u64, "remark")) " on " (run.name) }
                (parts::advice(&run.summary.advice))
            }
        }
        @for contrast in contrasts {
            @let [first, other] = contrast.runs.map(|position| name(position as usize));
            p.difference {
                strong { "Between " (first) " and " (other) ", " (grouped_count(contrast.bundles_changed, "bundle")) " changed. " }
                (contrast.words([&first, &other], &network.names))
                @if let Some(felt) = contrast.felt_later() {
                    " Bundles first meet a difference " (felt.words([&first, &other], &network.names))
                }
                @if let Some(felt) = &contrast.first_affecting_bundles {
                    " It affects " (grouped_count(felt.bundles.len() as u64, "bundle")) ": " (listed(&felt.bundles)) "."
                }
            }
        }
        @if !explorer.differing.is_empty() {
            p #differing-bundles { a href="#fared" { "The bundles that fared differently" } ": " (listed(&explorer.differing)) "." }
        }
        (totals(&runs))
        p #origin .note { (parts::inputs(&runs[0])) }
    };
    Ok(Page {
        kind: "comparison",
        passed: checks().map(|it| it.1.held).chain(comparison.slowdown.iter().map(|it| it.held())).min(),
        verdict: verdict(&runs),
        lead,
        body: html! { (explorer.markup) (differing(&runs, &explorer)) (losses::section(&runs, &explorer)) (flows(&runs, &explorer)) (parts::routers(&runs)) },
        data: explorer.data,
    })
}

/// Sorted ids as ranges, whose ends lead to their journeys.
fn listed(bundles: &[BundleId]) -> Markup {
    let ranges = Vec::from_iter(bundles.chunk_by(|a, b| a.checked_add(1) == Some(*b)));
    let rest: usize = ranges.iter().skip(RANGES_LISTED).map(|range| range.len()).sum();
    let link = |id: &BundleId| html! { a.bundle href={ "#bundle=" (id) } { (id) } };
    html! {
        @for (position, range) in ranges.iter().take(RANGES_LISTED).enumerate() {
            @if position > 0 { ", " }
            (link(&range[0]))
            @if let [_, .., last] = range { "–" (link(last)) }
        }
        @if rest > 0 { " and " (grouped(rest as u64)) " more" }
    }
}

/// Those with another fate come first, since a long table is cut.
fn differing(runs: &[StoredRun], Explorer { ledgers, differing, .. }: &Explorer) -> Markup {
    let mut bundles = differing.clone();
    bundles.sort_by_cached_key(|&id| ledgers.iter().all(|ledger| ledger.fate(id) == ledgers[0].fate(id)));
    let rows = bundles
        .into_iter()
        .map(|id| html! { (bundle_link(Some(id))) @for ledger in ledgers { td { (ledger.words(id)) } } });
    let headings = Vec::from_iter(["bundle"].into_iter().chain(runs.iter().map(|run| &*run.name)));
    html! {
        @if rows.len() > 0 {
            section #fared {
                h2 { "Bundles that fared differently" }
                p.note { "Each has another fate, time or path under some router. Those with another fate come first." }
                (table("differences", &headings, rows, "each run's bundles.csv"))
            }
        }
    }
}

fn verdict(runs: &[StoredRun]) -> String {
    let delivered: Vec<_> = runs.iter().map(|run| grouped(run.summary.bundles.delivered)).collect();
    let created = grouped_count(runs[0].summary.bundles.created, "bundle");
    if delivered.iter().all(|count| *count == delivered[0]) {
        return format!("Each router delivers {} of {created}", delivered[0]);
    }
    let others =
        runs.iter().zip(&delivered).skip(1).map(|(run, count)| format!(", {} delivers {count}", run.name));
    format!("{} delivers {} of {created}{}", runs[0].name, delivered[0], others.collect::<String>())
}

fn totals(runs: &[StoredRun]) -> Markup {
    let rows = runs.iter().map(|StoredRun { summary, name, .. }| {
        let bundles = summary.bundles;
        html! {
            td { strong { (name) } }
            @for count in [bundles.delivered, bundles.dropped, bundles.pending, summary.loops] { (count_cell(count)) }
            (number_cell(summary.latency_s.mean)) (number_cell(summary.latency_s.p95))
        }
    });
    let headings =
        ["router", "delivered", "dropped", "pending", "loops", "mean latency (s)", "95% latency (s)"];
    table("routers", &headings, rows, "compare.json")
}

fn flows(runs: &[StoredRun], explorer: &Explorer) -> Markup {
    let of_each = |what: &'static str| runs.iter().map(move |run| format!("{what}, {}", run.name));
    let headings: Vec<_> = of_each("delivered").chain(of_each("mean latency (s)")).collect();
    let headings: Vec<_> =
        ["flow", "created"].into_iter().chain(headings.iter().map(String::as_str)).collect();
    let rows = runs[0].summary.flows.iter().map(|flow| flow.counts).enumerate().map(|(flow, counts)| {
        html! {
            td { (runs[0].flow_label(flow)) }
            (count_cell(counts.created))
            @for run in runs { (count_cell(run.summary.flows[flow].counts.delivered)) }
            @for run in 0..runs.len() { (number_cell(explorer.flow_latency(run, flow))) }
        }
    });
    html! { section { h2 { "Flows" } (table("flows", &headings, rows, "compare.json")) } }
}
