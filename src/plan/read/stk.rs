//! STK's access reports and other tables of passes, as CSV or as aligned text. A title `A-To-B` names the nodes of
//! the table after it. Columns may name them too, or one of them, as in a deck access report.

use super::contact_rows::{ContactRows, node_name};
use super::csv_header::{self, ENDS_BY_HAND, Layout};
use crate::input::{Problem, excerpt};
use crate::plan::ReadOptions;
use crate::plan::draft::PlanDraft;
use crate::plan::options::Direction;
use crate::plan::text::access::warn_of_ends;
use crate::plan::text::cells::{Row, Separator, find_header, split};
use crate::plan::text::columns::{ColumnRole, meaning, meanings, with_units};
use crate::plan::text::ends::{self, EndColumn, Sign};

/// So many rows show whether a table names its own ends, while it is still being read.
const TELLING_ROWS: usize = 100;

const HEADER: &str = "Access,Start Time (UTCG),Stop Time (UTCG),Duration (sec)";

/// One table, with what stands above it.
struct AccessTable {
    header: Row,
    /// The positions of the start, and of the stop or the duration.
    times: [usize; 2],
    /// The two objects that the table's title names.
    title: Option<[String; 2]>,
    /// A line of one cell above the table, which may name one object.
    heading: Option<String>,
    rows: Vec<Row>,
}

/// The positions of the start and of the stop or the duration, if `cells` are the header of a table of passes.
fn header(cells: &[String]) -> Option<[usize; 2]> {
    let meanings = meanings(cells);
    let column =
        |wanted| meanings.iter().position(|meaning| meaning.as_ref().is_some_and(|it| it.0 == wanted));
    // With a sender, a receiver, or a rate and no satellite or station, it is a table of contacts that lacks a column.
    let is_of_passes =
        || cells.iter().any(|it| matches!(ends::sign_of(it), Some(Sign::Satellite | Sign::Station)));
    let mut roles = cells.iter().filter_map(|it| meaning(it));
    let is_of_contacts =
        roles.any(|(role, _)| role.is_node() || (role == ColumnRole::Rate && !is_of_passes()));
    Some([column(ColumnRole::Start)?, column(ColumnRole::End).or(column(ColumnRole::Duration))?])
        .filter(|_| !is_of_contacts)
}

pub fn recognises(text: &str) -> bool {
    find_header(text, header).is_some()
}

fn title(cell: &str) -> Option<[String; 2]> {
    let name = cell.split(':').next()?;
    let position = name.to_ascii_lowercase().find("-to-")?;
    Some([name[..position].trim().to_owned(), name[position + "-to-".len()..].trim().to_owned()])
}

/// Where one end of a table's windows is named.
#[derive(Clone)]
enum End {
    Unnamed,
    Named(String),
    /// A column, and what goes before each of its cells.
    Column(usize, String),
}

impl AccessTable {
    /// The columns that name the ends, the first end first.
    fn end_columns(&self, most_rows: usize, options: &ReadOptions) -> Result<Vec<EndColumn>, String> {
        let rows = &self.rows[self.rows.len().saturating_sub(most_rows)..];
        let (headings, meanings) = (&self.header.cells, meanings(&self.header.cells));
        let is_unread =
            |&position: &usize| meanings[position].as_ref().is_none_or(|(role, _)| role.is_node());
        let mut found = ends::candidates(headings, rows, (0..headings.len()).filter(is_unread));
        let by_heading = found.iter().filter(|it| it.sign != Sign::Cells).count();
        if by_heading >= 2 || self.title.is_some() {
            found.retain(|it| it.sign != Sign::Cells);
        }
        if found.len() > 2 {
            found.retain(|it| it.varies || it.sign != Sign::Cells);
        }
        let is_deck = |it: &EndColumn| {
            let known = ["name", "object", "object name", "from object", "to object", "satellite", "target"];
            known.contains(&&*headings[it.position].to_lowercase())
        };
        let are_numbers =
            |it: &EndColumn| ends::values(rows, it.position).iter().any(|it| it.parse::<u64>().is_ok());
        // One pair needs no columns, unless they give it better names than 1 and 2.
        let names_pair = options.nodes.is_none() && found.len() == 2 && !found.iter().any(are_numbers);
        if !found.iter().any(|it| it.varies) && (self.title.is_some() || !names_pair) {
            found.retain(|it| self.title.is_none() && is_deck(it));
        }
        found.sort_by_key(|it| headings[it.position].to_lowercase().starts_with("to "));
        if found.len() > 2 {
            let names = Vec::from_iter(found.iter().map(|it| &*headings[it.position])).join("`, `");
            return Err(format!("any two of the columns `{names}` may name the nodes"));
        }
        Ok(found)
    }

