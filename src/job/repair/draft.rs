//! The user's plan in the format that is asked for, which is what a repair changes.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::edit::Piece;
use crate::input::{Problem, Source};
use crate::plan::write::fit::in_whole_seconds;
use crate::plan::write::{Notes, write_with};
use crate::plan::{Contact, ContactPlan, Format, Names, ReadOptions, hdtn};
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

pub struct Draft {
    pub plan: Arc<ContactPlan>,
    /// The offset in the user's file of each of the plan's entries.
    pub offsets: Vec<usize>,
    /// The number in the plan of each of the user's nodes that it has.
    pub numbers: BTreeMap<NodeId, NodeId>,
    /// What the conversion has changed.
    pub notes: Notes,
}

fn read(text: String, like: &ContactPlan, format: Format) -> Option<ContactPlan> {
    ContactPlan::parse(Source::new(&like.source.path, text), &ReadOptions::of(format)).ok()
}

/// A scenario and the account call nodes by their names, even if the format has none.
fn named(mut plan: ContactPlan, names: Names) -> Arc<ContactPlan> {
    Arc::make_mut(&mut plan.network).names = names;
    plan.into()
}

impl Draft {
    pub fn new(scenario: &Scenario, target: Format) -> Result<Self, Problem> {
        let (original, names) = (&scenario.plan, &scenario.plan.network.names);
        let unfit = |what| {
            Problem::new(
                original.source.path.display(),
                format!("{target} cannot hold {what}"),
                "use another --to",
            )
        };
        let mut kept = Vec::from_iter(original.contacts.iter().zip(&original.offsets));
        let (mut converted, mut notes) = (None, Notes::default());
        if (original.format, target) != (Format::Hdtn, Format::Hdtn) {
            let text;
            (text, notes) = write_with(&original.contacts, &original.confidences(), names, target);
            kept.retain(|(contact, _)| match in_whole_seconds(contact, &mut Notes::default()) {
                _ if target == Format::Csv => true,
                rounded => rounded.is_some_and(|it| target == Format::Hdtn || !it.is_empty()),
            });
            let plan = read(text, original, target).filter(|it| it.contacts.len() == kept.len());
            converted = Some(plan.ok_or_else(|| unfit("this plan's contacts"))?);
        }
        let entries = kept.iter().zip(&converted.as_ref().unwrap_or(original).contacts);
        let numbers =
            BTreeMap::from_iter(entries.flat_map(|((old, _), new)| [(old.from, new.from), (old.to, new.to)]));
        let renamed = names.iter().filter_map(|(old, name)| Some((*numbers.get(old)?, name.clone())));
        let plan = converted.map_or(original.clone(), |plan| named(plan, renamed.collect()));
        let refusal =
            |cause: &str, remedy: &str| Err(Problem::new(original.source.path.display(), cause, remedy));
        let chance = |plan: &ContactPlan, offset| plan.failure_chances.get(offset).copied().unwrap_or(0.0);
        let mut chances =
            kept.iter().zip(&plan.offsets).map(|((_, old), new)| chance(original, *old) - chance(&plan, new));
        if target == Format::Ion && chances.any(|gap| gap.abs() > 1e-6) {
            return refusal(
                "contacts that overlap have unlike chances of failure, which a repaired plan could not keep",
                "give them one chance, or let one end where the other begins",
            );
        } else if original.origin != plan.origin
            && (scenario.has_key("actual_plan") || !scenario.uploads.is_empty())
        {
            return refusal(
                "the repaired plan's times would be from 0, and no longer go with the dates of `actual_plan` or `upload`",
                "write all the scenario's plans with times from 0",
            );
        }
        if !scenario.flows.is_empty() {
            if numbers.iter().any(|(old, new)| old != new) {
                return Err(unfit("the numbers by which the scenario knows its nodes"));
            } else if plan.failure_chances.is_empty() != original.failure_chances.is_empty() {
                return Err(unfit("the chances of failure that the scenario's traffic meets"));
            }
        }
        Ok(Self { offsets: kept.into_iter().map(|(_, &offset)| offset).collect(), plan, numbers, notes })
    }

    /// The plan of these pieces, written out and read again. It is `None` if it would be read as another, as when
    /// the loss of an entry changes the numbers of named nodes.
    pub fn written(&self, pieces: &[Piece]) -> Result<Option<Arc<ContactPlan>>, Problem> {
        let (plan, contacts) = (&self.plan, Vec::from_iter(pieces.iter().map(|piece| piece.contact)));
        let text = match plan.format {
            Format::Hdtn => self.hdtn_text(pieces)?,
            format => write_with(&contacts, &plan.confidences(), &plan.network.names, format).0,
        };
        let window = |it: &Contact| (it.pair(), it.start, it.end);
        let is_same = |it: &ContactPlan| it.contacts.iter().map(window).eq(contacts.iter().map(window));
        Ok(read(text, plan, plan.format).filter(is_same).map(|it| named(it, plan.network.names.clone())))
    }

    /// An entry keeps its text as far as it can, and its first piece keeps its id.
    fn hdtn_text(&self, pieces: &[Piece]) -> Result<String, Problem> {
        let (source, origin) = (&self.plan.source, self.plan.origin.unwrap_or_default());
        let texts = hdtn::entry_texts(source)?;
        let taken = HashSet::<u64>::from_iter(hdtn::timer_entries(source)?.iter().map(|entry| entry.id));
        let mut free_ids = (texts.len() as u64..).filter(|id| !taken.contains(id));
        let mut seen = HashSet::new();
        let text = |&Piece { contact: new, entry, is_rounded }: &Piece| {
            let (old, mut values) = (self.plan.contacts[entry], Vec::new());
            if !seen.insert(entry) {
                values.extend(free_ids.next().map(|id| ("contact", id.to_string())));
            }
            let times = [
                ("startTime", old.start, new.start, origin),
                ("endTime", old.end, new.end, origin),
                ("owlt", old.owlt, new.owlt, Time::ZERO),
            ];
            let changed = times.into_iter().filter(|(_, old, new, _)| old != new || is_rounded);
            values.extend(changed.map(|(key, _, new, zero)| (key, (zero + new).to_string())));
            if is_rounded {
                let numbers =
                    [("source", new.from.0), ("dest", new.to.0), ("rateBitsPerSec", new.rate.to_bps())];
                values.extend(numbers.map(|(key, number)| (key, number.to_string())));
            }
            if values.is_empty() { texts[entry].to_owned() } else { hdtn::entry_with(texts[entry], &values) }
        };
        Ok(hdtn::document(&Vec::from_iter(pieces.iter().map(text))))
    }

    /// The positions of the entries in which HDTN reads other numbers than are meant.
    pub fn misread(&self) -> Result<Vec<usize>, Problem> {
        if self.plan.format != Format::Hdtn {
            return Ok(Vec::new());
        }
        let (read, origin) = (hdtn::timer_entries(&self.plan.source)?, self.plan.origin.unwrap_or_default());
        let is_misread = |&entry: &usize| {
            let (meant, read) = (self.plan.contacts[entry], &read[entry]);
            let as_meant = (meant.pair(), origin + meant.start, origin + meant.end, meant.rate);
            !meant.is_in_whole_seconds()
                || as_meant != ((read.from, read.to), read.start, read.end, read.rate)
        };
        Ok((0..read.len()).filter(is_misread).collect())
    }
}
