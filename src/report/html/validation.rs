//! The page of a validation.

use maud::{Markup, html};
use serde_json::{Value, json};

use super::Page;
use super::parts::{chain, command, count_cell, file_link, table};
use crate::plan::{Names, label};
use crate::report::router_names::short_name;
use crate::report::stored::findings::{Culprit, Finding, FindingLink, Findings, HARMLESS};
use crate::report::wording::{grouped_count, moment};
use crate::scenario::finding_kind::FindingKind;
use crate::units::Time;

const MOST_CARDS: usize = 300;
const MOST_PLANS_TOLD: usize = 20;
const MOST_SPANS: usize = 100;

pub fn page(validation: &Findings) -> Page {
    let Findings { router, plans, findings, fixed, passed, harmless_changes, notes, limits, .. } = validation;
    let cards = cards(validation);
    let known = findings.iter().filter(|finding| finding.known).count();
    let name = short_name(router);
    let lead = html! {
        @match findings.first() {
            Some(worst) if worst.known => p #cause { "The baseline knows every finding." },
            Some(worst) => p #cause { strong { "The worst finding: " } (headline(worst)) ", on " (worst.plan) "." },
            None if validation.whole_nodes => p #cause { "No node has shown a fault." },
            None => p #cause { "No decision of the router loses or delays a bundle." },
        }
        @if validation.witnesses_pending > 0 {
            p #unfinished .miss {
                strong { "Not finished: " } "it was stopped, or is still running, with "
                (validation.witnesses_pending) " of its witnesses still to make. The findings are all here."
            }
        }
        @if known + fixed.len() > 0 {
            p { "Against the baseline: " (findings.len() - known) " new, " (known) " known, " (fixed.len()) " fixed." }
        }
        @if !harmless_changes.is_empty() {
            p { (grouped_count(harmless_changes.len() as u64, "harmless change")) ": " (HARMLESS) "." }
        }
        @for limit in limits { p.note { "Limit: " (limit) "." } }
        p.note.origin { "Router " (name) @if name != *router { ", which is " code { (router) } } }
    };
    let rows = findings.iter().zip(1..findings.len() + 1).map(|(finding, number)| {
        let card = cards.iter().find(|card| card.findings.iter().any(|&(it, _)| it == number));
        html! {
            td data-value=(number) { @if let Some(card) = card { a href={ "#finding-" (card.number()) } { (number) } } @else { (number) } }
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
        @for card in &cards { (card.markup()) }
        @if cards.iter().map(|card| card.findings.len()).sum::<usize>() < findings.len() {
            p.note { "These are the first " (MOST_CARDS) " accounts; findings.json has them all." }
        }
        @if !notes.is_empty() {
            details {
                summary { "Extra hops, which are no findings, on " (grouped_count(notes.len() as u64, "plan")) }
                @for note in notes.iter().take(MOST_CARDS) { p { (note.plan) ": " (note.message) } }
            }
        }
        details { summary { "The plans that were tried" } p { (plans.join(", ")) } }
    };
    let drawings = cards.iter().map(|card| drawing(card.account));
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

/// One account of a fault, and the findings that it stands for, each with its number.
struct Card<'a> {
    account: &'a Finding,
    /// Whether the account is that of the findings' witness, so that running that shows just what the card tells.
    is_of_witness: bool,
    findings: Vec<(usize, &'a Finding)>,
}

fn cards(validation: &Findings) -> Vec<Card<'_>> {
    let mut cards = Vec::<Card>::new();
    for (number, finding) in (1..).zip(&validation.findings) {
        let of_witness = validation.on_witnesses.iter().find(|it| it.witness == finding.witness);
        let account = of_witness.unwrap_or(finding);
        if let Some(card) = cards.iter_mut().find(|card| std::ptr::eq(card.account, account)) {
            card.findings.push((number, finding));
        } else if cards.len() < MOST_CARDS {
            cards.push(Card {
                account,
                is_of_witness: of_witness.is_some(),
                findings: vec![(number, finding)],
            });
        }
    }
    cards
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
    let culprit = |it: &Culprit| json!({"label": format!("{} → {}", node(it.from), node(it.to)), "span": [it.start_s, it.end_s]});
    json!({
        "time": finding.time_s,
        "arrival": finding.arrival_s.filter(|_| !is_of_link),
        "bestArrival": finding.best_arrival_s.filter(|_| !is_of_link),
        "arrivalWords": ["the router's arrival", "the best arrival"],
        "isOfLink": is_of_link,
        "links": Vec::from_iter(links),
        "culprits": Vec::from_iter(finding.culprits.iter().map(culprit)),
        "fault": {
            "meaning": fault_meaning(finding),
            "link": lane,
            "label": format!("at {} for {}", node(finding.node), node(finding.destination)),
            "worst": worst.map(|it| [it.from_s, it.until_s]),
            "spans": Vec::from_iter(alike.take(MOST_SPANS).flat_map(|it| [it.from_s, it.until_s])),
        },
    })
}

/// What is so for as long as the fault lasts, in words for a drawing's legend.
fn fault_meaning(finding: &Finding) -> &'static str {
    match finding.kind {
        // A worse first step can lead to a node that then gets no further.
        FindingKind::LateArrival if finding.arrival_s.is_none() => "the route is worse than the best",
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

impl Card<'_> {
    fn number(&self) -> usize {
        self.findings[0].0
    }

    fn markup(&self) -> Markup {
        let ending = |arrival: Option<f64>| {
            arrival.map_or("✗ never arrives".to_owned(), |at| {
                format!("arrives at {}", moment(Time::of_secs_f64(at)))
            })
        };
        let (account, (number, finding)) = (self.account, self.findings[0]);
        let chain = |path| chain(path, &account.names);
        let is_elsewhere = self.findings.len() > 1 || account.message != finding.message;
        html! {
            section.finding id={ "finding-" (number) } {
                h2 { (number) ". " (headline(finding)) }
                p.note {
                    (finding.kind.name()) " on " (finding.plan) ", " (grouped_count(finding.count, "time"))
                    @if self.findings.len() > 1 { ", and on " (grouped_count(self.findings.len() as u64 - 1, "more plan")) }
                    @if finding.known { "; the baseline knows it" }
                    @if self.is_of_witness { ". This is how its witness shows it." }
                }
                p.message { (account.message) }
                @if let Some(remedy) = &finding.remedy { p { "What helps: " (remedy) "." } }
                @if finding.kind.is_of_route() { div.panels {
                    div.path.taken { h3 { "The router's path" } (chain(&account.path)) p { (ending(account.arrival_s)) } }
                    div.path.best { h3 { "The best path" } (chain(&account.best_path)) p { (ending(account.best_arrival_s)) } }
                } }
                @if !account.links.is_empty() {
                    figure data-name={ "finding-" (number) } { figcaption { "The fault, and the contacts around it" } div.drawing {} }
                }
                @if let Some(witness) = &finding.witness {
                    @let plan = if finding.witness_passes_baseline { "a scenario that the baseline's router passes" } else { "the smallest plan that was found to show it" };
                    p {
                        "Its witness, " (file_link(witness)) ", is " (plan) ". "
                        @if finding.command.is_some() { "Run it in the validation's folder:" } @else { "Run it with this router." }
                    }
                    @if let Some(text) = &finding.command { (command(text)) }
                    @if !finding.witness_confirmed { p.note { "A run of this witness did not tell the router from builtin." } }
                }
                @if is_elsewhere {
                    details.advice {
                        summary { "As it showed on the plans where it was found" }
                        @for (number, it) in self.findings.iter().take(MOST_PLANS_TOLD) { p.note { (number) ". On " (it.plan) ": " (it.message) } }
                        @if self.findings.len() > MOST_PLANS_TOLD { p.note { "findings.json has the rest." } }
                    }
                }
            }
        }
    }
}
