//! What was not delivered, in one run or under several routers.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::explorer::Explorer;
use super::parts::{bundle_link, count_cell, table};
use crate::report::Undelivered;
use crate::report::stored::StoredRun;
use crate::report::wording::{grouped, grouped_count};

/// How many bundles the largest cause has lost, wherever they were, and that in words.
pub fn largest(run: &StoredRun) -> Option<(u64, String)> {
    let mut causes = BTreeMap::<_, Vec<&Undelivered>>::new();
    run.summary
        .undelivered
        .iter()
        .for_each(|group| causes.entry((&group.fate, &group.reason)).or_default().push(group));
    let lost = |groups: &[&Undelivered]| groups.iter().map(|it| it.count).fold(0, u64::saturating_add);
    let groups = causes.into_values().rev().max_by_key(|groups| lost(groups))?;
    let (Undelivered { count, fate, reason, explanation, node, destination, .. }, all) =
        (groups[0], lost(&groups));
    let [node, destination] = [node, destination].map(|&node| run.scenario.network.label(node));
    let bundles = grouped_count(all, "bundle");
    let words = match groups.iter().all(|group| group.explanation == *explanation) {
        _ if groups.len() == 1 => format!("{bundles} for {destination} {fate} at node {node}: {explanation}"),
        true => format!(
            "{bundles} {fate}: {explanation}. Of these, {} were at node {node} for {destination}",
            grouped(*count)
        ),
        false => {
            let (reason, count) = (reason.replace('_', " "), grouped(*count));
            format!(
                "{bundles} {fate} as “{reason}”. Of these, {count} were at node {node} for {destination}: {explanation}"
            )
        }
    };
    Some((all, words))
}

/// A row for each group of bundles that ended alike, which leads to the first of them.
pub fn section(runs: &[StoredRun], explorer: &Explorer) -> Markup {
    let groups = runs
        .iter()
        .enumerate()
        .flat_map(|(run, it)| it.summary.undelivered.iter().enumerate().map(move |it| (run, it)));
    let mut groups = Vec::from_iter(groups);
    groups.sort_by_key(|(_, (_, group))| std::cmp::Reverse(group.count));
    let rows = groups.into_iter().map(|(run, (position, group))| {
        let network = &runs[run].scenario.network;
        html! {
            @if runs.len() > 1 { td { (runs[run].name) } }
            (count_cell(group.count))
            td { (group.fate) } td { (network.label(group.node)) } td { (network.label(group.destination)) }
            td { (group.explanation) }
            (bundle_link(explorer.ledgers[run].firsts.get(&position).copied()))
        }
    });
    let headings = ["router", "bundles", "fate", "at node", "for node", "why", "first bundle"];
    html! {
        @if rows.len() > 0 {
            section {
                h2 { "What was not delivered" }
                (table("losses", &headings[usize::from(runs.len() == 1)..], rows, "summary.json"))
            }
        }
    }
}
