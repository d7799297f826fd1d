//! The layouts of GMAT's contact locator that have all observers in one table: a row for each window,
//! or a row for each step of each pass.

use std::collections::HashMap;

use chrono::DateTime;

use super::gmat::labelled;
use crate::input::{Problem, excerpt};
use crate::plan::draft::PlanDraft;
use crate::plan::text::access::{AccessWindow, add_accesses};
use crate::plan::text::cells::{Separator, find_header, rows};
use crate::plan::text::spelling::{Misspelt, Spelling};
use crate::units::{LIGHT_KM_PER_S, Time};

/// GMAT counts its modified Julian days from noon on 5 January 1941, not from 1858 as others do.
const DAY_OF_1970: f64 = 10_587.5;

struct GmatColumns {
    observer: usize,
    /// The columns of the start and the stop, which are one if each row is a step.
    times: [usize; 2],
    pass: Option<usize>,
    ranges: Vec<usize>,
    is_julian: bool,
    width: usize,
}

fn columns(cells: &[String]) -> Option<GmatColumns> {
    let names: Vec<_> = cells.iter().map(|cell| cell.to_lowercase().replace('_', " ")).collect();
    let named =
        |wanted: &str| names.iter().position(|name| name.split('(').next().map(str::trim) == Some(wanted));
    let pass = named("pass number");
    let times =
        if pass.is_some() { [named("time")?; 2] } else { [named("start time")?, named("stop time")?] };
    let ranges = ["range", "start range", "stop range"].into_iter().filter_map(named);
    Some(GmatColumns {
        observer: named("observer")?,
        times,
        pass,
        ranges: ranges.filter(|&column| names[column].ends_with("(km)")).collect(),
        is_julian: names[times[0]].contains("mjd"),
        width: names.iter().rposition(|name| !name.is_empty())? + 1,
    })
}

pub fn separator(text: &str) -> Option<Separator> {
    find_header(text, columns).map(|(_, separator, _)| separator)
}

impl GmatColumns {
    /// A cell's time as the text of a date.
    fn moment(&self, cell: &str, spelling: &Spelling) -> Result<String, Misspelt> {
        if !self.is_julian {
            return Ok(cell.to_owned());
        }
        let days = spelling.number(cell, &[("d", 1)])?.0.to_f64() - DAY_OF_1970;
        let date =
            DateTime::from_timestamp_millis((days * 86_400_000.0).round() as i64).filter(|_| days >= 0.0);
        let outside =
            || (format!("`{}` is no day of GMAT's from 1970 on", excerpt(cell)), "check the column".into());
        date.map(|date| date.naive_utc().to_string()).ok_or_else(outside)
    }

    fn access(
        &self,
        offset: usize,
        target: &str,
        cells: &[String],
        spelling: &Spelling,
    ) -> Result<AccessWindow, Misspelt> {
        if cells.len() < self.width || cells[self.width..].iter().any(|cell| !cell.is_empty()) {
            let cause = format!("this row has {} cells, and the header has {}", cells.len(), self.width);
            return Err((cause, "give each row all its cells".into()));
        }
        let mut owlt = None;
        for &column in &self.ranges {
            let seconds = spelling.number(&cells[column], &[("km", 1)])?.0.to_f64() / LIGHT_KM_PER_S;
            owlt = owlt.max(Some(Time(((seconds * 1e6).round() * 1e3) as u64).min(Time::LIMIT)));
        }
        let [start, stop] = self.times.map(|column| self.moment(&cells[column], spelling));
        let nodes = Some([target.to_owned(), cells[self.observer].clone()]);
        Ok(AccessWindow { offset, nodes, window: [start?, stop?], owlt })
    }
}

pub fn read(draft: &mut PlanDraft, separator: Separator) -> Result<(), Problem> {
    let source = draft.source;
    let rows: Vec<_> = rows(&source.text, 0, separator).collect();
    let spelling =
        Spelling::of(rows.iter().flat_map(|row| &row.cells).map(String::as_str), separator, draft.options);
    let (mut target, mut table, mut accesses, mut passes) =
        (None, None, Vec::<AccessWindow>::new(), HashMap::new());
    // Each numbers its passes from 1.
    let mut tables = 0;
    for row in &rows {
        let (line, problem) =
            (row.cells.join(" "), |(cause, remedy)| Problem::new(source.place(row.offset), cause, remedy));
        if let Some(name) = labelled(&line, "target") {
            (target, table) = (Some(name.to_owned()), None);
        } else if let Some(columns) = columns(&row.cells) {
            table = Some(columns);
            tables += 1;
        } else if let Some(table) = table.as_ref().filter(|_| !is_remark(&line)) {
            let no_target = || {
                problem((
                    "no target is named above this row".into(),
                    "add a line such as `Target: Sat`".into(),
                ))
            };
            let access = table
                .access(row.offset, target.as_ref().ok_or_else(no_target)?, &row.cells, &spelling)
                .map_err(problem)?;
            let pass = table.pass.map(|column| (tables, access.nodes.clone(), row.cells[column].clone()));
            match pass
                .map(|pass| *passes.entry(pass).or_insert(accesses.len()))
                .and_then(|it| accesses.get_mut(it))
            {
                Some(pass) => {
                    (pass.window[1], pass.owlt) = (access.window[1].clone(), pass.owlt.max(access.owlt))
                }
                None => accesses.push(access),
            }
        }
    }
    if let Some(first) = accesses.first().filter(|_| !passes.is_empty()) {
        let cause = "each pass lasts from its first row to its last, which may be up to a step too short";
        draft.warnings.add(first.offset, cause, "GMAT's ContactRangeReport has the exact times");
    }
    add_accesses(draft, &accesses, separator)
}

fn is_remark(line: &str) -> bool {
    ["#", "there are no", "number of events"]
        .iter()
        .any(|start| line.trim().to_lowercase().starts_with(start))
}
