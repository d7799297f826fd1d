//! The contact in one row of a table, whether that is a table of contacts or of passes.

use super::csv_header::Layout;
use crate::input::{Problem, excerpt};
use crate::plan::draft::{Entry, PlanDraft};
use crate::plan::text::cells::{Row, Separator};
use crate::plan::text::columns::ColumnRole;
use crate::plan::text::spelling::{Misspelt, Spelling, bad, mixed_times};
use crate::plan::text::words::NO_RATE;
use crate::units::{RATE_UNITS, Rate, Time};

/// Reads the rows of one file, which may have several tables.
pub struct ContactRows {
    spelling: Spelling,
    /// Whether the times so far were dates.
    dated: Option<bool>,
}

impl Layout {
    pub fn cell<'a>(&self, row: &'a Row, role: ColumnRole) -> Option<(&'a str, u64)> {
        let column = self.columns.iter().find(|column| column.role == role)?;
        Some((row.cells.get(column.position)?, column.unit))
    }
}

impl ContactRows {
    pub fn new(draft: &PlanDraft, tables: &[(&Layout, &[Row])], separator: Separator) -> Self {
        let cells = tables.iter().flat_map(|(layout, rows)| {
            let numeric = layout.columns.iter().filter(|column| !column.role.is_node());
            rows.iter()
                .flat_map(move |row| numeric.clone().filter_map(|column| row.cells.get(column.position)))
        });
        let dates = tables.iter().find_map(|(layout, _)| layout.dates.clone());
        Self {
            spelling: Spelling::of(cells.map(String::as_str), separator, draft.options)
                .with_dates(dates, draft.options),
            dated: None,
        }
    }

    /// The contact between the nodes with these `names`; `None`, with a warning, if its rate is 0.
    pub fn read(
        &mut self,
        draft: &mut PlanDraft,
        layout: &Layout,
        row: &Row,
        names: [&str; 2],
    ) -> Result<Option<Entry>, Problem> {
        let source = draft.source;
        let entry = self
            .entry(draft, layout, row, names)
            .map_err(|(cause, remedy)| source.problem_at(row.offset, cause, remedy))?;
        if let Some(problem) = layout.unless_dated.as_ref().filter(|_| self.dated == Some(false)) {
            return Err(problem.clone());
        }
        match entry {
            None => draft.warnings.add(
                row.offset,
                NO_RATE.0,
                "give it a rate, or leave the cell empty for unlimited",
            ),
            Some(entry)
                if entry.from == entry.to && (names[0] != names[1] || draft.options.columns.is_some()) =>
            {
                draft.warnings.add(
                    row.offset,
                    "both ends of this row are one node",
                    "give them different names if they are two",
                );
            }
            Some(_) => {}
        }
        Ok(entry)
    }

    fn entry(
        &mut self,
        draft: &mut PlanDraft,
        layout: &Layout,
        row: &Row,
        names: [&str; 2],
    ) -> Result<Option<Entry>, Misspelt> {
        let offset = row.offset;
        let required = |role| layout.cell(row, role).unwrap_or_default();
        let (from, to) = (draft.label(node_name(names[0])?), draft.label(node_name(names[1])?));
        let (start, start_unit) = required(ColumnRole::Start);
        let ([start, end], dated) = match layout.cell(row, ColumnRole::End) {
            Some((end, _)) if is_endless(end) => {
                self.spelling.moment(start, start_unit).map(|(start, dated)| ([start, Time::NEVER], dated))?
            }
            Some((end, end_unit)) => self.spelling.window([start, end], [start_unit, end_unit])?,
            None => {
                let ((start, dated), (length, unit)) =
                    (self.spelling.moment(start, start_unit)?, required(ColumnRole::Duration));
                ([start, (start + self.spelling.span(length, unit)?).min(Time::LIMIT)], dated)
            }
        };
        let stated = layout
            .cell(row, ColumnRole::Duration)
            .and_then(|(cell, unit)| Some((self.spelling.span(cell, unit).ok()?, unit)));
        // A duration may have been rounded to its unit.
        if stated.is_some_and(|(length, unit)| {
            end != Time::NEVER && length.0.abs_diff((end - start).0) > unit.max(Time::SECOND.0)
        }) {
            draft.warnings.add(
                offset,
                "the duration is not the time from the start to the end, which is used",
                "check the units",
            );
        }
        if *self.dated.get_or_insert(dated) != dated {
            return Err(mixed_times());
        }
        let owlt = match layout.cell(row, ColumnRole::Owlt) {
            Some((cell, unit)) if !cell.is_empty() => self.spelling.span(cell, unit)?,
            _ => draft.assumed_owlt(offset),
        };
        let rate = match layout.cell(row, ColumnRole::Rate) {
            None => Some(draft.assumed_rate(offset)),
            Some(("", _)) => Some(Rate::Unlimited),
            Some((cell, unit)) => {
                let (number, own_unit) = self.spelling.number(cell, RATE_UNITS)?;
                Rate::scaled(number, own_unit.unwrap_or(unit)).map_err(|error| bad(cell, &error))?
            }
        };
        Ok(rate.map(|rate| Entry { offset, from, to, start, end, rate, owlt }))
    }
}

/// Whether an end is -1, which means never in ION and in the CCSDS reference scenarios.
fn is_endless(end: &str) -> bool {
    end.strip_prefix(['-', '−']).is_some_and(|size| size.trim().replace(',', ".").parse() == Ok(1.0))
}

pub fn node_name(cell: &str) -> Result<&str, Misspelt> {
    let is_missing = ["", "n/a", "#n/a", "nan", "null"].contains(&&*cell.to_lowercase())
        || (cell.starts_with('#') && cell.ends_with(['!', '?']));
    if is_missing {
        let cause = if cell.is_empty() {
            "a node's cell is empty".into()
        } else {
            format!("`{}` is not a node", excerpt(cell))
        };
        return Err((cause, "give each row both its nodes".into()));
    }
    // Tools that hold every number as a float write node 7 as 7.0.
    let number = [".0", ",0", ".00", ",00"]
        .iter()
        .find_map(|zeros| cell.strip_suffix(zeros))
        .filter(|whole| whole.parse::<u64>().is_ok());
    // An apostrophe keeps a spreadsheet from taking a name for a formula.
    Ok(number.or(cell.strip_prefix('\'').filter(|name| !name.is_empty())).unwrap_or(cell))
}
