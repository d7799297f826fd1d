//! The page of several routers on one scenario.

use std::path::Path;

use maud::{Markup, html};

use super::explorer::{Explorer, FirstView};
use super::parts::{count_cell, failure, largest_cause, loss_words, number_cell, table};
use super::{Page, parts};
use crate::input::Problem;
use crate::report::stored::comparison::Comparison;
use crate::report::stored::{FolderKind, ShowProgress, StoredRun, damaged};
use crate::report::wording::{grouped, grouped_count};

const AFFECTED_BUNDLES_KEPT: usize = 30;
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
    let losses = runs.iter().filter_map(|run| Some((&run.name, run.summary.undelivered.first()?)));
    let name = |position: usize| runs.get(position).map(|run| run.name.clone()).unwrap_or_default();
    let lead = html! {
        @match losses.rev().max_by_key(|(_, group)| group.count) {
            Some((name, group)) => (largest_cause(&format!("under {name}, {}", loss_words(group, network)))),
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
            }
        }
        (totals(&runs))
        p #origin .note { (parts::inputs(&runs[0])) }
    };
    Ok(Page {
        kind: "comparison",
        passed: checks().map(|it| it.1.held).chain(comparison.slowdown.iter().map(|it| it.held())).min(),
        verdict: verdict(&runs),
        lead,
        body: html! { (explorer.markup) (flows(&runs, &explorer)) (parts::routers(&runs)) },
        data: explorer.data,
    })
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
