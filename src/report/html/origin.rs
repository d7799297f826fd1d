//! Where a page's results came from: the scenario, the plan, the routers and their logs.

use maud::{Markup, html};

use crate::report::stored::StoredRun;
use crate::report::wording::{grouped_count, length};

const MOST_LOGS: usize = 300;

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

/// The links work for as long as the page stays in its folder.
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
