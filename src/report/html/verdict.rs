//! The page of a comparison of two routers.

use std::collections::HashSet;

use maud::{Markup, html};
use serde_json::{Value, json};

use super::Page;
use super::parts::{chain, command, file_link, table};
use crate::report::stored::verdict::{
    Change, Direction, ResourcesOfBoth, Scene, Totals, Verdict, WitnessEntry,
};

const MOST_CARDS: usize = 100;

/// The first change that has a witness, or of those without one, the first of a cause.
struct Card<'a> {
    direction: &'a Direction<'a>,
    change: &'a Change,
    witness: Option<&'a WitnessEntry>,
}

pub fn page(verdict: &Verdict, resources: &ResourcesOfBoth) -> Page {
    let (directions, mut cards, mut seen) = (verdict.directions(), Vec::new(), HashSet::new());
    let key = |direction: &Direction, change: &Change| {
        (direction.title, change.witness.clone(), change.witness.is_none().then(|| change.headline.clone()))
    };
    for direction in &directions {
        let firsts =
            direction.changes.iter().filter(|change| seen.insert(key(direction, change))).take(MOST_CARDS);
        cards.extend(firsts.map(|change| Card { direction, change, witness: verdict.witness_of(change) }));
    }
    let routers = [("New", &verdict.router, resources.router), ("Old", &verdict.against, resources.against)];
    let totals = verdict.totals().into_iter().map(|row| html! { @for cell in row { td { (cell) } } });
    let lead = html! {
        @if let Some(words) = verdict.weighing() { p #cause { "In all, " (words) "." } }
        @if totals.len() > 0 { (table("totals", &["total", "regressions", "improvements"], totals, "verdict.json")) }
        @for (word, title, used) in routers {
            p.note.origin { (word) ": " code { (title) } @if let Some(words) = used.words() { ", with " (words) } }
        }
        @if let Some(words) = verdict.harmless_words() { p { (words[..1].to_uppercase()) (words[1..]) "." } }
        @for limit in &verdict.limits { p.note { "Limit: " (limit) "." } }
    };
    let body = html! {
        @for direction in directions.iter().filter(|it| !it.changes.is_empty()) {
            @let rows = direction.changes.iter().map(|change| {
                let card = cards.iter().position(|card| key(card.direction, card.change) == key(direction, change));
                html! {
                    td { @if let Some(card) = card { a href={ "#finding-" (card + 1) } { (change.headline) } } @else { (change.headline) } }
                    td { (change.kind) } td { (change.plan) }
                    td { (Totals::of([change]).words().split_once(": ").unwrap_or_default().1) }
                }
            });
            section {
                h2 { (direction.title) ", by cause" }
                (table(&direction.title.to_lowercase(), &["cause", "kind", "plan", "harm"], rows, "verdict.json"))
            }
        }
        @for (card, number) in cards.iter().zip(1..) { (card.markup(number)) }
        details { summary { "The plans that were tried" } p { (verdict.plans.join(", ")) } }
    };
    let data = json!({"findings": Vec::from_iter(cards.iter().map(Card::drawing))});
    Page {
        kind: "comparison of two routers",
        passed: Some(verdict.passed),
        verdict: verdict.headline(),
        lead,
        body,
        data,
    }
}

impl Card<'_> {
    fn scene(&self) -> &Scene {
        self.witness.map_or(&self.change.scene, |witness| &witness.scene)
    }

    fn markup(&self, number: usize) -> Markup {
        let (Self { direction, change, witness }, scene) = (self, self.scene());
        html! {
            section.finding id={ "finding-" (number) } {
                h2 { (direction.title.trim_end_matches('s')) ": " (change.headline) }
                p.note { (change.kind) " on " (change.plan) @if let Some(it) = witness { ", shown on its witness: " (it.remark()) } }
                p.message { (scene.about) ":" }
                div.panels {
                    @for (name, conduct) in direction.old_and_new(scene) {
                        @let fails = name == direction.routers[0];
                        div.path.taken[fails].best[!fails] {
                            h3 { @if fails { "✗" } @else { "✓" } " Under the " (name) " router" }
                            (chain(&conduct.path, &change.names))
                            p { (conduct.words) }
                            @if let Some(it) = witness { (command(if fails { &it.fails } else { &it.passes })) }
                        }
                    }
                }
                @if witness.is_some_and(|it| !it.links.is_empty()) {
                    figure data-name={ "finding-" (number) } { figcaption { "The witness's contacts" } div.drawing {} }
                }
                @if let Some(file) = &change.witness { p.note { "Its witness is " (file_link(file)) ". Run the commands in the comparison's folder." } }
            }
        }
    }

    fn drawing(&self) -> Value {
        let (Scene { node, time_s, worse, better, .. }, routers) = (self.scene(), self.direction.routers);
        let links = self.witness.iter().flat_map(|witness| &witness.links);
        json!({
            "time": time_s.unwrap_or_default(),
            "arrival": worse.arrival_s,
            "bestArrival": better.arrival_s,
            "arrivalWords": routers.map(|name| format!("the {name} router's arrival")),
            "isOfLink": worse.path.is_empty(),
            "links": Vec::from_iter(links.map(|link| super::validation::lane(link, &self.change.names))),
            "culprits": [],
            "fault": {"meaning": null, "link": 0, "label": format!("at {node}"), "worst": null, "spans": []},
        })
    }
}
