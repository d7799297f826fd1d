//! The contacts that OrbitPy finds between two objects: an epoch, and then a row for each window or each step.

use crate::input::dates::DateForm;
use crate::input::{Problem, excerpt};
use crate::plan::draft::PlanDraft;
use crate::plan::text::access::{AccessWindow, add_accesses};
use crate::plan::text::cells::Separator;
use crate::plan::text::words::Grammar;
use crate::units::{LIGHT_KM_PER_S, Time};

const SHAPE: &str =
    "Epoch [JDUT1] is DAY`, `Step size [s] is SECONDS`, `start index,end index`, and rows such as `6,66";

/// What a spreadsheet may put around a line or a cell.
const PADDING: [char; 6] = [' ', '\t', '\r', ',', ';', '"'];

/// What follows `label` in a line such as `Epoch [JDUT1] is 2462990.5`, however it is spaced.
fn stated<'a>(line: &'a str, label: &str) -> Option<&'a str> {
    let (name, value) = line.split_once(" is ")?;
    name.split_whitespace().collect::<String>().eq_ignore_ascii_case(label).then(|| value.trim())
}

pub fn recognises(text: &str) -> bool {
    text.lines().take(8).any(|line| stated(line.trim_matches(PADDING), "epoch[jdut1]").is_some())
}

fn entities(line: &str) -> Option<[String; 2]> {
    let (first, second) = line.split_once("Entity1 with id ")?.1.split_once(" Entity2 with id ")?;
    let first = first.strip_suffix(" with").or(first.strip_suffix(" and")).unwrap_or(first);
    Some([first, second].map(|name| name.trim().to_owned()))
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let source = draft.source;
    let grammar = Grammar { source, shape: SHAPE };
    let (mut nodes, mut epoch, mut step, mut unit) = (None, None, None, None);
    let (mut accesses, mut is_open) = (Vec::<AccessWindow>::new(), false);
    for line in source
        .text
        .lines()
        .map(|line| line.trim_matches(PADDING))
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        let cells: Vec<_> = line.split([',', ';', '\t']).map(|cell| cell.trim_matches(PADDING)).collect();
        if let Some(named) = entities(line) {
            // Files that are joined end to end each state all of this anew.
            (nodes, epoch, step, unit) = (Some(named), None, None, None);
        } else if let Some(day) = stated(line, "epoch[jdut1]") {
            let no_date =
                |_| grammar.problem(day, format!("`{}` is no Julian date after 1970", excerpt(day)));
            epoch = Some(DateForm::Julian.parse(day).map_err(no_date)?);
        } else if let Some(seconds) = stated(line, "stepsize[s]") {
            step = Some(grammar.time(seconds)?);
        } else if line.starts_with(char::is_alphabetic) {
            is_open = false;
            unit = match &*cells[0].to_lowercase() {
                "start index" | "time index" => step,
                "accessfrom[s]" | "time[s]" => Some(Time::SECOND),
                _ => {
                    return Err(
                        grammar.problem(line, format!("`{}` is no heading of OrbitPy's", excerpt(line)))
                    );
                }
            };
        } else {
            let unstated = || grammar.problem(line, "no epoch, step size or heading stands before this row");
            let (epoch, unit) = epoch.zip(unit).ok_or_else(unstated)?;
            let time = |cell| {
                Ok::<_, Problem>(
                    (epoch + grammar.number(cell, |steps| Time::scaled(steps, unit.0))?).0.to_string(),
                )
            };
            let access = |window, owlt| AccessWindow {
                offset: source.offset_of(line),
                nodes: nodes.clone(),
                window,
                units_ns: [1; 2],
                owlt,
            };
            match cells[..] {
                [start, end] => accesses.push(access([time(start)?, time(end)?], None)),
                [at, sees, range, ..] if ["true", "false"].contains(&&*sees.to_lowercase()) => {
                    let sees = sees.eq_ignore_ascii_case("true");
                    if sees && !is_open {
                        accesses.push(access([time(at)?, String::new()], None));
                    }
                    // A window lasts until the first step without access, as in OrbitPy's own list of windows.
                    if let Some(last) = accesses.last_mut().filter(|_| sees || is_open) {
                        last.window[1] = time(at)?;
                        if sees {
                            last.owlt = last
                                .owlt
                                .max(Some(Time::of_secs_f64(grammar.float(range)? / LIGHT_KM_PER_S)));
                        }
                    }
                    is_open = sees;
                }
                _ => return Err(grammar.miscounted(&[line])),
            }
        }
    }
    add_accesses(draft, &accesses, Separator::Alignment)
}
