//! Pieces that several kinds of page share.

use maud::{Markup, html};

use crate::plan::Names;
use crate::report::Advice;
use crate::report::stored::StoredRun;
use crate::report::wording::{grouped, grouped_count, length, or_blank, rounded};
use crate::sim::history::BundleId;
use crate::units::NodeId;

const MOST_ROWS: usize = 500;
const MOST_LOGS: usize = 300;
const DIGITS: i32 = 5;

/// A table that the script makes sortable. A long one is cut, and says that `file` has the rest.
pub fn table(id: &str, headings: &[&str], rows: impl ExactSizeIterator<Item = Markup>, file: &str) -> Markup {
    let count = rows.len();
    html! {
        div.scroll tabindex="0" role="region" aria-label={ "Table of " (id) } {
            table.sortable id=(id) {
                thead { tr { @for heading in headings { th scope="col" { (heading) } } } }
                tbody { @for row in rows.take(MOST_ROWS) { tr { (row) } } }
            }
        }
        @if count > MOST_ROWS {
            p.note { "These are the first " (MOST_ROWS) " of " (grouped_count(count as u64, "row")) "; " (file) " has them all." }
        }
    }
}

pub fn count_cell(count: u64) -> Markup {
    html! { td data-value=(count) { (grouped(count)) } }
}

pub fn number_cell(number: Option<f64>) -> Markup {
    html! { td data-value=(or_blank(number)) { (number_or_dash(number)) } }
}

pub fn number_or_dash(number: Option<f64>) -> String {
    number.map_or("–".to_owned(), |number| rounded(number, DIGITS))
}

/// A cell that leads to a bundle's journey.
pub fn bundle_link(bundle: Option<BundleId>) -> Markup {
    html! { td data-value=(or_blank(bundle)) { @if let Some(id) = bundle { a.bundle href={ "#bundle=" (id) } { (id) } } } }
}

pub fn largest_cause(words: &str) -> Markup {
    html! { p #cause { strong { "Largest cause of loss: " } (words) "." } }
}

pub fn failure(words: &str) -> Markup {
    html! { p.miss { strong { "Failed: " } (words) "." } }
}

/// A bundle's path.
pub fn chain(path: &[NodeId], names: &Names) -> Markup {
    html! {
        ol.chain {
            @for node in path { li { span { (node) @if let Some(name) = names.get(node) { " (" (name) ")" } } } }
        }
    }
}

/// A link to a file in the page's folder. With `./` before it, no name can be taken for a scheme.
pub fn file_link(path: &str) -> Markup {
    html! { a.file href={ "./" (path) } { (path) } }
}

pub fn command(text: &str) -> Markup {
    html! { pre tabindex="0" { code { (text) } } }
}

pub fn advice(all: &[Advice]) -> Markup {
    html! { @for advice in all { p { (advice.message) " What helps: " (advice.remedy) "." } } }
}

/// Where a page's results came from: the scenario and the plan.
pub fn inputs(run: &StoredRun) -> Markup {
    let scenario = &run.scenario;
    let plan = format!("plan.{}", scenario.plan.format.extension());
    let link = |name: &Option<String>, copy: &str| {
        html! { a href={ (run.prefix) "inputs/" (copy) } { (name.as_deref().unwrap_or(copy)) } }
    };
    html! {
        "Scenario " (link(&run.timing.scenario, "scenario.toml")) " · plan " (link(&run.timing.plan, &plan)) " · "
        (grouped_count(scenario.network.nodes.len() as u64, "node")) " · "
        (grouped_count(scenario.plan.contacts.len() as u64, "contact")) " · " (length(scenario.duration))
        " · seed " (run.summary.seed)
    }
}

/// The routers, with links to their logs that work for as long as the page stays in its folder.
pub fn routers(runs: &[StoredRun]) -> Markup {
    html! {
        section #logs {
            h2 { "Routers and their logs" }
            @for run in runs {
                @let logs = run.nodes_with_logs();
                p { strong { (run.name) } @if run.name != run.router { " is " code { (run.router) } } }
                p.logs {
                    @if logs.is_empty() { span.note { "It wrote no logs." } }
                    @for &node in logs.iter().take(MOST_LOGS) {
                        a href={ (run.prefix) "logs/node-" (node) ".log" } { "node " (run.scenario.network.label(node)) } " "
                    }
                    @if logs.len() > MOST_LOGS { span.note { "The rest are in " (run.prefix) "logs/." } }
                }
            }
        }
    }
}
