//! The page of a verdict on a changed plan or scenario.

use maud::html;
use serde_json::json;

use super::Page;
use super::parts::{file_link, table};
use crate::report::stored::change::{ChangeVerdict, Shift};

pub fn page(verdict: &ChangeVerdict) -> Page {
    let row = |shift: &Shift| {
        html! {
            td { (shift.subject_words()) } td { (shift.effect_words()) }
            td { (shift.cause_words().unwrap_or("not looked for".to_owned())) }
            td { @if let Some(file) = &shift.witness { (file_link(file)) } }
        }
    };
    let lead = html! {
        @if let Some(first) = verdict.regressions.first().or(verdict.improvements.first()) {
            p #cause { strong { (first.subject_words()) ": " } (first.effect_words()) @if let Some(words) = first.cause_words() { ", because " (words) } "." }
        }
        @for limit in &verdict.limits { p.note { (limit) "." } }
        p.note { code { (verdict.new) } " against " code { (verdict.old) } " · router " code { (verdict.router) } }
    };
    let body = html! {
        @for (word, shifts) in verdict.directions().into_iter().filter(|it| !it.1.is_empty()) {
            section { h2 { "What gets " (word) } (table(word, &["flow", "what changes", "why", "witness"], shifts.iter().map(row), "verdict.json")) }
        }
        section { h2 { "How the inputs differ" } (table("edits", &["edit"], verdict.edits.iter().map(|it| html! { td { (it) } }), "verdict.json")) }
    };
    Page {
        kind: "compare",
        passed: Some(verdict.passed),
        verdict: verdict.headline(),
        lead,
        body,
        data: json!({}),
    }
}
