//! Settles what is to be validated, from what the user asks for and from the baseline.

use std::path::PathBuf;

use super::output::Skipped;
use super::{Baseline, NEWEST_SUITE, Narrowing, Selection, Shard, Subject};
use crate::input::{Problem, Remarks};
use crate::job::{Error, RouterOptions, SlurmUse, Watcher};
use crate::plan::ReadFlags;
use crate::router::Router;
use crate::scenario::RouterKey;
use crate::units::Time;

/// What is left out or empty here is taken from the baseline, if there is one.
pub struct ValidateJob {
    pub plans: Vec<PathBuf>,
    pub plan_options: ReadFlags,
    pub router: String,
    pub options: RouterOptions,
    /// How many random plans to add.
    pub random: Option<u64>,
    pub seed: Option<u64>,
    pub tolerance: Option<Time>,
    pub suite: Option<u32>,
    pub narrowing: Narrowing,
    /// The most witnesses to make.
    pub witnesses: Option<usize>,
    pub shard: Shard,
    pub slurm: Option<SlurmUse>,
    pub threads: usize,
    pub out: Option<PathBuf>,
    pub junit: Option<PathBuf>,
    pub baseline: Option<PathBuf>,
    pub write_baseline: Option<PathBuf>,
}

/// All that has been read and checked.
pub struct Work {
    pub selection: Selection,
    pub baseline: Option<Baseline>,
    pub router: Router,
    pub options: RouterOptions,
    pub subjects: Vec<Subject>,
    pub skipped: Vec<Skipped>,
    /// This job's share of the subjects' findings.
    pub share: Shard,
    pub remarks: Remarks,
}

impl ValidateJob {
    fn selection(&self, baseline: Option<&Baseline>) -> Selection {
        let mut it = baseline.map(|baseline| baseline.selection.clone()).unwrap_or_default();
        if self.write_baseline.is_some() {
            it.suite = NEWEST_SUITE;
        }
        it.suite = self.suite.unwrap_or(it.suite);
        if it.suite > 1 && baseline.is_some_and(|baseline| !baseline.knows_costs()) {
            it.tolerance = Selection::default().tolerance;
        }
        it.tolerance = self.tolerance.unwrap_or(it.tolerance);
        (it.random, it.seed) = (self.random.unwrap_or(it.random), self.seed.unwrap_or(it.seed));
        it.plan_options.0.extend(self.plan_options.0.clone());
        it.narrowing.until = self.narrowing.until.or(it.narrowing.until);
        replace_if_given(&mut it.narrowing.nodes, &self.narrowing.nodes);
        replace_if_given(&mut it.narrowing.destinations, &self.narrowing.destinations);
        replace_if_given(&mut it.files, &self.plans);
        it
    }

    pub(super) fn read(&self) -> Result<(Selection, Option<Baseline>, Vec<Subject>), Problem> {
        let baseline = self.baseline.as_deref().map(Baseline::load).transpose()?;
        let selection = self.selection(baseline.as_ref());
        let subjects = selection.subjects()?;
        if let Some((path, baseline)) = self.baseline.as_deref().zip(baseline.as_ref())
            && self.write_baseline.is_some()
            && self.plans.is_empty()
            && let Some(plan) = baseline.plan_without_a_path(&subjects)
        {
            let cause = format!("it has findings on {plan}, but does not say where that plan is");
            return Err(Problem::new(
                path.display(),
                cause,
                "name your plans after `validate`, as the job does",
            ));
        }
        Ok((selection, baseline, subjects))
    }

    /// The router to run. A bare path takes the baseline's algorithm.
    fn router(
        &self,
        options: &RouterOptions,
        baseline: Option<&Baseline>,
        watcher: &Watcher,
        remarks: &mut Remarks,
    ) -> Result<Router, Problem> {
        let mut router = options.router(&RouterKey::of_flag("--router", &self.router), watcher)?;
        router.require_routes()?;
        let theirs = baseline.and_then(|baseline| baseline.router.algorithm.as_deref());
        let sibling = router.siblings().into_iter().find(|(name, _)| Some(*name) == theirs);
        if let Some((ours, (theirs, kind))) = router.hdtn_algorithm().map(|it| it.name()).zip(sibling) {
            if self.router.ends_with(&format!(":{ours}")) {
                let cause = format!("the baseline was written for {theirs}, and this router uses {ours}");
                remarks.warnings.push(Problem::new(
                    "--router",
                    cause,
                    "give each algorithm a baseline of its own",
                ));
            } else {
                remarks
                    .notes
                    .push(format!("the baseline was written for {theirs}, so the router runs with that"));
                router.kind = kind;
            }
        }
        Ok(router)
    }

    pub(super) fn prepare(
        &self,
        read: (Selection, Option<Baseline>, Vec<Subject>),
        watcher: &Watcher,
    ) -> Result<Work, Error> {
        let ((selection, baseline, mut subjects), mut remarks) = (read, Remarks::default());
        let mut options = self.options.clone();
        baseline.iter().for_each(|it| options.setup.fill_from(&it.router));
        if options.setup != self.options.setup {
            remarks.notes.push(
                "the router gets the arguments and the configs that the baseline was written with".to_owned(),
            );
        }
        let (router, config) =
            (self.router(&options, baseline.as_ref(), watcher, &mut remarks)?, options.hdtn_config()?);
        for subject in subjects.iter_mut().filter(|_| config.is_given()) {
            subject.scenario = subject.scenario.recipe.clone().with_hdtn_config(&config).check()?;
        }
        for subject in &subjects[..selection.files.len()] {
            remarks.add(router.admit(&subject.scenario)?);
        }
        let subjects = subjects.into_iter().map(|subject| subject.fitted_to(&router));
        let mut subjects = subjects.collect::<Result<Vec<_>, _>>()?;
        selection.narrowing.check(&subjects)?;
        subjects.retain(|subject| !selection.narrowing.focus(subject).is_empty());
        let (mut possible, mut skipped) = (Vec::new(), Vec::new());
        for subject in subjects {
            // For a user's own scenario it is a failure, when its first router starts.
            match router.inability(&subject.scenario)?.filter(|_| selection.files.is_empty()) {
                None => possible.push(subject),
                Some(reason) => {
                    let fails = baseline.as_ref().is_some_and(|it| it.memory_of(&subject).is_some());
                    skipped.push(Skipped { plan: subject.name, reason: reason.to_owned(), fails });
                }
            }
        }
        if let Some((path, baseline)) = self.baseline.as_deref().zip(baseline.as_ref()) {
            remarks.warnings.extend(baseline.gaps(path, &possible, &selection));
            remarks.notes.extend(baseline.upgrade_note(path, &selection));
        }
        let shard = self.shard;
        skipped.retain(|_| shard.is_first());
        let (subjects, share) = shard.take(possible);
        if share != Shard::WHOLE {
            let note = "there are fewer plans than shards, so several run this plan's routers and share out its findings; --slurm, --node and --until split the routers' work";
            remarks.notes.push(note.to_owned());
        }
        watcher.tell(&remarks);
        Ok(Work { selection, baseline, router, options, subjects, skipped, share, remarks })
    }
}

fn replace_if_given<T: Clone>(list: &mut Vec<T>, given: &[T]) {
    if !given.is_empty() {
        *list = given.to_vec();
    }
}