    fn ends(&self, draft: &mut PlanDraft, is_alone: bool) -> Result<[End; 2], Problem> {
        let (source, Row { offset, cells: headings }) = (draft.source, &self.header);
        let by_hand = ReadOptions::hint("columns", ENDS_BY_HAND);
        let columns = self
            .end_columns(usize::MAX, draft.options)
            .map_err(|cause| source.problem_at(*offset, cause, &by_hand))?;
        for column in columns.iter().filter(|it| it.sign == Sign::Cells) {
            let cause = format!(
                "the column `{}` has names, which are taken for nodes",
                excerpt(&headings[column.position])
            );
            draft.warnings.add(*offset, &cause, &format!("if they are not, {by_hand}"));
        }
        let plain = |column: &EndColumn| End::Column(column.position, String::new());
        Ok(match (&columns[..], self.title.clone()) {
            ([one, other], _) => {
                let are_apart = one.sign != other.sign
                    && [one, other].iter().all(|it| matches!(it.sign, Sign::Satellite | Sign::Station));
                let [ones, others] = [one, other].map(|it| ends::values(&self.rows, it.position));
                if !are_apart || ones.is_disjoint(&others) {
                    return Ok([one, other].map(plain));
                }
                let cause = "a satellite and a station have one name, so each node is called `sat-` or `station-` and its own";
                draft.warnings.add(*offset, cause, "give each a name of its own");
                [one, other].map(|it| {
                    End::Column(
                        it.position,
                        if it.sign == Sign::Station { "station-" } else { "sat-" }.into(),
                    )
                })
            }
            ([], Some(names)) => names.map(End::Named),
            // The title names a group in place of one of the two, and only the user knows which.
            ([only], Some([first, second])) => {
                let cause = format!(
                    "the column `{}` is taken to name the members of `{}`",
                    excerpt(&headings[only.position]),
                    excerpt(&second)
                );
                draft.warnings.add(
                    *offset,
                    &cause,
                    "if it names those of the first, swap the two in the title",
                );
                [End::Named(first), plain(only)]
            }
            ([only], None) if is_alone || self.heading.is_some() => {
                let chosen =
                    draft.options.nodes.as_ref().filter(|_| is_alone).map(|[first, _]| first.clone());
                let first = chosen.or(self.heading.clone()).unwrap_or_else(|| {
                    let cause = "no title names the object that these see, so it is called `origin`";
                    draft.warnings.add(*offset, cause, "put its name on a line above the table");
                    "origin".to_owned()
                });
                [End::Named(first), plain(only)]
            }
            _ if is_alone => [End::Unnamed, End::Unnamed],
            _ => {
                let cause = "this table has no title, so its nodes are unknown";
                return Err(source.problem_at(*offset, cause, "put a line such as Sat-To-Station above it"));
            }
        })
    }

    /// Joins a row of units to the header, and reads that.
    fn layout(&mut self, draft: &mut PlanDraft, is_alone: bool) -> Result<([End; 2], Layout), Problem> {
        if let Some(joined) = self.rows.first().and_then(|row| with_units(&self.header.cells, &row.cells)) {
            let offset = self.rows.remove(0).offset;
            self.header.cells =
                joined.map_err(|cause| draft.source.problem_at(offset, cause, "keep one of the two"))?;
        }
        let ends = self.ends(draft, is_alone)?;
        let positions = ends
            .iter()
            .filter_map(|end| if let End::Column(position, _) = end { Some(*position) } else { None });
        let layout = csv_header::read(draft, &self.header, &[], Some(&Vec::from_iter(positions)))?;
        Ok((ends, layout))
    }

    /// The names of a row's nodes, if it has all the cells that it needs.
    fn names(&self, row: &Row, ends: &[End; 2], unnamed: &[String; 2]) -> Option<[String; 2]> {
        let cell = |position: usize| row.cells.get(position).filter(|cell| !cell.is_empty());
        let [one, other] = [0, 1].map(|end| match &ends[end] {
            End::Unnamed => Some(unnamed[end].clone()),
            End::Named(name) => Some(name.clone()),
            End::Column(position, prefix) => Some(format!("{prefix}{}", node_name(cell(*position)?).ok()?)),
        });
        self.times.iter().all(|&position| cell(position).is_some()).then_some([one?, other?])
    }
}

