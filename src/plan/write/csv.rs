//! `from,to,start_s,end_s,rate_bps,owlt_s`, which holds all that is simulated.

use std::collections::HashSet;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Notes, legend};
use crate::input::spreadsheet::starts_like_a_formula;
use crate::plan::text::columns::CSV_HEADER;
use crate::plan::{Contact, Names, ipn_number, number_names};
use crate::units::{NodeId, Rate};

const ROWS_AT_A_TIME: usize = 10_000;

pub fn write(contacts: &[Contact], names: &Names, notes: &mut Notes) -> String {
    let label = |node: NodeId| names.get(&node).cloned().unwrap_or_else(|| node.to_string());
    let mut seen = FxHashSet::default();
    let nodes: Vec<_> = contacts
        .iter()
        .flat_map(|contact| [contact.from, contact.to])
        .filter(|&node| seen.insert(node))
        .collect();
    let labels: Vec<_> = nodes.iter().map(|&node| label(node)).collect();
    let has_twins = labels.iter().collect::<HashSet<_>>().len() < labels.len();
    let as_read: Vec<_> =
        labels.iter().map(|it| ipn_number(it).map_or(it.clone(), |number| number.to_string())).collect();
    if has_twins {
        notes.add(&format!("two nodes have one name, so numbers are written: {}", legend(names)));
    } else if number_names(as_read.iter().map(String::as_str), HashSet::new()) != nodes {
        notes.add("csv holds a node's name or its number: the names are written, and will be numbered anew");
    }
    let cell = |node: NodeId| if has_twins { node.to_string() } else { csv_text(&label(node)) };
    let cells: FxHashMap<_, _> = nodes.iter().map(|&node| (node, cell(node))).collect();
    let rows = |contacts: &[Contact]| {
        let mut text = String::with_capacity(contacts.len() * 64);
        for Contact { from, to, start, end, rate, owlt } in contacts {
            text.extend([&cells[from], ",", &cells[to], ","]);
            for time in [start, end] {
                time.write_to(|digits| text.push_str(digits));
                text.push(',');
            }
            if *rate != Rate::Unlimited {
                text.push_str(itoa::Buffer::new().format(rate.to_bps()));
            }
            text.push(',');
            owlt.write_to(|digits| text.push_str(digits));
            text.push('\n');
        }
        text
    };
    let mut parts = vec![format!("{CSV_HEADER}\n")];
    match contacts.len() > ROWS_AT_A_TIME {
        true => parts.par_extend(contacts.par_chunks(ROWS_AT_A_TIME).map(rows)),
        false => parts.push(rows(contacts)),
    }
    parts.concat()
}

/// A cell that stays text in any spreadsheet: an apostrophe keeps it from being a formula.
fn csv_text(text: &str) -> String {
    let looks_like_more = starts_like_a_formula(text)
        || text.starts_with(['\'', '#'])
        || ["n/a", "nan", "null"].contains(&&*text.to_lowercase())
        || text.replace(',', ".").parse::<f64>().is_ok_and(|_| text.contains(['.', ',']));
    let guarded = if looks_like_more { format!("'{text}") } else { text.to_owned() };
    if guarded.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{}\"", guarded.replace('"', "\"\""))
    } else {
        guarded
    }
}
