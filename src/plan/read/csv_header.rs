//! Which column of a table of contacts is which: by the user's word, and otherwise by the headings.

use crate::input::dates::DateForm;
use crate::input::{Problem, excerpt};
use crate::plan::ReadOptions;
use crate::plan::draft::PlanDraft;
use crate::plan::text::cells::Row;
use crate::plan::text::columns::{
    CSV_HEADER, ColumnRole, Unit, dates_named_by, doubt_about_dates, fold, is_among, is_link_type, meaning,
    meanings, unit_of, words_of,
};
use crate::plan::text::named_columns::Placed;
use crate::units::Time;

pub const ENDS_BY_HAND: &str = "from=HEADING,to=HEADING --direction both";

#[derive(Clone, Copy)]
pub struct Column {
    pub role: ColumnRole,
    pub position: usize,
    /// The column's unit, in nanoseconds or in bits a second.
    pub unit: u64,
}

pub struct Layout {
    pub columns: Vec<Column>,
    pub dates: Option<DateForm>,
    /// Whether the starts are said to be in some unit, and so are no day numbers.
    pub has_unit: bool,
    /// What leaves the times in doubt, unless they are dates.
    pub unless_dated: Option<Problem>,
}

/// Recognises a header, even one that lacks a column, so that the message can say which.
pub fn is_header(cells: &[String]) -> Option<()> {
    let roles = Vec::from_iter(meanings(cells).into_iter().flatten().map(|(role, _)| role));
    let has_usual_node = cells.iter().filter_map(|cell| meaning(cell)).any(|(role, _)| role.is_node());
    (roles.len() >= 3 && (has_usual_node || roles.iter().filter(|role| role.is_node()).count() == 2))
        .then_some(())
}

/// What each heading means. A column that the user has named takes its role from any other.
fn meanings_with(headings: &[String], named: &[Placed]) -> Vec<Option<(ColumnRole, Unit)>> {
    let mut found = meanings(headings);
    found
        .iter_mut()
        .for_each(|it| drop(it.take_if(|(role, _)| named.iter().any(|named| named.role == *role))));
    named.iter().flat_map(|it| &it.positions).for_each(|&position| found[position] = None);
    for Placed { role, home, unit, .. } in named {
        let heading = &headings[*home];
        let own = || {
            let bracketed =
                heading.split_once(['(', '[']).map(|(_, unit)| unit_of(*role, &fold(unit), heading));
            let words = words_of(heading);
            // A heading of one letter is no unit.
            let endings = (usize::from(heading.len() < 2)..words.len())
                .map(|first| unit_of(*role, &words[first..].concat(), heading));
            bracketed
                .or(endings.into_iter().find(|unit| !matches!(unit, Unit::Unknown(_))))
                .filter(|_| !role.is_node())
        };
        let unit =
            unit.as_ref().map(|unit| unit_of(*role, &fold(unit), &format!("{heading}:{unit}"))).or_else(own);
        found[*home] = Some((*role, unit.unwrap_or(Unit::Unstated)));
    }
    found
}