fn tables(draft: &PlanDraft) -> Result<(Vec<AccessTable>, Separator), Problem> {
    let source = draft.source;
    let (_, separator, _) = find_header(&source.text, header).ok_or_else(|| {
        source.problem("no row names a start and a stop time", format!("start with {HEADER}"))
    })?;
    let (mut tables, mut is_open, mut next_title, mut heading) =
        (Vec::<AccessTable>::new(), false, None, None);
    for line in source.text.lines() {
        let row = Row { cells: split(line, separator), offset: source.offset_of(line) };
        let Some(first) = row
            .cells
            .iter()
            .find(|cell| cell.contains(char::is_alphanumeric))
            .map(|cell| cell.to_lowercase())
        else {
            continue;
        };
        let table = tables.last_mut().filter(|_| is_open);
        // A satellite may have any name.
        let is_timed =
            |&column: &usize| row.cells.get(column).is_some_and(|it| it.contains(char::is_numeric));
        let is_row = table.as_ref().is_some_and(|table| table.times.iter().all(is_timed));
        if let Some(times) = (!is_row).then(|| header(&row.cells)).flatten() {
            let (title, heading) = (next_title.take(), heading.take());
            // Tables that have been joined repeat their header.
            let goes_on = title.is_none()
                && heading.is_none()
                && table.is_some_and(|it| {
                    it.header.cells == row.cells
                        && it.end_columns(TELLING_ROWS, draft.options).is_ok_and(|it| it.len() == 2)
                });
            tables.extend((!goes_on).then(|| AccessTable {
                header: row,
                times,
                title,
                heading,
                rows: Vec::new(),
            }));
            is_open = true;
        } else if let Some(nodes) = row.cells.iter().find_map(|cell| title(cell)).filter(|_| !is_row) {
            (next_title, is_open) = (Some(nodes), false);
        } else if (first.contains("statistics") && !is_row)
            || first.ends_with(" duration")
            || first.starts_with("no access")
        {
            is_open = false;
        } else if let [only] = &row.cells.iter().filter(|cell| !cell.is_empty()).collect::<Vec<_>>()[..]
            && table.as_ref().is_none_or(|table| {
                table.end_columns(TELLING_ROWS, draft.options).is_ok_and(|it| !it.is_empty())
            })
            && !only.contains(':')
        {
            // An object's name has no spaces, unlike the notice of a licence.
            let is_better =
                heading.as_ref().is_none_or(|earlier: &String| earlier.contains(' ') || !only.contains(' '));
            heading = Some((*only).clone()).filter(|_| is_better && !first.starts_with('#')).or(heading);
        } else if let Some(table) =
            table.filter(|_| !first.starts_with('#') || (is_row && node_name(&first).is_err()))
        {
            table.rows.push(row);
        }
    }
    Ok((tables, separator))
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let (source, (mut tables, separator)) = (draft.source, tables(draft)?);
    let layouts = tables.iter_mut().enumerate().map(|(position, table)| table.layout(draft, position == 0));
    let layouts: Vec<_> = layouts.collect::<Result<_, _>>()?;
    let all =
        Vec::from_iter(layouts.iter().zip(&tables).map(|((_, layout), table)| (layout, &table.rows[..])));
    let Some(first) = tables.iter().find_map(|table| table.rows.first()) else { return Ok(()) };
    let unnamed =
        warn_of_ends(draft, first.offset, matches!(layouts[0].0[0], End::Unnamed).then_some(first.offset));
    let mut reader = ContactRows::new(draft, &all, separator);
    for ((ends, layout), table) in layouts.iter().zip(&tables) {
        for row in &table.rows {
            let [from, to] = table.names(row, ends, &unnamed).ok_or_else(|| {
                let cause = format!(
                    "`{}` is not an access",
                    excerpt(source.text[row.offset..].lines().next().unwrap_or_default().trim())
                );
                source.problem_at(row.offset, cause, "give it all its cells, or remove it")
            })?;
            if let Some(entry) = reader.read(draft, layout, row, [&from, &to])? {
                draft.add_window(entry, Direction::Both)?;
            }
        }
    }
    if layouts[0].1.has_unit { Ok(()) } else { draft.refuse_day_numbers() }
}
