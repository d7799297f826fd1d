//! Tables with one contact a row, as spreadsheets save them.

use super::csv_plain;
use crate::input::{Problem, excerpt};
use crate::plan::draft::{Entry, PlanDraft};
use crate::plan::text::cells::{Row, Separator, find_header, rows};
use crate::plan::text::columns::{CSV_HEADER, ColumnRole, Unit, is_link_type, meaning, with_units};
use crate::plan::text::spelling::{Misspelt, Spelling, bad, mixed_times};
use crate::plan::text::words::NO_RATE;
use crate::units::{RATE_UNITS, Rate, Time};

#[derive(Clone, Copy)]
pub struct Column {
    pub role: ColumnRole,
    pub position: usize,
    /// The column's unit, in nanoseconds or in bits a second.
    pub unit: u64,
}

struct ContactTable {
    columns: Vec<Column>,
    spelling: Spelling,
    /// Whether the times so far were dates.
    dated: Option<bool>,
}

/// Recognises a header, even one that lacks a column, so that the message can say which.
fn is_header(cells: &[String]) -> Option<()> {
    let roles: Vec<_> = cells.iter().filter_map(|cell| Some(meaning(cell)?.0)).collect();
    (roles.len() >= 3 && roles.iter().any(|role| role.is_node())).then_some(())
}

pub fn recognises(text: &str) -> bool {
    find_header(text, is_header).is_some()
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let source = draft.source;
    let no_header = || {
        source.problem("no row names the columns from, to, start and end", format!("start with {CSV_HEADER}"))
    };
    let (start, separator, ()) = find_header(&source.text, is_header).ok_or_else(no_header)?;
    let mut rows = rows(&source.text, start, separator).peekable();
    let mut header = rows.next().ok_or_else(no_header)?;
    // Tables that have been joined repeat these.
    let mut headings = vec![header.cells.clone()];
    if let Some(joined) = rows.peek().and_then(|row| with_units(&header.cells, &row.cells))
        && let Some(units) = rows.next()
    {
        header.cells =
            joined.map_err(|cause| source.problem_at(units.offset, cause, "keep one of the two"))?;
        headings.push(units.cells);
    }
    let columns = read_header(draft, &header)?;
    let plain = match (separator, rows.peek()) {
        (Separator::Byte(byte), Some(row)) => {
            csv_plain::read(draft, row.offset, byte, &columns, header.cells.len())
        }
        _ => None,
    };
    match plain {
        Some(entries) => draft.add_all(entries)?,
        None => {
            read_rows(draft, &header, columns, separator, rows.filter(|row| !headings.contains(&row.cells)))?
        }
    }
    let has_unit = |heading: &String| {
        matches!(meaning(heading), Some((ColumnRole::Start, Unit::Factor(_))))
            && !heading.to_lowercase().contains("utc")
    };
    if header.cells.iter().any(has_unit) { Ok(()) } else { draft.refuse_day_numbers() }
}

fn read_rows(
    draft: &mut PlanDraft,
    header: &Row,
    columns: Vec<Column>,
    separator: Separator,
    rows: impl Iterator<Item = Row>,
) -> Result<(), Problem> {
    let source = draft.source;
    let type_column = header.cells.iter().position(|heading| is_link_type(heading));
    let (comments, rows): (Vec<_>, Vec<_>) = rows.partition(|row| source.text[row.offset..].starts_with('#'));
    for row in comments.iter().filter(|row| row.cells.len() >= header.cells.len()) {
        draft.warnings.add(
            row.offset,
            "a row that starts with # is a comment, and is left out",
            "put its first cell in quotes if it is a contact",
        );
    }

    let numeric = columns.iter().filter(|column| !column.role.is_node());
    let cells =
        rows.iter().flat_map(|row| numeric.clone().filter_map(|column| row.cells.get(column.position)));
    let spelling = Spelling::of(cells.map(String::as_str), separator, draft.options);
    let width = |row: &Row| row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    let mut table = ContactTable { columns, spelling, dated: None };
    for row in &rows {
        let (count, problem) =
            (row.cells.len(), |(cause, remedy)| source.problem_at(row.offset, cause, remedy));
        if count < width(header) || width(row) > header.cells.len() {
            let cause = format!("this row has {count} cells, and the header has {}", width(header));
            let remedy = "give each row all its cells, with quotes around any that has a comma";
            return Err(problem((cause, remedy.to_owned())));
        }
        match table.entry(draft, row).map_err(problem)? {
            Some(entry) => {
                let link_type =
                    type_column.and_then(|position| row.cells.get(position)).filter(|cell| !cell.is_empty());
                draft.link_types.extend(link_type.map(|cell| (row.offset, cell.clone())));
                draft.add(entry)?
            }
            None => draft.warnings.add(
                row.offset,
                NO_RATE.0,
                "give it a rate, or leave the cell empty for unlimited",
            ),
        }
    }
    Ok(())
}

