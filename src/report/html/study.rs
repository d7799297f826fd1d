//! The page of a study.

use maud::{Markup, html};
use serde_json::json;

use super::Page;
use super::conclusion::{self, at, mean_words, metric_heading, tipping_words};
use super::curves::{SweptKey, tipping_chart};
use super::metric_words::key_title;
use super::parts::{command, count_cell, failure, largest_cause, table};
use crate::report::stored::study::{Metrics, Point, Study};
use crate::report::wording::{grouped_count, or_blank, rounded};

const MOST_CHARTS: usize = 48;
const FAILURES_SHOWN: usize = 20;

pub fn page(study: &Study) -> Page {
    let sum = |count: fn(&Point) -> usize| {
        study.points.iter().map(|point| count(point) as u64).fold(0, u64::saturating_add)
    };
    let (runs, missed) = (sum(|point| point.replications), sum(|point| point.missed_expectations));
    let (failed, imprecise) =
        (study.failed_runs.len() as u64, sum(|point| (point.precise == Some(false)).into()));
    let searches = || study.tipping.iter().flat_map(|goal| goal.searches.iter().map(move |it| (goal, it)));
    let (verdict, certainty) = conclusion::of(study);
    let lead = html! {
        @if let Some(words) = certainty { p #certainty { (words) "." } }
        @match largest_loss(study) {
            Some(words) => (largest_cause(&words)),
            None if runs == sum(|point| point.failed) => p #cause .error { @if let Some(run) = study.failed_runs.first() { (run.failure.error) } },
            None if study.tipping.is_some() => p #cause {
                "At the swept points, every run that finished delivered all its bundles. The search for tipping \
                 points tried other values."
            },
            None => p #cause { "No run that finished lost a bundle." },
        }
        @if missed > 0 { (failure(&format!("{} missed the scenario's expectations", grouped_count(missed, "run")))) }
        @if failed > 0 { (failure(&format!("{} gave no result", grouped_count(failed, "run")))) }
        @if imprecise > 0 { p { "At " (grouped_count(imprecise, "point")) " the interval is still wider than was asked." } }
        @for (goal, search) in searches().take(FAILURES_SHOWN) {
            p.tipping { strong { "Tipping point" (at(study, &search.values)) ": " } (tipping_words(study, goal, search)) "." }
        }
        p #extent .note.origin {
            (grouped_count(runs, "run")) " at " (grouped_count(study.points.len() as u64, "point")) ". Figures are means, with "
            (rounded(study.confidence * 100.0, 6)) "% confidence intervals."
            @if study.has_expectations.is_none() { " The folder does not say whether the scenario expects anything." }
        }
        @for (metric, point, n) in partial_means(study).take(FAILURES_SHOWN) {
            p.note { (metric) " has a value in only " (n) " of the " (grouped_count(point.replications as u64, "run")) (at(study, &point.values)) ", and its mean is theirs." }
        }
    };
    let others: Vec<_> =
        study.metrics.iter().filter(|it| !study.shown.contains(it)).filter(|it| study.varies(it)).collect();
    let body = html! {
        section {
            h2 { "Curves" }
            (curves(study, study.shown.iter()))
            @if !others.is_empty() {
                details { summary { (grouped_count(others.len() as u64, "more metric")) " that vary" } (curves(study, others.into_iter())) }
            }
        }
        @if searches().next().is_some() {
            section #tipping {
                h2 { "Tipping points" }
                div.charts {
                    @for (goal, search) in searches().take(MOST_CHARTS) {
                        div { (tipping_chart(goal, search).figure(true)) p.note { "Tipping point" (at(study, &search.values)) ": " (tipping_words(study, goal, search)) "." } }
                    }
                }
            }
        }
        (tables(study))
        @if failed > 0 {
            section {
                h2 { "Runs that gave no result" }
                @for run in study.failed_runs.iter().take(FAILURES_SHOWN) { p.error { (run.failure.error) } (command(&run.command)) }
                @if study.failed_runs.len() > FAILURES_SHOWN { p.note { "study.json lists the rest." } }
            }
        }
    };
    let passed = if missed + failed > 0 {
        Some(false)
    } else {
        (study.has_expectations != Some(false)).then_some(true)
    };
    Page { kind: "study", passed, verdict, lead, body, data: json!({}) }
}

/// Each metric that some runs lack, with the point at which the fewest have it, and how many do.
fn partial_means(study: &Study) -> impl Iterator<Item = (&String, &Point, usize)> {
    study.shown.iter().filter_map(|metric| {
        let counts = study.points.iter().map(|point| (metric, point, point.estimate(metric).n));
        counts.filter(|(_, point, n)| (1..point.replications).contains(n)).min_by_key(|&(.., n)| n)
    })
}

fn largest_loss(study: &Study) -> Option<String> {
    let causes = study.metrics.iter().filter_map(|metric| match metric.strip_prefix("dropped_by_reason.") {
        Some(reason) => Some((metric, format!("dropped as {reason}"))),
        None => (metric == "bundles.pending").then(|| (metric, "still pending at the end".to_owned())),
    });
    let losses = causes.flat_map(|(metric, cause)| {
        study.points.iter().filter_map(move |it| Some((it.estimate(metric).mean?, cause.clone(), it)))
    });
    let (mean, cause, point) = losses.filter(|it| it.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(format!("on average {} bundles {cause}{}", rounded(mean, 5), at(study, &point.values)))
}

fn curves<'a>(study: &Study, metrics: impl Iterator<Item = &'a String>) -> Markup {
    let key = SweptKey::of(study);
    let charts: Vec<_> = metrics.flat_map(|metric| key.charts(study, metric)).take(MOST_CHARTS + 1).collect();
    html! {
        div.charts { @for chart in charts.iter().take(MOST_CHARTS) { (chart.figure(true)) } }
        @if charts.len() > MOST_CHARTS { p.note { "These are the first " (MOST_CHARTS) " charts; study.csv has every mean." } }
    }
}

fn tables(study: &Study) -> Markup {
    let keys: Vec<_> = study.keys.iter().map(|key| key_title(key)).collect();
    let shown: Vec<_> = study.shown.iter().map(|it| metric_heading(it)).collect();
    let headings = |middle| {
        let [keys, shown] = [&keys, &shown].map(|names| names.iter().map(String::as_str));
        keys.chain([middle]).chain(shown).collect::<Vec<_>>()
    };
    let row = |point: &Point, middle: Markup, runs: usize, metrics: &Metrics| {
        html! {
            @for key in &study.keys { td { (point.level(key)) } }
            (middle)
            @for estimate in study.shown.iter().map(|it| metrics.get(it).copied().unwrap_or_default()) {
                td data-value=(or_blank(estimate.mean)) { (mean_words(estimate)) @if (1..runs).contains(&estimate.n) { " (n=" (estimate.n) ")" } }
            }
        }
    };
    let own_row = |it: &Point| row(it, count_cell(it.replications as u64), it.replications, &it.metrics);
    let differences = study.differences.iter().filter_map(|difference| {
        let (point, baseline) = (study.points.get(difference.point)?, study.points.get(difference.baseline)?);
        let less = html! { td { (baseline.level(study.compared.as_ref()?)) } };
        Some(row(point, less, study.pairs(difference)?, &difference.metrics))
    });
    let differences: Vec<_> = differences.collect();
    html! {
        section { h2 { "Points" } (table("points", &headings("runs"), study.points.iter().map(own_row), "study.csv")) }
        @if !differences.is_empty() {
            section {
                h2 { "Paired differences" }
                (table("differences", &headings("less"), differences.into_iter(), "differences.csv"))
            }
        }
    }
}
