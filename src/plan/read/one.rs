//! The connection traces of The ONE simulator: each line is a link that comes up or goes down, both ways.

use std::collections::BTreeMap;

use crate::input::{Problem, excerpt};
use crate::plan::draft::{Entry, Label, PlanDraft};
use crate::plan::options::Direction;
use crate::plan::text::words::{Grammar, lines};
use crate::units::{NodeId, Time};

const SHAPE: &str = "TIME CONN HOST HOST up` or `TIME CONN HOST HOST down";
/// The events for creating, sending, delivering, aborting, dropping and removing a message.
const MESSAGE_EVENTS: [&str; 6] = ["C", "S", "DE", "A", "DR", "R"];

struct ConnectionEvent<'a> {
    time: Time,
    /// The line's first word.
    at: &'a str,
    hosts: [u64; 2],
    interface: Option<&'a str>,
    is_up: bool,
}

fn is_connection(line: &[&str]) -> bool {
    line.get(1).is_some_and(|word| word.eq_ignore_ascii_case("conn"))
}

pub fn recognises(text: &str) -> bool {
    lines(text).any(|line| is_connection(&line) && line[0].starts_with(|c: char| c.is_ascii_digit()))
}

/// The number of a host such as `p12`. The ONE takes only that; the rest names its group.
pub fn host_number(word: &str) -> Option<u64> {
    word.trim_start_matches(|c: char| c.is_alphabetic() || c == '_').parse().ok()
}

fn host(draft: &mut PlanDraft, grammar: Grammar, word: &str) -> Result<u64, Problem> {
    let not_a_host = || grammar.problem(word, format!("`{}` is no host, such as 12 or p12", excerpt(word)));
    let number = host_number(word).ok_or_else(not_a_host)?;
    if word.parse::<u64>().is_err()
        && draft.aliases.entry(NodeId(number)).or_insert_with(|| word.to_owned()) != word
    {
        draft.warn(
            word,
            "hosts of two names have one number, and are one node as in The ONE",
            "renumber one",
        );
    }
    Ok(number)
}

fn changes<'a>(draft: &mut PlanDraft<'a>) -> Result<Vec<ConnectionEvent<'a>>, Problem> {
    let (source, mut changes) = (draft.source, Vec::new());
    let grammar = Grammar { source, shape: SHAPE };
    for line in lines(&source.text) {
        if !is_connection(&line) {
            let (cause, remedy) = match line.get(1).filter(|event| MESSAGE_EVENTS.contains(event)) {
                Some(_) => (
                    "an event of a message is no contact, and is not read",
                    "name the file as the `trace` of a [[traffic]] too",
                ),
                None => {
                    ("this line is no event of The ONE, and is not read", "remove it, or put # before it")
                }
            };
            draft.warn(line[0], cause, remedy);
            continue;
        }
        let (&[at, _, first, second, state], [] | [_]) =
            line.split_first_chunk().ok_or_else(|| grammar.miscounted(&line))?
        else {
            return Err(grammar.miscounted(&line));
        };
        let is_up = match &*state.to_lowercase() {
            "up" => true,
            "down" => false,
            _ => return Err(grammar.problem(state, format!("`{}` is neither up nor down", excerpt(state)))),
        };
        let hosts = [host(draft, grammar, first)?, host(draft, grammar, second)?];
        changes.push(ConnectionEvent {
            time: grammar.time(at)?,
            at,
            hosts,
            interface: line.get(5).copied(),
            is_up,
        });
    }
    changes.sort_by_key(|change| change.time);
    Ok(changes)
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let (mut open, mut entries) = (BTreeMap::new(), Vec::<Entry>::new());
    for ConnectionEvent { time, at, hosts: [a, b], interface, is_up } in changes(draft)? {
        let (link, offset) = ((a.min(b), a.max(b), interface), draft.source.offset_of(at));
        match (is_up, open.contains_key(&link)) {
            (true, false) => {
                open.insert(link, entries.len());
                let (rate, owlt) = (draft.assumed_rate(offset), draft.assumed_owlt(offset));
                let [from, to] = [a, b].map(Label::Number);
                entries.push(Entry { offset, from, to, start: time, end: Time::NEVER, rate, owlt });
            }
            (true, true) => {
                draft.warn(at, "this link is up already, so the line changes nothing", "it can stay")
            }
            (false, _) => match open.remove(&link) {
                Some(position) => entries[position].end = time,
                None => draft.warn(at, "this link is not up, so the line changes nothing", "it can stay"),
            },
        }
    }
    for &position in open.values() {
        draft.warnings.add(
            entries[position].offset,
            "this link never goes down, so its contact is endless",
            "it can stay",
        );
    }
    entries.into_iter().try_for_each(|entry| draft.add_window(entry, Direction::Both))
}
