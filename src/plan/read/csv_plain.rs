//! Reads on all cores the rows of a table about which there is nothing to say: no quotes, every cell there, and
//! numbers of digits with at most a decimal point. Any other table is left to the careful reader.

use indexmap::IndexSet;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::contact_rows::node_name;
use super::csv_header::Column;
use crate::plan::draft::{Entry, Label, PlanDraft};
use crate::plan::text::columns::ColumnRole as Role;
use crate::units::{Decimal, Rate, Time};

const PART_BYTES: usize = 1 << 20;
const ROLES: [Role; 6] = [Role::From, Role::To, Role::Start, Role::End, Role::Rate, Role::Owlt];

/// The contacts of some whole lines. Their labels are positions in the batch's own names.
struct RowBatch<'a> {
    entries: Vec<Entry>,
    names: Vec<&'a str>,
}

struct RowLayout {
    /// The table's columns, in the order of [`ROLES`].
    columns: [Column; 6],
    separator: u8,
}

/// Reads the rows from `start` on of a table with `width` columns. If it gives `None`, `draft` is unchanged.
pub fn read(
    draft: &mut PlanDraft,
    start: usize,
    separator: u8,
    columns: &[Column],
    width: usize,
) -> Option<Vec<Entry>> {
    // With these, a point may group thousands.
    if separator == b';' || draft.options.decimal == Some(',') || width != ROLES.len() {
        return None;
    }
    let found = ROLES.iter().map(|&role| columns.iter().copied().find(|column| column.role == role));
    let layout = RowLayout { columns: found.collect::<Option<Vec<_>>>()?.try_into().ok()?, separator };
    let text = &draft.source.text;
    let line_after = |offset: usize| {
        let rest = text.as_bytes().get(offset..)?;
        Some(offset + rest.iter().position(|&byte| byte == b'\n')? + 1)
    };
    let starts = std::iter::successors(Some(start), |&start| line_after(start + PART_BYTES));
    let edges: Vec<_> = starts.chain([text.len()]).collect();
    let part = |edges: &[usize]| layout.part(&text[edges[0]..edges[1]], edges[0]);
    let parts = match edges.len() {
        2 => vec![part(&edges)?],
        _ => edges.par_windows(2).map(part).collect::<Option<_>>()?,
    };

    let mut entries = Vec::with_capacity(parts.iter().map(|part| part.entries.len()).sum());
    for part in parts {
        let labels: Vec<_> = part.names.iter().map(|name| draft.label(name)).collect();
        let in_draft = |label| if let Label::Name(position) = label { labels[position] } else { label };
        let relabelled = |it: &Entry| Entry { from: in_draft(it.from), to: in_draft(it.to), ..*it };
        entries.extend(part.entries.iter().map(relabelled));
    }
    Some(entries)
}

impl RowLayout {
    fn part<'a>(&self, text: &'a str, first: usize) -> Option<RowBatch<'a>> {
        if text.contains('"') {
            return None;
        }
        let (mut entries, mut nodes) =
            (Vec::with_capacity(text.len() / 48), IndexSet::<_, FxBuildHasher>::default());
        for line in text.lines().filter(|line| !line.is_empty()) {
            let cells = self.cells(line).filter(|_| !line.starts_with('#'))?;
            let [from, to, start, end, rate, owlt] = self.columns.map(|it| (cells[it.position], it.unit));
            let time = |(cell, unit)| Time::scaled(number(cell)?, unit).ok();
            entries.push(Entry {
                offset: first + (line.as_ptr().addr() - text.as_ptr().addr()),
                from: Label::Name(nodes.insert_full(from.0).0),
                to: Label::Name(nodes.insert_full(to.0).0),
                start: time(start)?,
                end: time(end)?,
                rate: if rate.0.is_empty() {
                    Rate::Unlimited
                } else {
                    Rate::scaled(number(rate.0)?, rate.1).ok()??
                },
                owlt: time(owlt)?,
            });
        }
        let names = nodes.into_iter().map(|cell: &str| node_name(cell.trim()).ok()).collect::<Option<_>>()?;
        Some(RowBatch { entries, names })
    }

    fn cells<'a>(&self, line: &'a str) -> Option<[&'a str; 6]> {
        let (mut cells, mut count, mut start) = ([""; 6], 0, 0);
        for (end, _) in line.bytes().enumerate().filter(|&(_, byte)| byte == self.separator) {
            *cells[..5].get_mut(count)? = &line[start..end];
            (count, start) = (count + 1, end + 1);
        }
        cells[5] = &line[start..];
        (count == 5).then_some(cells)
    }
}

fn number(cell: &str) -> Option<Decimal> {
    Decimal::parse_plain(cell.trim_ascii_start())
}
