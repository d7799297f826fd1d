//! The page of a stress test, for a review board: the conclusion, the plan by what each contact's loss costs, and the tables.

use std::collections::BTreeMap;

use maud::{Markup, html};
use serde_json::json;

use super::Page;
use super::parts::{count_cell, failure, number_cell, table};
use crate::plan::label;
use crate::report::stored::stress::{Contingency, Row, Stress};
use crate::report::terminal::cost_words;
use crate::report::wording::{drawable, grouped, grouped_count, length, or_blank, rounded, seconds};
use crate::units::Time;

const IN_THE_LEAD: usize = 5;
const MOST_LINKS: usize = 200;
/// The drawing's width, the room for a link's name, and a link's height.
const WIDTH: f64 = 1_000.0;
const MARGIN: f64 = 170.0;
const LANE: usize = 18;
const MOST_TICKS: u64 = 8;
/// The colours of the costs, the highest first. They differ in lightness too.
const COSTS: [(&str, &str); 5] = [
    ("#7f1d00", "loses bundles that no router could save"),
    ("#d55e00", "loses bundles although a route is left"),
    ("#e6b800", "makes bundles late, or breaks an expectation"),
    ("#56b4e9", "only delays bundles"),
    ("#d5dae0", "costs nothing"),
];

/// A position in [`COSTS`].
fn cost(row: &Row, usual: &Row) -> usize {
    let harm = row.effect.total;
    let signs = [
        harm.beyond_any_router > 0,
        harm.lost > 0 && !row.effect.lost_by_chance,
        row.is_harmful(usual),
        harm.most_delay_added_s > 0.0,
    ];
    signs.iter().position(|&it| it).unwrap_or(signs.len())
}

/// Round times from 0 to `end`.
fn ticks(end: Time) -> impl Iterator<Item = Time> {
    let of_the_clock =
        [1, 2, 5, 10, 30, 60, 120, 300, 600, 1_800, 3_600, 7_200, 21_600, 43_200].map(Time::seconds);
    let days = (0..).map(|doublings| Time::seconds(86_400 << doublings));
    let step = of_the_clock.into_iter().chain(days).find(|step| end.0 / step.0 <= MOST_TICKS).unwrap_or(end);
    (0..=end.0 / step.0).map(move |tick| Time(step.0 * tick))
}

fn timeline(stress: &Stress, usual: &Row) -> Markup {
    let mut links = BTreeMap::<_, Vec<_>>::new();
    // The worst are drawn last, and so lie on top of any that they overlap.
    for row in stress.rows.iter().rev() {
        if let [Contingency::Contact { from, to, start, end }] = row.failures[..]
            && start < stress.duration
        {
            links.entry((from, to)).or_default().push((start, end.min(stress.duration), row));
        }
    }
    let (all, mut links) = (links.len(), Vec::from_iter(links));
    links.sort_by_key(|(_, contacts)| contacts.iter().map(|it| cost(it.2, usual)).min());
    links.truncate(MOST_LINKS);
    let x = |time: Time| {
        MARGIN + (WIDTH - MARGIN - 10.0) * time.as_secs_f64() / stress.duration.as_secs_f64().max(1e-9)
    };
    let height = (links.len() + 1) * LANE + 6;
    html! {
        figure data-name="costs" { figcaption { "What the loss of each contact would cost" }
        div.scroll tabindex="0" role="region" aria-label="The plan's timeline" {
            svg #costs viewBox={ "0 0 " (WIDTH) " " (height + COSTS.len() * LANE + 6) } role="img" font-size="12" style="min-width: 900px" {
                title { "Each contact, coloured by what its loss would cost" }
                @for time in ticks(stress.duration) {
                    line x1=(rounded(x(time), 5)) x2=(rounded(x(time), 5)) y1=(LANE) y2=(height) class="grid" stroke="#dde1e6" {}
                    text x=(rounded(x(time), 5)) y="12" text-anchor=(if x(time) > WIDTH - 50.0 { "end" } else { "middle" }) { (length(time)) }
                }
                @for (row, (colour, words)) in COSTS.iter().enumerate() {
                    rect x="2" y=(height + row * LANE + 6) width="12" height="12" fill=(colour) {}
                    text x="20" y=(height + row * LANE + 16) { (words) }
                }
                @for (lane, ((from, to), contacts)) in links.iter().enumerate() {
                    @let top = (lane + 1) * LANE + 4;
                    @let [from, to] = [from, to].map(|&node| drawable(&label(&stress.names, node), 11));
                    text x=(MARGIN - 6.0) y=(top + 11) text-anchor="end" { (from) " → " (to) }
                    @for &(start, end, row) in contacts {
                        rect x=(rounded(x(start), 5)) y=(top) width=(rounded((x(end) - x(start)).max(2.0), 5)) height=(LANE - 4)
                            fill=(COSTS[cost(row, usual)].0) stroke="#fff" stroke-width="0.5" data-lost=(row.effect.total.lost) {
                            title { "Without " (row.words(&stress.names)) ", the network " (cost_words(row, usual)) "." }
                        }
                    }
                }
            }
        } }
        @if all > links.len() { p.note { "These are the " (links.len()) " links that matter most, of " (grouped(all as u64)) "." } }
    }
}

