//! Pieces that several kinds of page share.

use maud::{Markup, html};

use crate::plan::Network;
use crate::report::Undelivered;
use crate::report::wording::{grouped, grouped_count, rounded};

const MOST_ROWS: usize = 500;
const DIGITS: i32 = 5;

/// A table that the script makes sortable. A long one is cut, and says that `file` has the rest.
pub fn table(id: &str, headings: &[&str], rows: impl ExactSizeIterator<Item = Markup>, file: &str) -> Markup {
    let count = rows.len();
    html! {
        div.scroll tabindex="0" role="region" aria-label=(id) {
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
    html! { td data-value=(number.map(|it| it.to_string()).unwrap_or_default()) { (number_or_dash(number)) } }
}

pub fn number_or_dash(number: Option<f64>) -> String {
    number.map_or("–".to_owned(), |number| rounded(number, DIGITS))
}

pub fn loss_words(group: &Undelivered, network: &Network) -> String {
    let [node, destination] = [group.node, group.destination].map(|node| network.label(node));
    let bundles = grouped_count(group.count, "bundle");
    format!("{bundles} for {destination} {} at node {node}: {}", group.fate, group.explanation)
}

pub fn largest_cause(words: &str) -> Markup {
    html! { p #cause { strong { "Largest cause of loss: " } (words) "." } }
}

pub fn failure(words: &str) -> Markup {
    html! { p.miss { strong { "Failed: " } (words) "." } }
}

pub fn command(text: &str) -> Markup {
    html! { pre tabindex="0" { code { (text) } } }
}