fn read_header(draft: &mut PlanDraft, header: &Row) -> Result<Vec<Column>, Problem> {
    let problem = |cause: String| {
        draft.source.problem_at(header.offset, cause, format!("name the columns as in {CSV_HEADER}"))
    };
    let mut columns: Vec<Column> = Vec::new();
    let mut unitless = Vec::new();
    for (position, heading) in header.cells.iter().enumerate().filter(|(_, heading)| !heading.is_empty()) {
        let (role, unit) = match meaning(heading) {
            Some((_, Unit::Unknown(cause))) => return Err(problem(cause)),
            Some((ColumnRole::Rate, Unit::Factor(factor))) if heading.contains("Bps") => {
                draft.warnings.add(header.offset, "Bps is read as bits a second", "write B/s for bytes");
                (ColumnRole::Rate, factor)
            }
            Some((role, Unit::Factor(factor))) => (role, factor),
            Some((ColumnRole::Rate, Unit::Unstated)) => {
                draft.warnings.add(
                    header.offset,
                    "rates with no unit are read as bits a second",
                    "call the column rate_bps",
                );
                (ColumnRole::Rate, 1)
            }
            Some((role, Unit::Unstated)) => {
                unitless.extend((!role.is_node()).then_some(heading));
                (role, Time::SECOND.0)
            }
            None if heading.to_lowercase().contains("date") && !heading.to_lowercase().contains("update") => {
                return Err(problem(format!(
                    "the column `{}` keeps dates apart from their times; join them in one cell",
                    excerpt(heading)
                )));
            }
            None if is_link_type(heading) => {
                let cause = "the types of links are not told apart, so a pair's contacts make one link";
                draft.warnings.add_moot_with(
                    header.offset,
                    cause,
                    "set link_types = true in the scenario",
                    Some("link_types"),
                );
                continue;
            }
            None => {
                let cause = format!("the column `{}` is not read", excerpt(heading));
                draft.warnings.add(header.offset, &cause, &format!("the columns are {CSV_HEADER}"));
                continue;
            }
        };
        if let Some(earlier) = columns.iter().find(|column| column.role == role) {
            let earlier = excerpt(&header.cells[earlier.position]);
            return Err(problem(format!("the columns `{earlier}` and `{}` mean the same", excerpt(heading))));
        }
        columns.push(Column { role, position, unit });
    }
    let is_window =
        |column: &&Column| matches!(column.role, ColumnRole::Start | ColumnRole::End | ColumnRole::Duration);
    let has_other_units = columns.iter().filter(is_window).any(|column| column.unit != Time::SECOND.0);
    if let Some(heading) = unitless.first().filter(|_| has_other_units).map(|it| excerpt(it)) {
        return Err(problem(format!("`{heading}` has no unit, and other times are not in seconds")));
    }
    let has = |wanted| columns.iter().any(|column| column.role == wanted);
    let needed = [
        ("from", has(ColumnRole::From)),
        ("to", has(ColumnRole::To)),
        ("start_s", has(ColumnRole::Start)),
        ("end_s", has(ColumnRole::End) || has(ColumnRole::Duration)),
    ];
    match needed.into_iter().find(|(_, is_there)| !is_there) {
        Some((name, _)) => Err(problem(format!("the table has no column `{name}`"))),
        None => Ok(columns),
    }
}

impl ContactTable {
    fn cell<'a>(&self, row: &'a Row, role: ColumnRole) -> Option<(&'a str, u64)> {
        let column = self.columns.iter().find(|column| column.role == role)?;
        Some((row.cells.get(column.position)?, column.unit))
    }

    /// The contact in a row; `None` if its rate is 0.
    fn entry(&mut self, draft: &mut PlanDraft, row: &Row) -> Result<Option<Entry>, Misspelt> {
        let offset = row.offset;
        let required = |role| self.cell(row, role).unwrap_or_default();
        let from = draft.label(node_name(required(ColumnRole::From).0)?);
        let to = draft.label(node_name(required(ColumnRole::To).0)?);
        let (start, start_unit) = required(ColumnRole::Start);
        let ([start, end], dated) = match self.cell(row, ColumnRole::End) {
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
        if *self.dated.get_or_insert(dated) != dated {
            return Err(mixed_times());
        }
        let owlt = match self.cell(row, ColumnRole::Owlt) {
            Some((cell, unit)) if !cell.is_empty() => self.spelling.span(cell, unit)?,
            _ => draft.assumed_owlt(offset),
        };
        let rate = match self.cell(row, ColumnRole::Rate) {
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
