//! The reports of GMAT's contact locator: a target, and the windows of each of its observers. The default
//! layout has a block for each observer. The others have one table, with a row for each window or each step.

use std::collections::HashMap;

use chrono::DateTime;

use crate::input::{Problem, excerpt};
use crate::plan::draft::PlanDraft;
use crate::plan::text::access::{AccessWindow, IN_SECONDS, add_accesses};
use crate::plan::text::cells::{Separator, find_header, rows, split};
use crate::plan::text::spelling::{Misspelt, Spelling};
use crate::units::{LIGHT_KM_PER_S, Time};

const SHAPE: &str = "after `Target: NAME` and `Observer: NAME`, each row is a start, a stop and a duration";

fn labelled<'a>(line: &'a str, label: &str) -> Option<&'a str> {
    let (name, value) = line.split_once(':')?;
    name.trim().eq_ignore_ascii_case(label).then(|| value.trim())
}

pub fn recognises(text: &str) -> bool {
    let has = |label| text.lines().any(|line| labelled(line, label).is_some());
    has("target") && (has("observer") || table_separator(text).is_some())
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let source = draft.source;
    if let Some(separator) = table_separator(&source.text) {
        return read_table(draft, separator);
    }
    let (mut target, mut observer, mut accesses, mut rows) = (None, None, Vec::new(), 0);
    for line in source.text.lines().map(str::trim) {
        let offset = source.offset_of(line);
        let words: Vec<_> = line.split_whitespace().collect();
        if let Some(name) = labelled(line, "target") {
            (target, observer) = (Some(name), None);
        } else if let Some(name) = labelled(line, "observer") {
            (observer, rows) = (Some(name), 0);
        } else if let Some(count) = labelled(line, "number of events") {
            if count.parse() != Ok(rows) {
                draft.warn(line, "this is not the number of rows above it", "see whether some are missing");
            }
        } else if let Some((target, observer)) =
            target.zip(observer).filter(|_| line.contains(|c: char| c.is_ascii_digit()))
        {
            let window = match &split(line, Separator::Alignment)[..] {
                // GMAT says so in a sentence when there are none.
                _ if line.to_lowercase().starts_with("there are no") || line.starts_with('#') => continue,
                [start, stop, _duration] => [start.clone(), stop.clone()],
                _ if words.len() == 9 => [words[..4].join(" "), words[4..8].join(" ")],
                _ => {
                    return Err(source.problem_at(
                        offset,
                        format!("`{}` is not a window", excerpt(line)),
                        SHAPE,
                    ));
                }
            };
            let nodes = Some([target, observer].map(str::to_owned));
            accesses.push(AccessWindow { offset, nodes, window, units_ns: IN_SECONDS, owlt: None });
            rows += 1;
        }
    }
    add_accesses(draft, &accesses, Separator::Alignment)
}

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

fn table_separator(text: &str) -> Option<Separator> {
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
        Ok(AccessWindow { offset, nodes, window: [start?, stop?], units_ns: IN_SECONDS, owlt })
    }
}

fn read_table(draft: &mut PlanDraft, separator: Separator) -> Result<(), Problem> {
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
            (row.cells.join(" "), |(cause, remedy)| source.problem_at(row.offset, cause, remedy));
        if let Some(name) = labelled(&line, "target") {
            (target, table) = (Some(name.to_owned()), None);
        } else if let Some(columns) = columns(&row.cells) {
            table = Some(columns);
            tables += 1;
        } else if let Some(table) = table.as_ref().filter(|_| !is_remark(&line)) {
            let remedy = "add a line such as `Target: Sat`";
            let no_target = || source.problem_at(row.offset, "no target is named above this row", remedy);
            let target = target.as_ref().ok_or_else(no_target)?;
            let access = table.access(row.offset, target, &row.cells, &spelling).map_err(problem)?;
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
