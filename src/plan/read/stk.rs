//! STK's access reports, as CSV or as aligned text. A title `A-To-B` names the nodes of the table
//! after it.

use crate::input::{Problem, excerpt};
use crate::plan::draft::Draft;
use crate::plan::text::access::{Access, add_accesses};
use crate::plan::text::cells::{find_header, split};
use crate::plan::text::columns::{Role, Unit, meaning};
use crate::units::Time;

const HEADER: &str = "Access,Start Time (UTCG),Stop Time (UTCG),Duration (sec)";

/// The positions of the start and the stop.
fn header(cells: &[String]) -> Option<[usize; 2]> {
    let position = |wanted| {
        cells.iter().position(|cell| match meaning(cell) {
            Some((role, Unit::Factor(unit))) => role == wanted && unit == Time::SECOND.0,
            Some((role, Unit::Unstated)) => role == wanted && cell.to_lowercase().contains("time"),
            _ => false,
        })
    };
    // With a column of nodes it is a table of contacts that lacks one, not an access report.
    let has_nodes =
        cells.iter().any(|cell| matches!(meaning(cell), Some((Role::From | Role::To | Role::Rate, _))));
    Some([position(Role::Start)?, position(Role::End)?]).filter(|_| !has_nodes)
}

pub fn recognises(text: &str) -> bool {
    find_header(text, header).is_some()
}

fn title(cell: &str) -> Option<[String; 2]> {
    let name = cell.split(':').next()?;
    let position = name.to_ascii_lowercase().find("-to-")?;
    Some([name[..position].trim().to_owned(), name[position + "-to-".len()..].trim().to_owned()])
}

pub fn read(draft: &mut Draft) -> Result<(), Problem> {
    let source = draft.source;
    let (_, separator, _) = find_header(&source.text, header).ok_or_else(|| {
        Problem::new(
            source.path.display(),
            "no row names a start and a stop time",
            format!("start with {HEADER}"),
        )
    })?;
    let (mut accesses, mut next_title, mut tables) = (Vec::new(), None, 0);
    // The table being read: its nodes, its columns and its width.
    let mut table = None;
    for line in source.text.lines() {
        let (cells, offset) = (split(line, separator), source.offset_of(line));
        let Some(first) =
            cells.iter().find(|cell| cell.contains(char::is_alphanumeric)).map(|cell| cell.to_lowercase())
        else {
            continue;
        };
        let problem = |cause: String, remedy| Err(Problem::new(source.place(offset), cause, remedy));
        if let Some(columns) = header(&cells) {
            tables += 1;
            if tables > 1 && next_title.is_none() {
                return problem(
                    "this table has no title, so its nodes are unknown".into(),
                    "put a line such as Sat-To-Station above it",
                );
            }
            if let Some(other) = cells.iter().find(|cell| {
                !cell.is_empty() && meaning(cell).is_none() && !cell.eq_ignore_ascii_case("access")
            }) {
                draft.warn(
                    line,
                    &format!("the column `{}` is not read", excerpt(other)),
                    "if it names a node, call it from or to",
                );
            }
            table = Some((next_title.take(), columns));
        } else if let Some(nodes) = cells.iter().find_map(|cell| title(cell)) {
            (next_title, table) = (Some(nodes), None);
        } else if first.contains("statistics")
            || first.ends_with(" duration")
            || first.starts_with("no access")
        {
            table = None;
        } else if let Some((nodes, columns)) = table.as_ref().filter(|_| !first.starts_with('#')) {
            let [Some(start), Some(stop)] = columns.map(|position| cells.get(position).cloned()) else {
                return problem(
                    format!("`{}` is not an access", excerpt(line.trim())),
                    "give it a start and a stop, or remove it",
                );
            };
            accesses.push(Access { offset, nodes: nodes.clone(), window: [start, stop] });
        }
    }
    add_accesses(draft, &accesses, separator)
}
