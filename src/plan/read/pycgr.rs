//! pyCGR's plans: the light time stands where ION has the confidence.

use crate::input::Problem;
use crate::plan::draft::{Entry, PlanDraft};
use crate::plan::text::words::{Grammar, NO_RATE, UNREAD_LINE, added, lines};

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let source = draft.source;
    let grammar = Grammar { source, shape: "a contact +START +END FROM TO RATE LIGHT_TIME" };
    for line in lines(&source.text) {
        let Some(values) = added(&line, "contact") else {
            draft.warn(line[0], UNREAD_LINE.0, UNREAD_LINE.1);
            continue;
        };
        let [start, end, from, to, rate, owlt] = *values else { return Err(grammar.miscounted(&line)) };
        let Some(rate) = grammar.rate(rate, 8)? else {
            draft.warn(line[0], NO_RATE.0, NO_RATE.1);
            continue;
        };
        if draft.entries.is_empty() {
            draft.warn(
                line[0],
                "pyCGR's rates have no unit; they are read as bytes a second",
                "scale the bundles' sizes to match",
            );
        }
        draft.add(Entry {
            offset: source.offset_of(line[0]),
            from: grammar.node(from)?,
            to: grammar.node(to)?,
            start: grammar.time(start)?,
            end: grammar.time(end)?,
            rate,
            owlt: grammar.time(owlt)?,
        })?;
    }
    Ok(())
}
