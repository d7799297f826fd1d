//! The contact plans of PONS and of ccm, which look alike and mean different things.

use std::collections::HashMap;

use crate::input::Problem;
use crate::plan::ReadOptions;
use crate::plan::draft::{Entry, PlanDraft};
use crate::plan::options::Direction;
use crate::plan::text::words::{Grammar, UNREAD_LINE, added, lines};
use crate::units::{Rate, Time};

const SHAPE: &str =
    "a contact START END FROM TO RATE LOSS DELAY_MS JITTER` or `a fixed FROM TO RATE LOSS DELAY_MS JITTER";

pub struct Dialect {
    delay_unit_ns: u64,
    direction: Direction,
}

pub const PONS: Dialect = Dialect { delay_unit_ns: 1_000_000, direction: Direction::Forward };
/// ccm hands the delay to CORE, which takes microseconds, and whose links are two-way.
pub const CCM: Dialect = Dialect { delay_unit_ns: 1_000, direction: Direction::Both };

pub fn read(draft: &mut PlanDraft, dialect: &Dialect) -> Result<(), Problem> {
    let source = draft.source;
    let grammar = Grammar { source, shape: SHAPE };
    let (mut entries, mut positions) = (Vec::new(), HashMap::new());
    for line in lines(&source.text) {
        let (start, end, values) = match (added(&line, "contact"), added(&line, "fixed")) {
            (Some([start, end, values @ ..]), _) => (grammar.time(start)?, grammar.time(end)?, values),
            (Some(values), _) | (_, Some(values)) => (Time::ZERO, Time::NEVER, values),
            _ => {
                match line[..] {
                    ["s", "loop", "0" | "false"] => {}
                    ["s", "loop", _] => {
                        draft.warn(line[0], "the plan is not looped: it runs once", "repeat its contacts")
                    }
                    _ => draft.warn(line[0], UNREAD_LINE.0, UNREAD_LINE.1),
                }
                continue;
            }
        };
        let [from, to, rate, loss, delay, jitter] = *values else { return Err(grammar.miscounted(&line)) };
        if grammar.float(loss)? > 0.0 {
            draft.warn(
                line[0],
                "a contact's loss is read but not simulated",
                "set `loss` in a [[link]] of the scenario",
            );
        }
        if grammar.float(jitter)? > 0.0 {
            draft.warn(line[0], "jitter is read but not simulated", "every bundle takes the delay as given");
        }
        let entry = Entry {
            offset: source.offset_of(line[0]),
            from: draft.label(from),
            to: draft.label(to),
            start,
            end,
            rate: read_rate(grammar, rate)?,
            owlt: grammar.number(delay, |delay| Time::scaled(delay, dialect.delay_unit_ns))?,
        };
        let position = *positions.entry((from, to, start.0, end.0)).or_insert(entries.len());
        if position == entries.len() {
            entries.push(entry);
        } else {
            draft.warn(
                line[0],
                "this line replaces an earlier one with the same nodes and window",
                "remove one",
            );
            entries[position] = entry;
        }
    }
    if let Some(first) = entries.first().filter(|_| draft.options.format.is_none()) {
        let cause = "this is read as PONS does, one-way and with delays in milliseconds; ccm would read it two-way and in microseconds";
        draft.warnings.add(first.offset, cause, &ReadOptions::hint("format", "pons or --format ccm"));
    }
    entries.into_iter().try_for_each(|entry| draft.add_window(entry, dialect.direction))
}

fn read_rate(grammar: Grammar, word: &str) -> Result<Rate, Problem> {
    let in_unit = |(unit, bps)| Some((&word[..word.to_ascii_lowercase().strip_suffix(unit)?.len()], bps));
    let units = [("kbit", 1_000), ("mbit", 1_000_000), ("gbit", 1_000_000_000)];
    let (number, bps) = units.into_iter().find_map(in_unit).unwrap_or((word, 1));
    Ok(grammar.rate(number, bps)?.unwrap_or(Rate::Unlimited))
}
