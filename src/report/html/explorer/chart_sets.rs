//! The charts for each period, of all traffic, of a flow and of a node. The script shows one set.

use std::cmp::Reverse;

use maud::{Markup, html};

use super::budget::Period;
use crate::check::statistics::Scope;
use crate::report::html::over_time::{ChartedRun, OverTime};
use crate::report::wording::length;

/// How many sets of charts the flows may have, and likewise the nodes, in all periods and runs together.
const MOST_SETS: usize = 24;
const FEWEST_SCOPES: usize = 6;

pub fn markup(runs: &[ChartedRun], periods: &[Period]) -> Markup {
    let network = runs[0].survey.network();
    let room = (MOST_SETS / periods.len() / runs.len()).max(FEWEST_SCOPES);
    let flows = ranked(runs, room, |scope| matches!(scope, Scope::Flow(_)));
    let nodes = ranked(runs, room, |scope| matches!(scope, Scope::Node(_)));
    let set = |position: usize, scope: Scope| {
        let period = &periods[position];
        let charts = OverTime { position, period: period.seconds(), scope, runs }.charts();
        let (key, subject) = match scope {
            Scope::Flow(flow) => (format!("flow {flow}"), format!("Flow {flow}, and all use of its links")),
            Scope::Node(node) => {
                (format!("node {node}"), format!("Node {}, for all flows", network.label(node)))
            }
            _ => ("all".to_owned(), "All traffic".to_owned()),
        };
        let is_shown = scope == Scope::Total && position + 1 == periods.len();
        html! {
            div.chart-set data-period=(position) data-scope=(key) hidden[!is_shown] {
                p.note { (subject) ", in intervals of " (length(period.sampling.interval)) "." }
                div.charts { @for chart in charts { (chart.figure(is_shown)) } }
            }
        }
    };
    html! {
        p #uncharted .note hidden {
            "That has no charts of its own: they are kept for the " (room) " flows and nodes with the most loss and traffic."
        }
        @for position in 0..periods.len() {
            @for &scope in [Scope::Total].iter().chain(&flows).chain(&nodes) { (set(position, scope)) }
        }
    }
}

/// Up to `room` wanted flows or nodes: those with the most loss first, then those with the most traffic.
fn ranked(runs: &[ChartedRun], room: usize, is_wanted: fn(Scope) -> bool) -> Vec<Scope> {
    let mut all: Vec<_> = runs.iter().flat_map(|it| &it.totals).filter(|it| is_wanted(*it.0)).collect();
    all.sort_by_key(|(scope, row)| {
        let lost =
            if let Scope::Flow(_) = scope { row.created.saturating_sub(row.delivered) } else { row.dropped };
        Reverse((lost, row.created.saturating_add(row.transmissions).saturating_add(row.delivered)))
    });
    let mut scopes = Vec::new();
    for (scope, _) in all {
        if scopes.len() < room && !scopes.contains(scope) {
            scopes.push(*scope);
        }
    }
    scopes
}
