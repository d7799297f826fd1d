//! Tables with one contact a row, as spreadsheets save them.

use super::contact_rows::ContactRows;
use super::csv_header::{self, Layout, is_header};
use super::csv_plain;
use crate::input::Problem;
use crate::input::dates::{DateOrder, parse_date};
use crate::plan::ReadOptions;
use crate::plan::draft::PlanDraft;
use crate::plan::options::Direction;
use crate::plan::text::cells::{Row, Separator, find_header, find_named_header, rows};
use crate::plan::text::columns::{CSV_HEADER, ColumnRole, is_link_type, other_unit_in, with_units};
use crate::plan::text::named_columns::NamedColumns;

pub fn recognises(text: &str) -> bool {
    find_header(text, is_header).is_some()
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let source = draft.source;
    if let Some(named) = &draft.options.columns {
        return read_named(draft, named, None);
    }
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
    let layout = csv_header::read(draft, &header, &[], None)?;
    let plain = match (separator, rows.peek()) {
        (Separator::Byte(byte), Some(row))
            if layout.dates.is_none() && layout.unless_dated.is_none() && draft.options.dates.is_none() =>
        {
            csv_plain::read(draft, row.offset, byte, &layout.columns, header.cells.len())
        }
        _ => None,
    };
    match plain {
        Some(entries) => draft.add_all(entries)?,
        None => read_rows(
            draft,
            &header,
            &layout,
            (separator, None),
            rows.filter(|row| !headings.contains(&row.cells)),
        )?,
    }
    if layout.has_unit { Ok(()) } else { draft.doubt_the_seconds(other_unit_in(&source.text[..start])) }
}

/// A contact trace has no header: each row is two nodes, a start and an end, and holds both ways.
pub fn read_trace(draft: &mut PlanDraft) -> Result<(), Problem> {
    read_named(
        draft,
        draft.options.columns.as_ref().unwrap_or(&NamedColumns::of_trace()),
        Some(Direction::Both),
    )
}

/// Reads a table whose columns the user has named. If those are all positions, it need not have a header.
fn read_named(draft: &mut PlanDraft, named: &NamedColumns, usual: Option<Direction>) -> Result<(), Problem> {
    let (source, options) = (draft.source, draft.options);
    let first_row = |cells: &[String]| {
        named.place(cells).ok().filter(|_| named.names_headings() || !cells[0].starts_with(['#', '%']))
    };
    let (start, separator, placed) = find_named_header(&source.text, first_row).ok_or_else(|| {
        let lacking =
            rows(&source.text, 0, Separator::Byte(b',')).next().and_then(|row| named.place(&row.cells).err());
        let cause = format!(
            "no row has all the columns that are named{}",
            lacking.map(|it| format!(", such as `{it}`")).unwrap_or_default()
        );
        source.problem(cause, ReadOptions::hint("columns", "ROLE=HEADING,..."))
    })?;
    let is_data = |line: &&str| line.trim_start().starts_with(char::is_numeric) && !named.names_headings();
    if let Some(line) = source.text[..start].lines().find(is_data) {
        draft.warn(
            line,
            "this row lacks a column, and is taken for a title",
            "give it all its cells if it is a contact",
        );
    }
    let mut rows = rows(&source.text, start, separator).peekable();
    let first = rows.peek().map(|row| row.cells.clone()).unwrap_or_default();
    let is_timed = |cell: &String| {
        cell.starts_with(|it: char| it.is_numeric() || it == '+')
            || cell.contains(':') && cell.contains(char::is_numeric) && !cell.contains('(')
            || parse_date(cell, Some(DateOrder::MonthFirst)).is_ok()
    };
    let times = placed.iter().filter(|it| !it.role.is_node()).flat_map(|it| &it.positions);
    let has_header = named.names_headings()
        || !times.into_iter().any(|&position| first.get(position).is_none_or(is_timed));
    let cells = if has_header {
        first.clone()
    } else {
        Vec::from_iter((1..=first.len()).map(|position| position.to_string()))
    };
    let header = Row { offset: start, cells };
    if placed.iter().flat_map(|it| &it.positions).any(|&position| position >= header.cells.len()) {
        return Err(source.problem_at(start, "this row lacks a column that is named", "check its quotes"));
    }
    let layout = csv_header::read(draft, &header, &placed, None)?;
    let has_ends = layout.columns.iter().filter(|column| column.role.is_node()).count() == 2;
    let direction = options.direction.or(usual).or((!has_ends).then_some(Direction::Both));
    if direction.is_none() {
        draft.warnings.add(
            start,
            "no direction is given, so each row is one-way",
            &ReadOptions::hint("direction", "both or forward"),
        );
    }
    let rows = rows.filter(|row| !has_header || row.cells != first).map(|mut row| {
        placed.iter().for_each(|column| column.join(&mut row));
        row
    });
    read_rows(draft, &header, &layout, (separator, direction), rows)?;
    if layout.has_unit { Ok(()) } else { draft.doubt_the_seconds(other_unit_in(&source.text[..start])) }
}

/// With no `direction`, each row is one contact.
fn read_rows(
    draft: &mut PlanDraft,
    header: &Row,
    layout: &Layout,
    (separator, direction): (Separator, Option<Direction>),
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

    let width = |row: &Row| row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    let (mut reader, given) =
        (ContactRows::new(draft, &[(layout, &rows)], separator), draft.options.nodes.as_ref());
    for row in &rows {
        if row.cells.len() < width(header) || width(row) > header.cells.len() {
            let cause =
                format!("this row has {} cells, and the header has {}", row.cells.len(), width(header));
            let remedy = "give each row all its cells, with quotes around any that has a comma";
            return Err(source.problem_at(row.offset, cause, remedy));
        }
        let names = [(ColumnRole::From, 0), (ColumnRole::To, 1)].map(|(role, end)| {
            layout.cell(row, role).map(|it| it.0).or(given.map(|it| &*it[end])).unwrap_or_default()
        });
        let Some(entry) = reader.read(draft, layout, row, names)? else { continue };
        let link_type =
            type_column.and_then(|position| row.cells.get(position)).filter(|cell| !cell.is_empty());
        draft.link_types.extend(link_type.map(|cell| (row.offset, cell.clone())));
        match direction {
            Some(usual) => draft.add_window(entry, usual)?,
            None => draft.add(entry)?,
        }
    }
    Ok(())
}
