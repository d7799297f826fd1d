//! The page of one run.

use std::cmp::Reverse;
use std::slice;

use maud::{Markup, html};

use super::explorer::{Explorer, FirstView};
use super::parts::{count_cell, failure, largest_cause, number_cell, number_or_dash, table};
use super::{Page, losses, parts};
use crate::input::Problem;
use crate::report::stored::StoredRun;
use crate::report::wording::{grouped, grouped_count, length};
use crate::units::Time;

pub fn page(run: &StoredRun) -> Result<Page, Problem> {
    let (summary, bundles) = (&run.summary, run.summary.bundles);
    let explorer = Explorer::new(slice::from_ref(run), &FirstView::default())?;
    let seconds = |value: Option<f64>| match value {
        Some(long @ 120.0..) => length(Time::of_secs_f64(long)),
        _ => number_or_dash(value) + if value.is_some() { " s" } else { "" },
    };
    let figures = [
        ("delivered", grouped(bundles.delivered)),
        ("dropped", grouped(bundles.dropped)),
        ("pending", grouped(bundles.pending)),
        ("mean latency", seconds(summary.latency_s.mean)),
        ("95% latency", seconds(summary.latency_s.p95)),
        ("transmissions", grouped(summary.transmissions)),
    ];
    let checks = &summary.expectations;
    let lead = html! {
        @match losses::largest(run) {
            Some((_, words)) => (largest_cause(&words)),
            None => p #cause { "Nothing was lost." },
        }
        @if summary.beyond_any_router > 0 {
            p { "Of those that were not delivered, " (grouped(summary.beyond_any_router)) " were beyond any router." }
        }
        (parts::advice(&summary.advice))
        @for verdict in checks.iter().filter(|verdict| !verdict.held) { (failure(&verdict.to_string())) }
        @if summary.loops > 0 { p { (grouped_count(summary.loops, "bundle")) " came back to a node." } }
        dl #figures { @for (name, value) in figures { div { dt { (name) } dd { (value) } } } }
        p #origin .note {
            "Router " (run.name) " · " (parts::inputs(run))
            @if !checks.is_empty() {
                " · " (checks.iter().filter(|it| it.held).count()) " of " (grouped_count(checks.len() as u64, "expectation")) " passed"
            }
        }
    };
    let created = grouped_count(bundles.created, "bundle");
    Ok(Page {
        kind: "run",
        passed: (!checks.is_empty()).then(|| checks.iter().all(|verdict| verdict.held)),
        verdict: format!("{} of {created} delivered", grouped(bundles.delivered)),
        lead,
        body: html! { (explorer.markup) (losses::section(slice::from_ref(run), &explorer)) (flows(run, &explorer)) (parts::routers(slice::from_ref(run))) },
        data: explorer.data,
    })
}

fn flows(run: &StoredRun, explorer: &Explorer) -> Markup {
    let mut flows: Vec<_> = run.summary.flows.iter().map(|flow| flow.counts).enumerate().collect();
    // The worst first, since a long table is cut.
    flows.sort_by_key(|(_, counts)| Reverse(counts.created.saturating_sub(counts.delivered)));
    let rows = flows.into_iter().map(|(flow, counts)| {
        html! {
            td { (run.flow_label(flow)) }
            @for count in [counts.created, counts.delivered, counts.dropped, counts.pending] { (count_cell(count)) }
            (number_cell(explorer.flow_latency(0, flow)))
        }
    });
    let headings = ["flow", "created", "delivered", "dropped", "pending", "mean latency (s)"];
    html! { section { h2 { "Flows" } (table("flows", &headings, rows, "summary.json")) } }
}
