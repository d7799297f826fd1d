//! Makes a subject as small as it can be while it still shows something.

use std::cell::Cell;
use std::sync::Arc;

use crate::input::Problem;
use crate::job::validate::Subject;
use crate::job::validate::stimulus::Stimulus;
use crate::job::validate::subject::SubjectOrigin;
use crate::job::validate::suite::{Axis, Draft, Stretch};
use crate::plan::{Contact, hdtn};
use crate::router::Router;
use crate::units::{NodeId, Time};

/// Plans that are tried in shrinking one. A count, so that every machine gives the same witness.
const MOST_TRIALS: usize = 400;
/// A plan that is cut from a stretched case counts as one trial more for each so many of its parts.
const PARTS_PER_TRIAL: usize = 32;

#[derive(Clone, Copy)]
enum Part<'a> {
    /// A contact with its text as written, since a router may trip over how it is written.
    Contact(&'a Contact, &'a str),
    /// An upload stands here without its contacts.
    Stimulus(&'a Stimulus),
    Uploaded(&'a Contact, Time),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passes {
    All,
    /// Until each part has been tried alone once.
    First,
    /// Only of single parts, for a subject of which few can go.
    Last,
}

pub struct Shrinker {
    trials_left: Cell<Option<usize>>,
    weighs_parts: bool,
}

impl Shrinker {
    pub fn new(subject: &Subject) -> Self {
        Self::of(MOST_TRIALS, matches!(subject.origin, SubjectOrigin::Stretched(..)))
    }

    pub fn of(trials: usize, weighs_parts: bool) -> Self {
        Self { trials_left: Some(trials).into(), weighs_parts }
    }

    pub fn spend(&self, trials: usize) {
        self.trials_left.set(self.trials_left.get().and_then(|left| left.checked_sub(trials)));
    }

    /// Whether every trial that was called for has been made.
    pub fn has_finished(&self) -> bool {
        self.trials_left.get().is_some()
    }

    fn affords(&self, parts: usize) -> bool {
        self.spend(1 + if self.weighs_parts { (parts / PARTS_PER_TRIAL).min(MOST_TRIALS / 20) } else { 0 });
        self.has_finished()
    }

    /// The subject with the fewest and smallest stretches on which `find` still finds something, and what it finds.
    /// `None` if that is the subject itself. A size is found to within a quarter, or a twentieth if it is small.
    pub fn unstretch<T>(
        &self,
        subject: &Subject,
        routers: &[&Router],
        find: impl Fn(&Subject) -> Option<T>,
    ) -> Option<(Subject, T)> {
        let SubjectOrigin::Stretched(base, stretches) = &subject.origin else { return None };
        let (mut stretches, mut least) = (stretches.clone(), None);
        let mut shows = |stretches: &[Stretch]| {
            let found = restretched(base, stretches, routers).filter(|it| self.affords(it.parts()));
            found.and_then(|it| find(&it).map(|found| least = Some((it, found)))).is_some()
        };
        for position in (0..stretches.len()).rev() {
            let without = [&stretches[..position], &stretches[position + 1..]].concat();
            if shows(&without) {
                stretches = without;
                continue;
            }
            let (Stretch { axis, size: mut enough }, mut too_few) = (stretches[position], 0);
            // Small sizes are tried first, since they are cheap.
            while axis != Axis::Edit && enough - too_few > (enough / if enough < 100 { 20 } else { 4 }).max(1)
            {
                let middle = (u128::from(too_few.max(1)) * u128::from(enough)).isqrt() as u64;
                stretches[position].size = middle.clamp(too_few + 1, enough - 1);
                *if shows(&stretches) { &mut enough } else { &mut too_few } = stretches[position].size;
            }
            stretches[position].size = enough;
        }
        least
    }

    /// The fewest of the subject's contacts and stimuli that still `show` something. It first tries those between
    /// the `likely` nodes.
    pub fn shrink(
        &self,
        subject: &Subject,
        likely: &[NodeId],
        passes: Passes,
        shows: impl Fn(&Subject) -> bool,
    ) -> Result<Subject, Problem> {
        let plan = &subject.scenario.plan;
        let texts = hdtn::entry_texts(&plan.source)?;
        let mut whole: Vec<_> =
            plan.contacts.iter().zip(texts).map(|(it, text)| Part::Contact(it, text)).collect();
        for stimulus in &subject.stimuli {
            whole.push(Part::Stimulus(stimulus));
            if let Stimulus::Upload(time, contacts) = stimulus {
                whole.extend(contacts.iter().map(|contact| Part::Uploaded(contact, *time)));
            }
        }
        let shows =
            |parts: &[Part]| self.affords(parts.len()) && assemble(subject, parts).is_ok_and(|it| shows(&it));
        let mut near = whole.clone();
        near.retain(|part| match part {
            Part::Contact(contact, _) | Part::Uploaded(contact, _) => {
                likely.contains(&contact.from) && likely.contains(&contact.to)
            }
            Part::Stimulus(_) => true,
        });
        let mut parts =
            if !likely.is_empty() && near.len() < whole.len() && shows(&near) { near } else { whole };
        // Ever smaller runs of parts are dropped, until no single part can go.
        let mut run = if passes == Passes::Last { 1 } else { parts.len().div_ceil(2).max(1) };
        while self.has_finished() {
            let (before, mut start) = (parts.len(), 0);
            while start < parts.len() && self.has_finished() {
                let rest = [&parts[..start], &parts[parts.len().min(start + run)..]].concat();
                if shows(&rest) { parts = rest } else { start += run }
            }
            if run == 1 && (parts.len() == before || passes == Passes::First) {
                break;
            }
            run = run.min(parts.len()).div_ceil(2).max(1);
        }
        assemble(subject, &parts)
    }
}

fn restretched(base: &Arc<Subject>, stretches: &[Stretch], routers: &[&Router]) -> Option<Subject> {
    Draft::new(base, stretches)?.into_subject().and_then(|subject| subject.fitted_to_all(routers)).ok()
}

/// These parts of `whole`, which is still what they are taken to come from.
fn assemble(whole: &Subject, parts: &[Part]) -> Result<Subject, Problem> {
    let (mut entries, mut stimuli) = (Vec::new(), Vec::new());
    for part in parts {
        match (*part, stimuli.last_mut()) {
            (Part::Contact(_, text), _) => entries.push(text),
            (Part::Stimulus(&Stimulus::Upload(time, _)), _) => {
                stimuli.push(Stimulus::Upload(time, Vec::new()))
            }
            (Part::Stimulus(stimulus), _) => stimuli.push(stimulus.clone()),
            (Part::Uploaded(&contact, time), Some(Stimulus::Upload(at, contacts))) if *at == time => {
                contacts.push(contact)
            }
            (Part::Uploaded(..), _) => {}
        }
    }
    let subject =
        Subject::of_entries(&whole.name, &entries, stimuli, &whole.scenario.shared_hdtn_config().file)?;
    Ok(Subject { origin: whole.origin.clone(), only: whole.only, ..subject })
}
