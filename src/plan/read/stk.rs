//! STK's access reports, as CSV or as aligned text. A title `A-To-B` names the nodes of the table
//! after it. A deck access report has one object in its title, and the other in a column.

use crate::input::{Problem, excerpt};
use crate::plan::draft::PlanDraft;
use crate::plan::text::access::{AccessWindow, add_accesses};
use crate::plan::text::cells::{find_header, split};
use crate::plan::text::columns::{ColumnRole, Unit, meaning};
use crate::units::Time;

const HEADER: &str = "Access,Start Time (UTCG),Stop Time (UTCG),Duration (sec)";

/// The positions of the start and the stop, if `cells` are an access report's header.
fn header(cells: &[String]) -> Option<[usize; 2]> {
    let position = |wanted| {
        cells.iter().position(|cell| match meaning(cell) {
            Some((role, Unit::Factor(unit))) => role == wanted && unit == Time::SECOND.0,
            Some((role, Unit::Unstated)) => role == wanted && cell.to_lowercase().contains("time"),
            _ => false,
        })
    };
    // With a column of nodes it is a table of contacts that lacks one, not an access report.
    let has_nodes = cells
        .iter()
        .any(|cell| matches!(meaning(cell), Some((ColumnRole::From | ColumnRole::To | ColumnRole::Rate, _))));
    Some([position(ColumnRole::Start)?, position(ColumnRole::End)?]).filter(|_| !has_nodes)
}

/// The positions of the columns that name the first and the second object of each row.
fn object_columns(cells: &[String]) -> [Option<usize>; 2] {
    let second = ["name", "object", "object name", "to object", "satellite", "target"];
    [&["from object"][..], &second]
        .map(|names| cells.iter().position(|cell| names.contains(&&*cell.to_lowercase())))
}

/// The table that is being read.
struct AccessTable {
    /// The two objects that the table's title names.
    nodes: [Option<String>; 2],
    objects: [Option<usize>; 2],
    times: [usize; 2],
}

impl AccessTable {
    fn access(&self, offset: usize, cells: &[String]) -> Option<AccessWindow> {
        let cell = |position: usize| cells.get(position).filter(|cell| !cell.is_empty()).cloned();
        let node =
            |end: usize| self.objects[end].map_or(Some(self.nodes[end].clone()), |it| cell(it).map(Some));
        let (nodes, window) =
            (node(0)?.zip(node(1)?).map(Into::into), [cell(self.times[0])?, cell(self.times[1])?]);
        Some(AccessWindow { offset, nodes, window, owlt: None })
    }
}

pub fn recognises(text: &str) -> bool {
    find_header(text, header).is_some()
}

fn title(cell: &str) -> Option<[String; 2]> {
    let name = cell.split(':').next()?;
    let position = name.to_ascii_lowercase().find("-to-")?;
    Some([name[..position].trim().to_owned(), name[position + "-to-".len()..].trim().to_owned()])
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let source = draft.source;
    let (_, separator, _) = find_header(&source.text, header).ok_or_else(|| {
        source.problem("no row names a start and a stop time", format!("start with {HEADER}"))
    })?;
    let (mut accesses, mut tables, mut table) = (Vec::new(), 0, None::<AccessTable>);
    // A title with two objects, and one that is a line of one cell.
    let (mut next_title, mut heading) = (None::<[String; 2]>, None);
    for line in source.text.lines() {
        let (cells, offset) = (split(line, separator), source.offset_of(line));
        let Some(first) =
            cells.iter().find(|cell| cell.contains(char::is_alphanumeric)).map(|cell| cell.to_lowercase())
        else {
            continue;
        };
        let problem = |cause: String, remedy| Err(source.problem_at(offset, cause, remedy));
        // A satellite may have any name.
        let is_timed =
            |&column: &usize| cells.get(column).is_some_and(|cell| cell.contains(char::is_numeric));
        let is_row = table
            .as_ref()
            .is_some_and(|table| table.objects[1].is_some() && table.times.iter().all(is_timed));
        if let Some(times) = header(&cells) {
            tables += 1;
            let objects = if next_title.is_some() { [None; 2] } else { object_columns(&cells) };
            let chosen = draft.options.nodes.as_ref().map(|[first, _]| first.clone());
            let nodes = match (next_title.take(), heading.take(), objects) {
                (Some(nodes), ..) => nodes.map(Some),
                (_, _, [Some(_), Some(_)]) => [None, None],
                (_, heading, [None, Some(_)]) if heading.is_some() || tables == 1 => {
                    let unnamed = || {
                        let cause = "no title names the object that these see, so it is called `origin`";
                        draft.warn(line, cause, "put its name on a line above the table");
                        "origin".to_owned()
                    };
                    [Some(chosen.filter(|_| tables == 1).or(heading).unwrap_or_else(unnamed)), None]
                }
                _ if tables == 1 => [None, None],
                _ => {
                    let cause = "this table has no title, so its nodes are unknown";
                    return problem(cause.into(), "put a line such as Sat-To-Station above it");
                }
            };
            let is_unread = |&(position, cell): &(usize, &String)| {
                !cell.is_empty()
                    && meaning(cell).is_none()
                    && !cell.eq_ignore_ascii_case("access")
                    && !objects.contains(&Some(position))
            };
            if let Some((_, other)) = cells.iter().enumerate().find(is_unread) {
                draft.warn(
                    line,
                    &format!("the column `{}` is not read", excerpt(other)),
                    "if it names the second node, call it Name",
                );
            }
            table = Some(AccessTable { nodes, objects, times });
        } else if let Some(nodes) = cells.iter().find_map(|cell| title(cell)).filter(|_| !is_row) {
            (next_title, table) = (Some(nodes), None);
        } else if (first.contains("statistics") && !is_row)
            || first.ends_with(" duration")
            || first.starts_with("no access")
        {
            table = None;
        } else if let [only] = &cells.iter().filter(|cell| !cell.is_empty()).collect::<Vec<_>>()[..]
            && table.as_ref().is_none_or(|table| table.objects[1].is_some())
            && !only.contains(':')
        {
            // An object's name has no spaces, unlike the notice of a licence.
            let is_better =
                heading.as_ref().is_none_or(|earlier: &String| earlier.contains(' ') || !only.contains(' '));
            heading = Some((*only).clone()).filter(|_| is_better && !first.starts_with('#')).or(heading);
        } else if let Some(table) = table.as_ref().filter(|_| !first.starts_with('#')) {
            let Some(access) = table.access(offset, &cells) else {
                return problem(
                    format!("`{}` is not an access", excerpt(line.trim())),
                    "give it all its cells, or remove it",
                );
            };
            accesses.push(access);
        }
    }
    add_accesses(draft, &accesses, separator)
}