/// `ends` are given for a table of passes: the positions of the columns that name its nodes.
pub fn read(
    draft: &mut PlanDraft,
    header: &Row,
    named: &[Placed],
    ends: Option<&[usize]>,
) -> Result<Layout, Problem> {
    let mut unless_dated = None;
    let source = draft.source;
    let problem = |cause: String| {
        let remedy = format!(
            "name the columns as in {CSV_HEADER}; or {}",
            ReadOptions::hint("columns", "ROLE=HEADING[:UNIT],...")
        );
        source.problem_at(header.offset, cause, remedy)
    };
    let (meanings, mut columns, mut unitless) =
        (meanings_with(&header.cells, named), Vec::<Column>::new(), Vec::new());
    if let Some(cause) = doubt_about_dates(&header.cells, &meanings).filter(|_| draft.options.dates.is_none())
    {
        let hint = ReadOptions::hint("dates", r#""%Y-%d-%m %H:%M:%S", or another pattern,"#);
        return Err(source.problem_at(
            header.offset,
            cause,
            format!("write all dates in one usual form; or {hint}"),
        ));
    }
    let mut warn = |cause: &str, remedy: &str, switch| {
        draft.warnings.add_moot_with(header.offset, cause, remedy, switch)
    };
    for (position, (heading, meant)) in header.cells.iter().zip(&meanings).enumerate() {
        let is_named = named.iter().any(|it| it.positions.contains(&position));
        // Reports of passes tend to give one figure in several ways.
        let is_spare = |(role, unit): &(ColumnRole, Unit)| {
            role.is_node()
                || columns.iter().any(|it| it.role == *role)
                || (matches!(unit, Unit::Unknown(_))
                    && matches!(role, ColumnRole::Duration | ColumnRole::Owlt))
        };
        if ends.is_some_and(|ends| ends.contains(&position) || heading.eq_ignore_ascii_case("access")) {
            continue;
        }
        let (role, unit) = match meant.clone().filter(|it| ends.is_none() || !is_spare(it)) {
            Some((_, Unit::Unknown(cause))) => return Err(problem(cause)),
            Some((ColumnRole::Rate, Unit::Factor(factor))) if heading.contains("Bps") && !is_named => {
                warn("Bps is read as bits a second", "write B/s for bytes", None);
                (ColumnRole::Rate, factor)
            }
            Some((role, Unit::Factor(factor))) => (role, factor),
            Some((role, Unit::Dates(_))) => {
                if role == ColumnRole::Start
                    && words_of(heading).iter().any(|it| is_among(it, "taig gpsg tdtg"))
                {
                    warn(
                        "these dates are not in UTC, and are read as if they were",
                        "only the date of time 0 is off",
                        None,
                    );
                }
                (role, Time::SECOND.0)
            }
            Some((ColumnRole::Rate, Unit::Unstated)) => {
                warn("rates with no unit are read as bits a second", "call the column rate_bps", None);
                (ColumnRole::Rate, 1)
            }
            Some((role, Unit::Unstated)) => {
                unitless.extend((!role.is_node()).then_some(heading));
                (role, Time::SECOND.0)
            }
            None if heading.is_empty() || is_named => continue,
            None if is_link_type(heading) && ends.is_none() => {
                let cause = "the types of links are not told apart, so a pair's contacts make one link";
                warn(cause, "set link_types = true in the scenario", Some("link_types"));
                continue;
            }
            None => {
                if heading.to_lowercase().replace("update", "").contains("date") && named.is_empty() {
                    let cause =
                        format!("the column `{}` keeps dates apart from their times", excerpt(heading));
                    let hint = ReadOptions::hint("columns", "start=DATE+TIME,end=DATE+TIME");
                    unless_dated = Some(source.problem_at(
                        header.offset,
                        cause,
                        format!("join them in one cell; or {hint}"),
                    ));
                }
                let remedy = match ends {
                    Some(_) => format!("if it names a node, {}", ReadOptions::hint("columns", ENDS_BY_HAND)),
                    None => format!("the columns are {CSV_HEADER}"),
                };
                warn(&format!("the column `{}` is not read", excerpt(heading)), &remedy, None);
                continue;
            }
        };
        if role == ColumnRole::Owlt && meaning(heading).is_none() && !is_named {
            warn(
                &format!("the column `{}` is read as the one-way light time", excerpt(heading)),
                "call it owlt_s if it is",
                None,
            );
        }
        if let Some(earlier) = columns.iter().find(|column| column.role == role) {
            let earlier = excerpt(&header.cells[earlier.position]);
            return Err(problem(format!("the columns `{earlier}` and `{}` mean the same", excerpt(heading))));
        }
        columns.push(Column { role, position, unit });
    }
    let is_window =
        |column: &&Column| matches!(column.role, ColumnRole::Start | ColumnRole::End | ColumnRole::Duration);
    let has_other_units = columns.iter().filter(is_window).any(|column| column.unit != Time::SECOND.0);
    if let Some(heading) =
        unitless.first().filter(|_| has_other_units && named.is_empty()).map(|it| excerpt(it))
    {
        unless_dated = Some(problem(format!("`{heading}` has no unit, and other times are not in seconds")));
    }
    let dates = dates_named_by(&meanings);
    if let Some(heading) =
        unitless.first().filter(|_| matches!(dates, Some(DateForm::Julian | DateForm::ModifiedJulian)))
    {
        let cause = format!(
            "`{}` has no unit, and is read in seconds beside dates that count days",
            excerpt(heading)
        );
        warn(&cause, "put its unit into its heading", None);
    }
    let has = |wanted| columns.iter().any(|column| column.role == wanted);
    let has_nodes = ends.is_some() || (!named.is_empty() && draft.options.nodes.is_some());
    let needed = [
        ("from", has(ColumnRole::From) || has_nodes),
        ("to", has(ColumnRole::To) || has_nodes),
        ("start_s", has(ColumnRole::Start)),
        ("end_s", has(ColumnRole::End) || has(ColumnRole::Duration)),
    ];
    if let Some((name, _)) = needed.into_iter().find(|(_, is_there)| !is_there) {
        return Err(problem(format!("the table has no column `{name}`")));
    }
    let has_unit = header.cells.iter().zip(&meanings).any(|(heading, meant)| {
        matches!(meant, Some((ColumnRole::Start, Unit::Factor(_)))) && !heading.to_lowercase().contains("utc")
    });
    Ok(Layout { columns, dates, has_unit, unless_dated })
}