fn failures(id: &str, stress: &Stress, rows: &[Row], usual: &Row, file: &str) -> Markup {
    let headings = [
        "what fails",
        "delivered",
        "lost",
        "of those, with no route left",
        "late",
        "most delay added (s)",
        "breaks",
    ];
    let rows = Vec::from_iter(rows.iter().filter(|row| !row.changes_nothing(usual)).map(|row| {
        let (harm, words) = (row.effect.total, row.words(&stress.names));
        html! {
            td { @match &row.scenario { Some(file) => a href={ "./" (file) } { (words) }, None => (words) } }
            @match &row.error {
                Some(error) => td.error colspan="6" { (error) },
                None => {
                    @for count in [harm.delivered, harm.lost, harm.beyond_any_router, harm.late] { (count_cell(count)) }
                    (number_cell(Some(harm.most_delay_added_s)))
                    td { (row.newly_broken(usual).join(", ")) }
                }
            }
        }
    }));
    html! { @if rows.is_empty() { p { "None changes how any bundle fares." } } @else { (table(id, &headings, rows.into_iter(), file)) } }
}

fn flows(stress: &Stress) -> Markup {
    let mut headings = vec![
        "flow",
        "created",
        "delivered",
        "deadline",
        "its worst failure on the way",
        "lost",
        "most delay added (s)",
    ];
    headings.extend((!stress.chances.is_empty()).then_some("chance that all are on time (95% interval)"));
    let rows = stress.flows.iter().enumerate().map(|(position, flow)| {
        let worst = stress.worst_for(position);
        let harm = worst.map(|it| it.1).unwrap_or_default();
        html! {
            td { (stress.flow_words(flow)) } (count_cell(flow.created)) (count_cell(flow.delivered))
            td { (flow.deadline_s.map_or("none".to_owned(), seconds)) }
            td { (worst.map_or("none".to_owned(), |it| it.0.words(&stress.names))) }
            (count_cell(harm.lost)) (number_cell(Some(harm.most_delay_added_s)))
            @if let Some(chance) = stress.chances.get(position) { td data-value=(or_blank(chance.chance)) { (chance.words()) } }
        }
    });
    table("flows", &headings, rows, "flows.csv")
}

fn lead(stress: &Stress, usual: &Row) -> Markup {
    let (singles, names) = (stress.single_points(), &stress.names);
    let created = stress.flows.iter().map(|flow| flow.created).fold(0, u64::saturating_add);
    let least_likely = stress.flows.iter().zip(&stress.chances).min_by_key(|(_, chance)| chance.met);
    html! {
        @for key in &usual.effect.broken { (failure(&format!("{key} fails with nothing failing"))) }
        @if !singles.is_empty() {
            ul #single-points {
                @for row in singles.iter().take(IN_THE_LEAD) { li { strong { (row.words(names)) } ": " (cost_words(row, usual)) "." } }
                @if singles.len() > IN_THE_LEAD { li { a href="#failures" { "And " (grouped((singles.len() - IN_THE_LEAD) as u64)) " more." } } }
            }
        }
        @if let Some(margin) = stress.margins.first() { p #tightest { strong { "Tightest margin: " } (margin.words(names)) "." } }
        @if let Some((flow, chance)) = least_likely {
            p #least-likely { strong { "Least chance of being on time: " } (chance.words()) ", for the flow " (stress.flow_words(flow)) "." }
        }
        @for limit in &stress.limits { p.note { (limit) "." } }
        p.note.origin {
            "With nothing failing, " (grouped(usual.effect.total.delivered)) " of " (grouped_count(created, "bundle")) " are delivered. Scenario "
            a href="inputs/scenario.toml" { (stress.scenario) } " · router " code { (stress.router) }
        }
    }
}

pub fn page(stress: &Stress) -> Option<Page> {
    let (usual, names) = (stress.usual()?, &stress.names);
    let margins = stress.margins.iter().map(|it| html! {
        td { (it.contact.words(names)) } @for time in [it.late, it.short, it.step] { (number_cell(Some(time.as_secs_f64()))) }
    });
    let needs = stress.storage.iter().map(|it| {
        html! {
            td { (label(names, it.node)) } (count_cell(it.usual.bytes)) (count_cell(it.worst.bytes))
            td { (it.worst_failure.map_or("none".to_owned(), |it| it.words(names))) }
            (count_cell(it.worst.hdtn_capacity()))
        }
    });
    let body = html! {
        section { (timeline(stress, usual)) }
        @if !stress.margins.is_empty() {
            section {
                h2 { "Margins of the critical passes" }
                p.note { "Each may slip so far at one end, with no bundle lost or late. One step more does harm." }
                (table("margins", &["contact", "may begin late by (s)", "may end early by (s)", "step (s)"], margins, "margins.csv"))
            }
        }
        section { h2 { "Flows" } (flows(stress)) }
        section { h2 { "Single failures that change anything" } (failures("failures", stress, &stress.rows, usual, "stress.csv")) }
        @if !stress.pairs.is_empty() {
            section {
                h2 { "Pairs of lost contacts" }
                p.note { (grouped_count(stress.pairs.len() as u64, "pair")) " tried, and " (grouped(stress.pairs_left_out as u64)) " left out by the budget." }
                (failures("pairs", stress, &stress.pairs, usual, "pairs.csv"))
            }
        }
        section {
            h2 { "Storage" }
            (table("storage", &["node", "bytes with nothing failing", "bytes under the worst failure", "that failure", "totalStorageCapacityBytes for that"], needs, "storage.csv"))
        }
    };
    let passed = (stress.has_expectations || !stress.passed).then_some(stress.passed);
    Some(Page {
        kind: "stress",
        passed,
        verdict: stress.headline(),
        lead: lead(stress, usual),
        body,
        data: json!({}),
    })
}
