//! The short notation in which cases are written. Items are joined by `, `.
//!
//! | item | meaning |
//! |---|---|
//! | `FROM TO START END [OWLT]` | A contact. `rate=`, `mbps=` (the old key) and `id=` may follow, or `bare` for no optional key |
//! | `at TIME CONTACT` | A contact of the plan that is uploaded then |
//! | `out FROM TO START END [TOLD_BY]` | An outage; `-` is no end |
//! | `full NODE NEIGHBOUR TIME`, `avoid TIME` | A report of full storage, and how long it counts |
//! | `tell NODE TIME EVENT` | Any other `router_event` |
//! | `unix` | The first plan is in Unix times |
//! | `only NODE` | No other node's router runs |

use std::collections::BTreeMap;

use crate::input::Problem;
use crate::job::validate::Subject;
use crate::job::validate::stimulus::{Outage, Stimulus};
use crate::plan::{Contact, hdtn};
use crate::scenario::{Message, OutageReport, ScriptedEvent};
use crate::units::{NodeId, Rate, Time};

pub(super) const USUAL_RATE_BPS: u64 = 1_000_000;
const UNIX_TIME_ZERO: Time = Time::seconds(1_900_000_007);

struct Item<'a> {
    words: Vec<&'a str>,
    numbers: Vec<Time>,
}

impl<'a> Item<'a> {
    fn new(text: &'a str) -> Self {
        let words: Vec<_> = text.split(' ').collect();
        let number = |word: &&str| if *word == "-" { Some(Time::NEVER) } else { Time::parse(word).ok() };
        Self { numbers: words.iter().filter_map(number).collect(), words }
    }

    fn node(&self, position: usize) -> NodeId {
        NodeId(self.numbers[position].whole_seconds())
    }

    fn last_word(&self) -> &'a str {
        self.words[self.words.len() - 1]
    }

    fn option(&self, name: &str) -> Option<u64> {
        self.words.iter().find_map(|word| word.strip_prefix(name)?.strip_prefix('=')?.parse().ok())
    }

    /// The contact that the item's numbers give, after the first `skip`.
    fn contact(&self, skip: usize) -> Contact {
        let times = &self.numbers[skip + 2..];
        let (start, end, owlt) = (times[0], times[1], times.get(2).copied().unwrap_or_default());
        let rate = Rate::from_bps(self.option("rate").unwrap_or(USUAL_RATE_BPS));
        Contact { from: self.node(skip), to: self.node(skip + 1), start, end, rate, owlt }
    }

    fn entry(&self, position: usize, time_zero: Time) -> String {
        let contact = self.contact(0);
        let contact = Contact { start: contact.start + time_zero, end: contact.end + time_zero, ..contact };
        let Contact { from, to, start, end, .. } = contact;
        let bare = format!(r#""source": {from}, "dest": {to}, "startTime": {start}, "endTime": {end}"#);
        match (self.option("mbps"), self.option("rate")) {
            _ if self.last_word() == "bare" => format!("{{{bare}}}"),
            (Some(mbps), rate) => {
                let new_key = rate.map(|bps| format!(r#", "rateBitsPerSec": {bps}"#)).unwrap_or_default();
                format!(r#"{{"contact": {position}, {bare}, "rate": {mbps}{new_key}, "owlt": 0}}"#)
            }
            _ => hdtn::entry(self.option("id").map_or(position, |id| id as usize), &contact),
        }
    }
}

pub fn case(name: &str, text: &str) -> Result<Subject, Problem> {
    let (mut entries, mut stimuli, mut uploads) = (Vec::new(), Vec::new(), BTreeMap::<_, Vec<_>>::new());
    let (mut time_zero, mut only) = (Time::ZERO, None);
    for item in text.split(", ").map(Item::new) {
        let event = |time, message| Stimulus::Event(ScriptedEvent { node: item.node(0), time, message });
        match item.words[0] {
            "unix" => time_zero = UNIX_TIME_ZERO,
            "only" => only = Some(item.node(0)),
            "at" => uploads.entry(item.numbers[0]).or_default().push(item.contact(1)),
            "avoid" => stimuli.push(Stimulus::AvoidFullFor(item.numbers[0])),
            "full" => stimuli.push(event(item.numbers[2], Message::NeighbourFull(item.node(1)))),
            "tell" => stimuli.extend(Message::inert(item.last_word()).map(|it| event(item.numbers[1], it))),
            "out" => {
                let Contact { from, to, start, end, .. } = item.contact(0);
                let told = OutageReport::named(item.last_word()).unwrap_or_default();
                stimuli.push(Stimulus::Outage(Outage { from, to, start, end, told }));
            }
            _ => entries.push(item.entry(entries.len(), time_zero)),
        }
    }
    stimuli.extend(uploads.into_iter().map(|(time, contacts)| Stimulus::Upload(time, contacts)));
    Ok(Subject { only, ..Subject::of_entries(name, &entries, stimuli, &Default::default())? })
}
