//! Edits and steering, and how they are undone.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{Casting, Probation, Session, Stage};
use crate::input::Problem;
use crate::serve::journal::{Reach, Step};
use crate::serve::outcome::{Effect, Refusal};
use crate::serve::request::{Amendment, Edit, Steering};
use crate::serve::{editing, steering};

impl Session {
    /// Makes a change. If it `is_careful`, one that looks like a mistake is refused.
    pub(in crate::serve) fn change(
        &mut self,
        change: &Amendment,
        scenario: Option<usize>,
        is_careful: bool,
    ) -> Result<Effect, Refusal> {
        let heed = |doubt: &Option<String>| {
            doubt.clone().filter(|_| is_careful).map_or(Ok(()), |it| Err(Refusal::Doubt(it)))
        };
        let stale = self.stale_attachments();
        let mut effect = match change {
            Amendment::Steer(command) => {
                let doubt = |name| format!("{name} has changed on disk, and this would load it midway");
                heed(&stale.first().map(doubt))?;
                self.steer(scenario, command, heed)?
            }
            Amendment::Edit(command) => self.edit(self.chosen(scenario)?, command, heed)?,
            Amendment::Save(saving) => self.save(scenario, saving, heed)?,
            Amendment::Undo => {
                let nothing = Problem::new("undo", "there is nothing to undo", "make a change first");
                let step = self.journal.done.pop().ok_or(nothing)?;
                let (words, other) = (format!("undo “{}”", step.words), self.go_to(step));
                self.journal.undone.push(other);
                self.note_change();
                Effect::of(words)
            }
            Amendment::Redo => {
                let nothing = Problem::new("redo", "there is nothing to redo", "undo a change first");
                let step = self.journal.undone.pop().ok_or(nothing)?;
                let (words, other) = (step.words.clone(), self.go_to(step));
                self.journal.done.push(other);
                self.note_change();
                Effect::of(words)
            }
        };
        let still_stale = self.stale_attachments();
        for name in stale.iter().filter(|name| !still_stale.contains(*name)) {
            effect.words += &format!(", and read {name} again");
        }
        Ok(effect)
    }

    /// The traces and configs that have changed on disk. Whatever checks a draft again reads them again.
    fn stale_attachments(&self) -> BTreeSet<String> {
        let paths = self.stages.iter().flat_map(|stage| stage.casting.draft.stale_attachments());
        paths.filter_map(|path| Some(path.file_name()?.to_string_lossy().into_owned())).collect()
    }

    /// Crosses to the other side of a change, and gives the step that leads back.
    pub(super) fn go_to(&mut self, step: Step) -> Step {
        let back = self.step(step.words, step.reach, step.drafts.iter().map(|&(position, _)| position));
        for (position, draft) in step.drafts {
            let stage = &mut self.stages[position];
            stage.casting.draft.restore(draft);
            if step.reach != Reach::Picture || stage.scenario.is_err() {
                stage.check_again();
            }
        }
        if step.reach != Reach::Picture {
            self.set_clock(if step.reach == Reach::Past { step.now } else { self.clock.now });
        }
        back
    }

    /// The present state of the drafts at these positions.
    fn step(&self, words: String, reach: Reach, positions: impl Iterator<Item = usize>) -> Step {
        let drafts =
            positions.map(|position| (position, self.stages[position].casting.draft.snapshot())).collect();
        Step { words, reach, drafts, now: self.clock.now }
    }

