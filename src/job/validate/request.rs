//! Settles what is to be validated, from what the user asks for and from the baseline.

use std::path::PathBuf;

use std::sync::Arc;

use super::output::Skipped;
use super::suite::{Search, case, named};
use super::{Baseline, NEWEST_SUITE, Narrowing, Selection, Shard, Subject};
use crate::hdtn::config::ConfigFile;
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
    /// How many stretched cases to draw.
    pub budget: Option<u64>,
    /// The names of the only cases to run.
    pub cases: Vec<String>,
    pub against: Option<Against>,
    /// Whether the exit codes are those that `git bisect run` needs.
    pub bisect: bool,
    pub markdown: Option<PathBuf>,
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

/// The router that the one under test is held against.
pub struct Against {
    pub router: String,
    pub accepts_mixed: bool,
    /// How many times as much CPU time as the other a router may take.
    pub max_slowdown: Option<f64>,
}

/// `git bisect run` skips a commit at this exit code, and gives up at the next.
const BISECT_SKIP: u8 = 125;
pub const BISECT_ABORT: u8 = 128;

/// All that has been read and checked.
pub struct Work {
    pub selection: Selection,
    pub baseline: Option<Baseline>,
    pub router: Router,
    /// The router of `--against`.
    pub old: Option<Router>,
    pub options: RouterOptions,
    pub subjects: Vec<Arc<Subject>>,
    pub search: Search,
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
        it.budget = self.budget.or(it.budget);
        replace_if_given(&mut it.cases, &self.cases);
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
        let ((selection, baseline, subjects), mut remarks) = (read, Remarks::default());
        let mut options = self.options.clone();
        baseline.iter().for_each(|it| options.setup.fill_from(&it.router));
        if options.setup != self.options.setup {
            remarks.notes.push(
                "the router gets the arguments and the configs that the baseline was written with".to_owned(),
            );
        }
        let (router, config) =
            (self.router(&options, baseline.as_ref(), watcher, &mut remarks)?, options.hdtn_config()?);
        let old = self
            .against
            .as_ref()
            .map(|it| options.router(&RouterKey::of_flag("--against", &it.router), watcher));
        let old = old.transpose()?;
        let routers = Vec::from_iter([&router].into_iter().chain(&old));
        if let Some(old) = &old {
            old.require_routes().map_err(|problem| Problem { place: "--against".to_owned(), ..problem })?;
        }
        let subjects = subjects.into_iter().map(|subject| configured(subject, &config));
        let subjects = subjects.collect::<Result<Vec<_>, _>>()?;
        for subject in &subjects[..selection.files.len()] {
            routers
                .iter()
                .try_for_each(|router| router.admit(&subject.scenario).map(|it| remarks.add(it)))?;
        }
        // The old one first, since without it no commit could be judged.
        for (build, router) in routers.iter().enumerate().rev() {
            self.check_start(router, &config).map_err(|error| self.of_untestable(build, error))?;
        }
        let (mut subjects, search) = self.gather(subjects, &selection, |it| fitted(it, &routers, &config))?;
        selection.narrowing.check(&subjects)?;
        subjects.retain(|subject| !selection.narrowing.focus(subject).is_empty());
        let (mut possible, mut skipped) = (Vec::new(), Vec::new());
        for subject in subjects {
            // For a user's own scenario it is a failure, when its first router starts.
            let obstacle =
                router.inability(&subject.scenario)?.or_else(|| selection.excess(&subject, &router));
            match obstacle.filter(|_| subject.origin.is_built_in() && old.is_none()) {
                None => possible.push(subject),
                Some(reason) => {
                    let fails = baseline.as_ref().is_some_and(|it| it.memory_of(&subject).is_some());
                    skipped.push(Skipped { plan: subject.name.clone(), reason: reason.to_owned(), fails });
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
        if share != Shard::WHOLE && old.is_none() {
            let note = "there are fewer plans than shards, so several run this plan's routers and share out its findings; --slurm, --node and --until split the routers' work";
            remarks.notes.push(note.to_owned());
        }
        watcher.tell(&remarks);
        Ok(Work { selection, baseline, router, old, options, subjects, search, skipped, share, remarks })
    }

    fn check_start(&self, router: &Router, config: &ConfigFile) -> Result<(), Error> {
        if self.bisect || self.against.is_some() {
            let scenario = configured(case("start", "1 2 10 20")?, config)?.scenario;
            router.transcript(&scenario, 0, scenario.network.nodes.clone(), Time::ZERO, Vec::new)?;
        }
        Ok(router.check_clock(config)?)
    }

    /// The error of a router that cannot be judged at all: the one under test if `build` is 0, and else the old one.
    pub(super) fn of_untestable(&self, build: usize, error: Error) -> Error {
        let error = match &self.against {
            Some(_) => error.noting(format!("router: that of {}", ["--router", "--against"][build])),
            None => error,
        };
        match error {
            Error::Router { .. } if self.bisect => {
                Error::of_runs(error.to_string(), [BISECT_SKIP, BISECT_ABORT][build])
            }
            _ => error,
        }
    }

    /// All the subjects that are known before any router has run, and the search that draws more.
    fn gather(
        &self,
        read: Vec<Subject>,
        selection: &Selection,
        fit: impl Fn(Subject) -> Result<Subject, Problem> + Copy,
    ) -> Result<(Vec<Arc<Subject>>, Search), Problem> {
        let mut chosen =
            read.into_iter().map(|subject| fit(subject).map(Arc::new)).collect::<Result<Vec<_>, _>>()?;
        let others = chosen.split_off(selection.files.len());
        if !selection.cases.is_empty() {
            chosen =
                selection.cases.iter().map(|name| named(name, &chosen, fit)).collect::<Result<_, _>>()?;
        }
        let search = if selection.budget() > 0 {
            Search::new(selection.seed, &chosen, fit)?
        } else {
            Search::default()
        };
        let mut subjects = [chosen, others].concat();
        for draft in (1..=self.blind_draws(selection)).filter_map(|number| search.draw(number)) {
            let subject = fit(draft.into_subject()?)?;
            if subjects.iter().all(|known| known.name != subject.name) {
                subjects.push(subject.into());
            }
        }
        Ok((subjects, search))
    }

    /// `--against` keeps half of the budget for cases near those on which the routers differ.
    pub(super) fn blind_draws(&self, selection: &Selection) -> u64 {
        if self.against.is_some() { selection.budget().div_ceil(2) } else { selection.budget() }
    }
}

fn configured(mut subject: Subject, config: &ConfigFile) -> Result<Subject, Problem> {
    if config.is_given() && !subject.scenario.shared_hdtn_config().file.is_given() {
        subject.scenario = subject.scenario.recipe.clone().with_hdtn_config(config).check()?;
    }
    Ok(subject)
}

/// The subject as all of `routers` get it.
pub(super) fn fitted(subject: Subject, routers: &[&Router], config: &ConfigFile) -> Result<Subject, Problem> {
    configured(subject, config)?.fitted_to_all(routers)
}

pub(super) fn replace_if_given<T: Clone>(list: &mut Vec<T>, given: &[T]) {
    if !given.is_empty() {
        *list = given.to_vec();
    }
}
