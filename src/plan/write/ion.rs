//! `ionadmin` commands.

use std::collections::BTreeMap;

use super::Notes;
use super::fit::Fitted;
use crate::plan::{Confidences, Contact, FOREVER, Names};
use crate::units::{Rate, Time};

/// The longest range that is written. One cannot be endless, and needs to cover only its contact's start.
const LONGEST_RANGE: Time = Time::seconds(365 * 86_400);

pub fn write(fitted: &Fitted, confidences: &Confidences, names: &Names, notes: &mut Notes) -> String {
    // To ionadmin the markers are comments; to us they say that this is not DtnSim's format.
    let mut text = String::from("## begin ionadmin\n");
    for (node, name) in names {
        text +=
            &format!("# node {} is {}\n", fitted.renumbered.get(node).unwrap_or(node), name.escape_debug());
    }
    let (mut kept, originals) =
        (Vec::new(), BTreeMap::from_iter(fitted.renumbered.iter().map(|(old, new)| (*new, *old))));
    let original = |node| originals.get(&node).copied().unwrap_or(node);
    for contact in &fitted.contacts {
        if contact.is_empty() {
            notes.add("ION refuses a contact that does not end after it starts, so it is left out");
            continue;
        }
        let Contact { from, to, start, end, rate, .. } = *contact;
        let stop = if end == FOREVER { "-1".to_owned() } else { format!("+{end}") };
        text += &format!("a contact +{start} {stop} {from} {to} {}", bytes_per_second(rate, notes));
        text += &match confidences.of(&Contact { from: original(from), to: original(to), ..*contact }) {
            Confidences::CERTAIN => "\n".to_owned(),
            millionths => format!(" {}\n", f64::from(millionths) / f64::from(Confidences::CERTAIN)),
        };
        kept.push(contact);
    }

    // A range from the lower node implies one back, and ION would refuse a later one that overlaps that.
    kept.sort_by_key(|contact| (contact.from < contact.to, contact.pair(), contact.start, contact.owlt));
    let light_times: BTreeMap<_, _> = kept.iter().rev().map(|it| ((it.pair(), it.start), it.owlt)).collect();
    for pair in kept.chunk_by(|a, b| a.pair() == b.pair()) {
        let mut busy_until = None;
        for contact in pair {
            if busy_until >= Some(contact.start) {
                notes.add("ION will drop one of two contacts that overlap or touch; --mend joins those that are alike");
            }
            busy_until = busy_until.max(Some(contact.end));
        }
        // Ranges may not overlap, so each stops where the next contact starts.
        let mut starts = pair.chunk_by(|a, b| a.start == b.start).peekable();
        while let Some(together) = starts.next() {
            let Contact { from, to, start, end, owlt, .. } = *together[0];
            if together.iter().any(|other| other.owlt != owlt) {
                notes.add("contacts of one pair that start together get the least of their light times");
            }
            let stop =
                end.min(starts.peek().map_or(Time::NEVER, |next| next[0].start)).min(start + LONGEST_RANGE);
            let mut back = light_times.range(((to, from), start)..=((to, from), stop)).peekable();
            let is_implied = from < to && back.peek().is_some_and(|((_, first), _)| *first > start);
            if is_implied && back.any(|(_, &other)| other != owlt) {
                notes.add(
                    "until the range of the opposite way has ended, ION routes a contact by that light time",
                );
            }
            text += &format!("a range +{start} +{stop} {from} {to} {owlt}\n");
        }
    }
    text + "## end ionadmin\n"
}

pub fn bytes_per_second(rate: Rate, notes: &mut Notes) -> u32 {
    let bps = rate.to_bps();
    // ION reads any 32 bits, but divides by them as a signed number.
    match i32::try_from(bps.saturating_add(4) / 8) {
        Ok(bytes) if rate != Rate::Unlimited => {
            if !bps.is_multiple_of(8) {
                notes.add("a rate is rounded to whole bytes a second");
            }
            bytes.max(1).unsigned_abs()
        }
        _ => {
            notes.add("an unlimited or very high rate becomes ION's highest, 2147483647 bytes a second");
            i32::MAX.unsigned_abs()
        }
    }
}