    /// An edit may change the past, so the clock goes back to 0.
    fn edit(
        &mut self,
        position: usize,
        command: &Edit,
        heed: impl Fn(&Option<String>) -> Result<(), Refusal>,
    ) -> Result<Effect, Refusal> {
        let Casting { draft: before, has_own_router, .. } = &self.stages[position].casting;
        let mut draft = before.clone();
        let effect = editing::apply(&mut draft, command)?;
        heed(&effect.doubt)?;
        if *has_own_router && draft.top_level().get("router") != before.top_level().get("router") {
            let cause = "the file on disk names another router than the one that runs";
            return Err(Problem::new(
                "router",
                cause,
                "save under another name if need be, and start `serve` again",
            )
            .into());
        }
        let reach = if matches!(command, Edit::Place { .. }) { Reach::Picture } else { Reach::Past };
        if !draft.is_like(before) {
            self.journal.done.push(self.step(effect.words.clone(), reach, [position].into_iter()));
            self.journal.undone.clear();
        }
        let stage = &mut self.stages[position];
        stage.casting.draft = draft;
        match reach {
            Reach::Picture if stage.scenario.is_ok() => self.note_change(),
            _ => self.restart(),
        }
        Ok(effect)
    }

    /// Each run is made again up to now, so that it is to the byte what its saved scenario gives. If any is
    /// refused, nothing changes. A scenario that has ended is passed over, unless all have.
    fn steer(
        &mut self,
        scenario: Option<usize>,
        command: &Steering,
        heed: impl Fn(&Option<String>) -> Result<(), Refusal>,
    ) -> Result<Effect, Refusal> {
        let (now, first) = (self.clock.now, self.chosen(scenario)?);
        let has_ended = |&at: &usize| {
            self.stages[at].scenario.as_ref().is_ok_and(|it| steering::has_ended(it, now, command))
        };
        let (ended, mut chosen): (Vec<_>, Vec<_>) =
            (0..self.stages.len()).filter(|_| scenario.is_none()).partition(has_ended);
        chosen.extend(chosen.is_empty().then_some(first));
        let (mut changed, mut effects) = (Vec::new(), Vec::new());
        for position in chosen {
            let Stage { casting, scenario, .. } = &self.stages[position];
            let mut draft = casting.draft.clone();
            let (scenario, effect) = steering::apply(&mut draft, &*scenario.clone()?, now, command)?;
            heed(&effect.doubt)?;
            effects.push((position, effect));
            changed.extend((!draft.is_like(&casting.draft)).then_some((position, draft, scenario)));
        }
        let mut effect = self.joint_effect(effects);
        if changed.is_empty() {
            return Ok(Effect::of("nothing, since that was so already".to_owned()));
        }
        for position in ended {
            effect.words += &format!(
                ", but not in {}, which has ended",
                self.stages[position].casting.draft.source().name()
            );
        }
        let (done, undone) = (self.journal.done.len(), std::mem::take(&mut self.journal.undone));
        let probation =
            self.probation.take().unwrap_or(Probation { first_revision: self.revision + 1, done, undone });
        self.journal.done.push(self.step(effect.words.clone(), Reach::Future, changed.iter().map(|it| it.0)));
        for (position, draft, scenario) in changed {
            let stage = &mut self.stages[position];
            (stage.casting.draft, stage.scenario) = (draft, Ok(scenario));
            stage.renew(Some(now));
        }
        self.note_change();
        self.probation = Some(probation);
        self.set_clock(now);
        Ok(effect)
    }

    /// The first scenario's effect. Bundles that are sent to several have other numbers in each.
    fn joint_effect(&self, mut effects: Vec<(usize, Effect)>) -> Effect {
        let mut bundles = vec![Value::Null; self.stages.len()];
        effects.iter().for_each(|(position, effect)| bundles[*position] = effect.result["bundle"].clone());
        let (_, mut joint) = effects.swap_remove(0);
        let names = self.stages.iter().map(|stage| stage.casting.draft.source());
        for (bundle, source) in bundles.iter().zip(names).filter(|(it, _)| !it.is_null()) {
            if *bundle != joint.result["bundle"] {
                joint.words += &format!(", in {} with the number {bundle}", source.name());
            }
        }
        if bundles.iter().any(|it| !it.is_null()) {
            joint.result["bundles"] = json!(bundles);
        }
        joint
    }
}
