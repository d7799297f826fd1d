//! Finds the edits under which the router does best, and then takes back those that it can do without.

use std::collections::HashSet;

use super::cures::{APPROACHES, Approach, Cure, Cures};
use super::draft::Draft;
use super::edit::{Edit, apply};
use super::trial::{Bench, Score, Trial, is_fleeting, length_of, loses_bundles};
use crate::check::fault::RoutingFault;
use crate::job::{Counter, Error};
use crate::report::wording::counted;

/// The most cures of fleeting faults that are tried apart once they have failed together.
const MOST_FLEETING: usize = 4;

pub struct Search<'a> {
    bench: &'a Bench<'a>,
    draft: &'a Draft,
    cures: Cures<'a>,
    /// The score of the draft with no edit.
    unchanged: Score,
    /// The edits that have not helped.
    failed: HashSet<Edit>,
    trials_left: u32,
    step: Counter,
    pub kept: Vec<Cure>,
    /// The trial of the draft with the cures that are kept.
    pub best: Trial,
    /// Whether the trials ran out while there were edits to try.
    pub is_unfinished: bool,
    /// Whether each cure has been shown to be needed.
    pub is_minimal: bool,
}

impl<'a> Search<'a> {
    /// `best` is the trial of the draft as it is.
    pub fn run(
        bench: &'a Bench,
        draft: &'a Draft,
        best: Trial,
        trials: u32,
        step: Counter,
    ) -> Result<Self, Error> {
        let (failed, kept, is_unfinished, is_minimal) = Default::default();
        let (cures, unchanged, for_pruning) = (Cures::new(bench, draft)?, best.score, trials / 3);
        let trials_left = trials - for_pruning;
        let mut search = Self {
            bench,
            draft,
            cures,
            unchanged,
            failed,
            trials_left,
            step,
            kept,
            best,
            is_unfinished,
            is_minimal,
        };
        search.improve()?;
        search.trials_left += for_pruning;
        search.prune()?;
        Ok(search)
    }

    /// It is `None` if no trial is left, or if the plan cannot be written.
    fn trial(&mut self, cures: &[Cure]) -> Result<Option<Trial>, Error> {
        let Some(left) = self.trials_left.checked_sub(1) else { return Ok(None) };
        self.trials_left = left;
        let plan = match cures {
            [] => Some(self.draft.plan.clone()),
            _ => {
                let edits = Vec::from_iter(cures.iter().map(|cure| &cure.edit));
                self.draft.written(&apply(&self.draft.plan.contacts, &edits))?
            }
        };
        let trial = plan.map(|plan| self.bench.trial(plan, &self.draft.numbers)).transpose()?;
        (self.step)(&counted(cures.len() as u64, "change"));
        Ok(trial)
    }

    fn propose(&self, trial: &Trial, approach: Approach, made: &[Cure]) -> Vec<Cure> {
        let made = HashSet::<_>::from_iter(made.iter().map(|cure| &cure.edit));
        self.cures.propose(trial, approach, |edit| !made.contains(edit) && !self.failed.contains(edit))
    }

    fn improve(&mut self) -> Result<(), Error> {
        let mut kept_at_last_pass = 0;
        loop {
            let mut batches = APPROACHES.into_iter().map(|it| self.propose(&self.best, it, &self.kept));
            match batches.find(|batch| !batch.is_empty()) {
                Some(_) if self.trials_left == 0 => break self.is_unfinished = true,
                Some(batch) => self.absorb(&batch)?,
                None if self.kept.len() == kept_at_last_pass => break,
                // What failed may help now that the plan is another.
                None => (kept_at_last_pass, self.failed) = (self.kept.len(), HashSet::new()),
            }
        }
        Ok(())
    }

    fn is_gain(&self, trial: &Trial) -> bool {
        trial.score.rank() < self.best.score.rank() && !trial.score.loses_more_than(self.unchanged)
    }

    /// Keeps all of `batch` if that helps, and else whatever helps of each half.
    fn absorb(&mut self, batch: &[Cure]) -> Result<(), Error> {
        let is_new = |cure: &&Cure| self.kept.iter().all(|kept| kept.edit != cure.edit);
        let mut cures = Vec::from_iter(self.kept.iter().chain(batch.iter().filter(is_new)).cloned());
        if self.trials_left == 0 || cures.len() == self.kept.len() {
            return Ok(());
        }
        let mut trial = self.trial(&cures)?;
        // A sound edit may bring another fault to light, and pay only once that is cured too.
        for approach in APPROACHES {
            let Some(no_gain) = trial.as_ref().filter(|it| !self.is_gain(it)) else { break };
            let mut further = self.propose(no_gain, approach, &cures);
            further.retain(|cure| is_absent(&cure.fault, &self.best));
            if !further.is_empty() {
                cures.extend(further);
                trial = self.trial(&cures)?;
            }
        }
        match (trial.filter(|it| self.is_gain(it)), batch) {
            (Some(trial), _) => (self.kept, self.best) = (cures, trial),
            (None, _)
                if batch.len() == 1
                    || (batch.len() > MOST_FLEETING && batch.iter().all(|it| is_fleeting(&it.fault))) =>
            {
                self.failed.extend(batch.iter().map(|cure| cure.edit.clone()))
            }
            (None, _) => batch.chunks(batch.len().div_ceil(2)).try_for_each(|half| self.absorb(half))?,
        }
        Ok(())
    }

    /// Leaves out ever more cures at once while none is missed, and ever fewer when one is.
    fn prune(&mut self) -> Result<(), Error> {
        // A fault that no bundle of a scenario meets is not worth a change.
        let (criteria, mut width) = if self.bench.has_traffic() { (2, self.kept.len()) } else { (3, 1) };
        // The trials may not last, so the splits at which no route changes come first.
        let is_idle = |edit: &Edit| matches!(*edit, Edit::Split((node, _), time) if !self.best.reroutings.contains(&(node, time)));
        self.kept.sort_by_key(|cure| !is_idle(&cure.edit));
        let mut needed = 0;
        while needed < self.kept.len() && self.trials_left > 0 {
            width = width.clamp(1, self.kept.len() - needed);
            let fewer = [&self.kept[..needed], &self.kept[needed + width..]].concat();
            match self.trial(&fewer)? {
                Some(trial)
                    if trial.score.rank()[..criteria] <= self.best.score.rank()[..criteria]
                        && !trial.score.loses_more_than(self.unchanged) =>
                {
                    (self.kept, self.best, width) = (fewer, trial, 2 * width);
                }
                _ if width > 1 => width /= 2,
                without => {
                    // What comes back without the cure is what it cures.
                    let back =
                        without.iter().flat_map(|it| &it.faults).filter(|it| is_absent(it, &self.best));
                    let until = self.best.scenario.duration;
                    if let Some(fault) = back.max_by_key(|it| (loses_bundles(it), length_of(it, until))) {
                        self.kept[needed].fault = fault.clone();
                    }
                    needed += 1;
                }
            }
        }
        self.is_minimal = needed == self.kept.len();
        Ok(())
    }
}

fn is_absent(fault: &RoutingFault, trial: &Trial) -> bool {
    !trial.faults.iter().any(|it| {
        (it.node, it.destination, it.kind) == (fault.node, fault.destination, fault.kind)
            && it.span.start <= fault.span.start
            && fault.span.end <= it.span.end
    })
}
