//! DtnSim's plans: ION's columns, with plain decimal numbers and one light time for each pair.

use std::collections::HashMap;

use crate::input::Problem;
use crate::plan::draft::{Draft, Entry, Label};
use crate::plan::text::words::{Grammar, NO_RATE, UNCERTAIN, UNREAD_LINE, added, lines};
use crate::units::{Decimal, Time};

pub fn read(draft: &mut Draft) -> Result<(), Problem> {
    let source = draft.source;
    let grammar = Grammar {
        source,
        shape: "a contact +START +END FROM TO BYTES_PER_SECOND` or `a range +START +END A B SECONDS",
    };
    let (mut ranges, mut pairs) = (HashMap::new(), Vec::new());
    for line in lines(&source.text) {
        let Some(values) = added(&line, "contact").or(added(&line, "range")) else {
            if added(&line, "ocontact").or(added(&line, "orange")).is_some() {
                draft.warn(
                    line[0],
                    "opportunistic contacts are not simulated",
                    "write `a contact` to schedule one",
                );
            } else if !line[0].eq_ignore_ascii_case("m") {
                draft.warn(line[0], UNREAD_LINE.0, UNREAD_LINE.1);
            }
            continue;
        };
        let ([start, end, from, to, value] | [start, end, from, to, value, _]) = *values else {
            return Err(grammar.miscounted(&line));
        };
        let (start, end) = (grammar.time(start)?, grammar.time(end)?);
        let (from, to) = (grammar.number(from, Decimal::whole)?, grammar.number(to, Decimal::whole)?);
        let pair = (from.min(to), from.max(to));
        if added(&line, "range").is_some() {
            let owlt = grammar.time(value)?;
            if ranges.insert(pair, owlt).is_some_and(|earlier| earlier != owlt) {
                draft.warn(
                    line[0],
                    "this range replaces the pair's earlier ones, whatever their windows",
                    "keep one for each pair",
                );
            }
        } else if let Some(rate) = grammar.rate(value, 8)? {
            if values.get(5).map_or(Ok(0.0), |percent| grammar.float(percent))? > 0.0 {
                draft.warn(line[0], UNCERTAIN.0, UNCERTAIN.1);
            }
            let (offset, from, to) = (source.offset_of(line[0]), Label::Number(from), Label::Number(to));
            draft.add(Entry { offset, from, to, start, end, rate, owlt: Time::ZERO })?;
            pairs.push(pair);
        } else {
            draft.warn(line[0], NO_RATE.0, NO_RATE.1);
        }
    }
    for (entry, pair) in draft.entries.iter_mut().zip(pairs) {
        entry.owlt = ranges.get(&pair).copied().or(draft.options.owlt).unwrap_or_else(|| {
            let cause = "this pair has no range, so its light time is 0; ION would not route over it";
            draft.warnings.add(entry.offset, cause, "add an `a range` line");
            Time::ZERO
        });
    }
    Ok(())
}
