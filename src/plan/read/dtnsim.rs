//! DtnSim's plans: ION's columns, with plain decimal numbers and one light time for each pair.

use std::collections::HashMap;

use crate::input::Problem;
use crate::plan::Contact;
use crate::plan::draft::{Entry, Label, PlanDraft};
use crate::plan::text::words::{Grammar, NO_RATE, UNREAD_LINE, added, lines};
use crate::units::{Decimal, NodeId, Time};

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let source = draft.source;
    let grammar = Grammar {
        source,
        shape: "a contact +START +END FROM TO BYTES_PER_SECOND` or `a range +START +END A B SECONDS",
    };
    let (mut ranges, mut opportunistic_ranges, mut pairs) = (HashMap::new(), HashMap::new(), Vec::new());
    for line in lines(&source.text) {
        let kind = |names: [&str; 2]| names.into_iter().find_map(|name| added(&line, name));
        let is_opportunistic = kind(["ocontact", "orange"]).is_some();
        let Some(values) = kind(["contact", "range"]).or(kind(["ocontact", "orange"])) else {
            if !line[0].eq_ignore_ascii_case("m") {
                draft.warn(line[0], UNREAD_LINE.0, UNREAD_LINE.1);
            }
            continue;
        };
        let ([start, end, from, to, value] | [start, end, from, to, value, _]) = *values else {
            return Err(grammar.miscounted(&line));
        };
        let (start, end) = (grammar.time(start)?, grammar.time(end)?);
        let (from, to) = (grammar.number(from, Decimal::whole)?, grammar.number(to, Decimal::whole)?);
        let (pair, owlt) = ((from.min(to), from.max(to)), Time::ZERO);
        if is_opportunistic {
            let cause = "opportunistic contacts happen only if the scenario says so";
            draft.warnings.add_unless(draft.source.offset_of(line[0]), cause, "opportunistic_contacts");
            if added(&line, "orange").is_some() {
                opportunistic_ranges.insert(pair, grammar.time(value)?);
            } else if let Some(rate) = grammar.rate(value, 8)? {
                let contact =
                    |from, to| Contact { from: NodeId(from), to: NodeId(to), start, end, rate, owlt };
                draft.opportunities.extend([contact(from, to), contact(to, from)]);
            }
        } else if added(&line, "range").is_some() {
            let owlt = grammar.time(value)?;
            if ranges.insert(pair, owlt).is_some_and(|earlier| earlier != owlt) {
                draft.warn(
                    line[0],
                    "this range replaces the pair's earlier ones, whatever their windows",
                    "keep one for each pair",
                );
            }
        } else if let Some(rate) = grammar.rate(value, 8)? {
            let percent = values.get(5).map_or(Ok(0.0), |percent| grammar.float(percent))?;
            draft.note_failure_chance(line[0], percent / 100.0);
            let (offset, from, to) = (source.offset_of(line[0]), Label::Number(from), Label::Number(to));
            draft.add(Entry { offset, from, to, start, end, rate, owlt })?;
            pairs.push(pair);
        } else {
            draft.warn(line[0], NO_RATE.0, NO_RATE.1);
        }
    }
    for contact in &mut draft.opportunities {
        let pair = (contact.from.0.min(contact.to.0), contact.from.0.max(contact.to.0));
        contact.owlt = opportunistic_ranges.get(&pair).or(ranges.get(&pair)).copied().unwrap_or_default();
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
