//! Settles what is to be validated, from the command line and the baseline.

use super::Args;
use crate::Error;
use crate::cli::console;
use crate::cli::options::RouterOptions;
use crate::input::Problem;
use crate::job::validate::output::Skipped;
use crate::job::validate::{Baseline, NEWEST_SUITE, Selection, Shard, Subject};
use crate::router::Router;

/// All that has been read and checked.
pub struct Work {
    pub selection: Selection,
    pub baseline: Option<Baseline>,
    pub router: Router,
    pub options: RouterOptions,
    pub subjects: Vec<Subject>,
    pub skipped: Vec<Skipped>,
    /// Of the subjects' findings.
    pub share: Shard,
}

impl Args {
    /// The command line's, over the baseline's.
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
        it.plan_options
            .extend(self.plan_options.given().map(|(name, text)| (name.to_owned(), text.to_owned())));
        it.narrowing.until = self.bounds.until.or(it.narrowing.until);
        replace_if_given(&mut it.narrowing.nodes, &self.bounds.nodes);
        replace_if_given(&mut it.narrowing.destinations, &self.bounds.destinations);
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

    /// A bare path takes the baseline's algorithm.
    fn router(&self, options: &RouterOptions, baseline: Option<&Baseline>) -> Result<Router, Problem> {
        let mut router = options.router(&self.router)?;
        router.spec.require_routes()?;
        let theirs = baseline.and_then(|baseline| baseline.router.algorithm.as_deref());
        if let Some((ours, theirs)) =
            router.spec.hdtn_algorithm().zip(theirs).filter(|(ours, theirs)| ours != theirs)
        {
            if self.router.ends_with(&format!(":{ours}")) {
                let cause = format!("the baseline was written for {theirs}, and this router uses {ours}");
                console::complain(
                    "warning",
                    Problem::new("--router", cause, "give each algorithm a baseline of its own"),
                );
            } else {
                console::note(&format!(
                    "the baseline was written for {theirs}, so the router runs with that"
                ));
                router = options.router(&format!("{}:{theirs}", self.router))?;
            }
        }
        Ok(router)
    }

    pub(super) fn prepare(
        &self,
        (selection, baseline, subjects): (Selection, Option<Baseline>, Vec<Subject>),
    ) -> Result<Work, Error> {
        let options = baseline.as_ref().map_or(self.options.clone(), |it| self.options.over(&it.router));
        if options.setup() != self.options.setup() {
            console::note("the router gets the arguments and the configs that the baseline was written with");
        }
        let router = self.router(&options, baseline.as_ref())?;
        for subject in &subjects[..selection.files.len()] {
            console::warn(&subject.scenario.warnings);
            console::note_changes([&router], &subject.scenario);
        }
        let subjects = subjects.into_iter().map(|subject| subject.fitted_to(&router.spec));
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
            console::warn(&baseline.gaps(path, &possible, &selection));
            baseline.upgrade_note(path, &selection).iter().for_each(|text| console::note(text));
        }
        let shard = self.bounds.shard.unwrap_or(Shard::WHOLE);
        skipped.retain(|_| shard.is_first());
        let (subjects, share) = shard.take(possible);
        if share != Shard::WHOLE {
            console::note(
                "there are fewer plans than shards, so several run this plan's routers and share out its findings; --slurm, --node and --until split the routers' work",
            );
        }
        Ok(Work { selection, baseline, router, options, subjects, skipped, share })
    }
}

fn replace_if_given<T: Clone>(list: &mut Vec<T>, given: &[T]) {
    if !given.is_empty() {
        *list = given.to_vec();
    }
}
