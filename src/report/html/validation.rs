//! The page of a validation.

use maud::{Markup, html};
use serde_json::{Value, json};

use super::Page;
use super::parts::{chain, command, count_cell, table};
use crate::plan::{Names, label};
use crate::report::router_names::short_name;
use crate::report::stored::findings::{Finding, FindingLink, Findings, HARMLESS};
use crate::report::wording::{grouped_count, moment};
use crate::scenario::finding_kind::FindingKind;
use crate::units::Time;

const MOST_CARDS: usize = 300;
const MOST_SPANS: usize = 100;

pub fn page(validation: &Findings) -> Page {
    let Findings { router, plans, findings, fixed, passed, harmless_changes, notes, limits, .. } = validation;
    let known = findings.iter().filter(|finding| finding.known).count();
    let name = short_name(router);
    let lead = html! {
        @match findings.first() {
            Some(worst) if worst.known => p #cause { "The baseline knows every finding." },
            Some(worst) => p #cause { strong { "The worst finding: " } (headline(worst)) ", on " (worst.plan) "." },
            None if validation.whole_nodes => p #cause { "No node has shown a fault." },
            None => p #cause { "No decision of the router loses or delays a bundle." },
        }
        @if known + fixed.len() > 0 {
            p { "Against the baseline: " (findings.len() - known) " new, " (known) " known, " (fixed.len()) " fixed." }
        }
        @if !harmless_changes.is_empty() {
            p { (grouped_count(harmless_changes.len() as u64, "harmless change")) ": " (HARMLESS) "." }
        }
        @for limit in limits { p.note { "Limit: " (limit) "." } }
        p.note { "Router " (name) @if name != *router { ", which is " code { (router) } } }
    };
    let rows = findings.iter().zip(1..findings.len() + 1).map(|(finding, number)| {
        html! {
            td data-value=(number) { @if number <= MOST_CARDS { a href={ "#finding-" (number) } { (number) } } @else { (number) } }
            td { (headline(finding)) } td { (finding.kind.name()) } td { (finding.plan) } (count_cell(finding.count))
        }
    });
    let body = html! {
        @if !findings.is_empty() {
            section {
                h2 { "Findings, the worst first" }
                (table("findings", &["no.", "cause", "kind", "plan", "times"], rows, "findings.json"))
            }
        }
        @for (finding, number) in findings.iter().zip(1..=MOST_CARDS) { (card(finding, number)) }
        @if !notes.is_empty() {
            details {
                summary { "Extra hops, which are no findings, on " (grouped_count(notes.len() as u64, "plan")) }
                @for note in notes.iter().take(MOST_CARDS) { p { (note.plan) ": " (note.message) } }
            }
        }
        details { summary { "The plans that were tried" } p { (plans.join(", ")) } }
    };
    let drawings = findings.iter().take(MOST_CARDS).map(drawing);
    let found = match findings.len() {
        0 => "No finding".to_owned(),
        count => grouped_count(count as u64, "finding"),
    };
    Page {
        kind: "validation",
        passed: passed.or(Some(known == findings.len())),
        verdict: format!("{found} on {}", grouped_count(plans.len() as u64, "plan")),
        lead,
        body,
        data: json!({"findings": drawings.collect::<Vec<_>>()}),
    }
}

pub(super) fn lane(link: &FindingLink, names: &Names) -> Value {
    let label = format!("{} → {}", label(names, link.from), label(names, link.to));
    json!({"label": label, "up": link.contacts_s.concat(), "out": link.outages_s.concat()})
}

fn drawing(finding: &Finding) -> Value {
    let node = |node| label(&finding.names, node);
    let links = finding.links.iter().map(|link| lane(link, &finding.names));
    let ends = (finding.node, finding.destination);
    let alike = finding.occurrences.iter().filter(|it| (it.node, it.destination) == ends);
    let worst = alike.clone().find(|it| (it.from_s..=it.until_s).contains(&finding.time_s));
    let is_of_link = finding.kind.is_of_link();
    let held_link = finding.best_path.get(1).filter(|_| finding.kind == FindingKind::LinkHeldDown);
    let far_end = if is_of_link { Some(&finding.destination) } else { held_link };
    let lane = finding.links.iter().position(|link| (link.from, Some(&link.to)) == (finding.node, far_end));
    json!({
        "time": finding.time_s,
        "arrival": finding.arrival_s.filter(|_| !is_of_link),
        "bestArrival": finding.best_arrival_s.filter(|_| !is_of_link),
        "arrivalWords": ["the router's arrival", "the best arrival"],
        "isOfLink": is_of_link,
        "links": Vec::from_iter(links),
        "fault": {
            "meaning": fault_meaning(finding.kind),
            "link": lane,
            "label": format!("at {} for {}", node(finding.node), node(finding.destination)),
            "worst": worst.map(|it| [it.from_s, it.until_s]),
            "spans": Vec::from_iter(alike.take(MOST_SPANS).flat_map(|it| [it.from_s, it.until_s])),
        },
    })
}

/// What is so for as long as a fault of this kind lasts, in words for a drawing's legend.
fn fault_meaning(kind: FindingKind) -> &'static str {
    match kind {
        FindingKind::Loop => "the route leads into a loop",
        FindingKind::DeadEnd => "the route is a dead end",
        FindingKind::NoRoute => "the router gives no route",
        FindingKind::LinkHeldDown => "held down, and bundles suffer",
        FindingKind::NotANeighbour => "the next hop is no neighbour",
        FindingKind::LateArrival => "the route arrives late",
        FindingKind::LinkLeftUp => "the link is left up",
        FindingKind::WrongRate => "egress has the wrong rate",
        FindingKind::EgressMisinformed => "egress is misinformed",
        FindingKind::RouteNotWithdrawn => "the route is not withdrawn",
        FindingKind::MemoryLeak | FindingKind::FileLeak => "the router leaks",
        _ => "the node is at fault",
    }
}

fn headline(finding: &Finding) -> &str {
    if finding.headline.is_empty() { finding.kind.name() } else { &finding.headline }
}

fn card(finding: &Finding, number: usize) -> Markup {
    let ending = |arrival: Option<f64>| {
        arrival.map_or("✗ never arrives".to_owned(), |at| {
            format!("arrives at {}", moment(Time::of_secs_f64(at)))
        })
    };
    let chain = |path| chain(path, &finding.names);
    html! {
        section.finding id={ "finding-" (number) } {
            h2 { (number) ". " (headline(finding)) }
            p.note {
                (finding.kind.name()) " on " (finding.plan) ", " (grouped_count(finding.count, "time"))
                @if finding.known { "; the baseline knows it" }
            }
            p.message { (finding.message) }
            @if let Some(remedy) = &finding.remedy { p { "What helps: " (remedy) "." } }
            @if finding.kind.is_of_route() { div.panels {
                div.path.taken { h3 { "The router's path" } (chain(&finding.path)) p { (ending(finding.arrival_s)) } }
                div.path.best { h3 { "The best path" } (chain(&finding.best_path)) p { (ending(finding.best_arrival_s)) } }
            } }
            @if !finding.links.is_empty() {
                figure data-name={ "finding-" (number) } { figcaption { "The fault, and the contacts around it" } div.drawing {} }
            }
            @if let Some(text) = &finding.command {
                @let plan = if finding.witness_passes_baseline { "a scenario that the baseline's router passes" } else { "the smallest plan that shows it" };
                p { "To repeat it on " (plan) ", run this in the validation's folder:" }
                (command(text))
            } @else if let Some(witness) = &finding.witness {
                p { "To repeat it, run " code { (witness) } " with this router." }
            }
            @if finding.witness.is_some() && !finding.witness_confirmed {
                p.note { "A run of this witness did not tell the router from builtin." }
            }
        }
    }
}
