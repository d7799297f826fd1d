//! `compare --against`: two plans or scenarios under one router, and the edit that explains each difference.

mod edits;
mod outcomes;
mod sides;

use std::cmp::Ordering;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::{Conclusion, Error, Job, RouterOptions, ScenarioInput, Watcher, claim_folder};
use crate::input::{Problem, Remarks};
use crate::report::stored::change::{ChangeVerdict, Shift, Subject};
use crate::report::stored::told::write_remarks;
use crate::report::terminal::ChangeReport;
use crate::report::{FORMAT_VERSION, OutputFolder, markdown};
use crate::router::Router;
use crate::scenario::{Recipe, Scenario, probe};
use crate::units::Time;
use edits::Edits;
use outcomes::Outcomes;

/// The search for causes stops after so many runs.
const MOST_RUNS: usize = 200;

pub struct ChangeJob {
    /// The new plan or scenario, with what holds for both.
    pub input: ScenarioInput,
    pub old: PathBuf,
    /// A spec that takes the place of the scenarios'.
    pub router: Option<String>,
    pub options: RouterOptions,
    /// A mean latency that moves by no more than this has not changed.
    pub tolerance: Time,
    pub accepts_mixed: bool,
    pub markdown: Option<PathBuf>,
}

impl Job for ChangeJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let summarise =
            |text| self.markdown.iter().try_for_each(|path| markdown::write(path, String::clone(text)));
        match self.judge(watcher) {
            Ok((verdict, folder)) => {
                summarise(&markdown::of_change(&verdict))?;
                Conclusion::new(ChangeReport(&verdict).to_string(), verdict.passed).published(folder, watcher)
            }
            Err(error) => {
                let _ = summarise(&markdown::of_error(&error));
                Err(error)
            }
        }
    }
}

/// Runs the old scenario with some of the edits.
struct Search<'a> {
    job: &'a ChangeJob,
    router: &'a Router,
    watcher: &'a Watcher,
    edits: Edits<'a>,
    old: &'a Outcomes,
    /// By the edits that were made. It is `None` where those give no scenario that runs.
    tried: HashMap<(usize, usize), Option<Outcomes>>,
}

impl Search<'_> {
    fn run(&self, (first, end): (usize, usize)) -> Result<Outcomes, Error> {
        let problem = |error| Problem::cannot("write to a temporary folder", "compare", "set TMPDIR")(error);
        let folder = tempfile::tempdir().map_err(problem)?;
        for (name, text) in self.edits.files(first..end) {
            std::fs::write(folder.path().join(name), text).map_err(problem)?;
        }
        let scenario = Recipe::load(&folder.path().join("scenario.toml"))?
            .with_hdtn_config(&self.job.options.hdtn_config()?)
            .check()?;
        Outcomes::of(
            &self.router.adapted(&scenario)?.unwrap_or(scenario),
            self.router,
            self.job.input.coverage,
        )
    }

    /// Whether the subject moves that way with these edits, unless that cannot be told.
    fn shows(
        &mut self,
        edits: (usize, usize),
        subject: &Subject,
        way: (Ordering, &str),
    ) -> Result<Option<bool>, Error> {
        if !self.tried.contains_key(&edits) && self.tried.len() < MOST_RUNS {
            let outcomes = self.run(edits).ok();
            self.watcher.check()?;
            self.tried.insert(edits, outcomes);
        }
        let outcomes = self.tried.get(&edits).and_then(Option::as_ref);
        Ok(outcomes.map(|it| it.beside(self.old, subject, self.job.tolerance) == Some(way)))
    }

    /// Halves the list of edits until the subject moves with the first `end` of them and not with the first `first`.
    fn cause(&mut self, subject: &Subject, way: (Ordering, &str)) -> Result<((usize, usize), bool), Error> {
        let (mut first, mut end) = (0, self.edits.words.len());
        'halving: while end > first + 1 {
            let mut middles = Vec::from_iter(first + 1..end);
            middles.sort_by_key(|middle| middle.abs_diff(first.midpoint(end)));
            for middle in middles {
                if let Some(shows) = self.shows((0, middle), subject, way)? {
                    *if shows { &mut end } else { &mut first } = middle;
                    continue 'halving;
                }
            }
            break;
        }
        Ok(((first, end), first == 0 || self.shows((first, end), subject, way)? == Some(true)))
    }
}

impl ChangeJob {
    fn judge(&self, watcher: &Watcher) -> Result<(ChangeVerdict, Option<OutputFolder>), Error> {
        let sides = sides::read(&self.input, &self.old, &self.options);
        let inputs =
            sides.iter().flatten().flat_map(Scenario::input_paths).chain([&*self.input.path, &*self.old]);
        let folder = claim_folder(self.input.out.as_deref(), &inputs.collect::<Vec<&Path>>(), sides.is_ok());
        let ([old, new], mut folder) = (sides?, folder?);
        let [theirs, router] =
            [&old, &new].map(|it| self.options.router(&it.recipe.router(self.router.as_deref())?, watcher));
        let (theirs, mut router) = (theirs?.spec(), router?);
        if theirs != router.spec() {
            let cause = format!("the new scenario names {}, and the old one {theirs}", router.kind);
            return Err(Problem::new("--against", cause, "give one for both with --router").into());
        }
        router.settings.run_ahead = true;
        let [old, new] = [old, new].map(|it| router.adapted(&it).map(|own| own.unwrap_or(it)));
        let (old, new, mut remarks) = (old?, new?, Remarks::default());
        [&old, &new].into_iter().try_for_each(|it| router.admit(it).map(|own| remarks.add(own)))?;
        watcher.tell(&remarks);
        let [before, after] = [&old, &new].map(|it| Outcomes::of(it, &router, self.input.coverage));
        let (before, after) = (before?, after?);
        let (flows, mut limits) = after.overlap(&before);
        if flows == 0 {
            let cause = "no source sends to the same destination in both, so there is nothing to compare";
            return Err(Problem::new(
                "--against",
                cause,
                "give both the same [[traffic]], or give two plans for probe traffic",
            )
            .into());
        }
        let is_drawn = |it: &Scenario| {
            it.draws_losses()
                || !it.settings_without_draws().is_empty()
                || ["link.mttf", "node.mttf", "link.contact_failure"].iter().any(|key| it.has_key(key))
        };
        limits.extend((is_drawn(&old) || is_drawn(&new)).then(|| "Losses are drawn, and one seed is tried, so a small difference may be chance; `study` tries many".to_owned()));
        limits.extend(
            probe::shortfall(&new)
                .into_iter()
                .chain(self.options.reminder(&router).filter(|_| folder.is_some())),
        );

        let edits = Edits::between(&old, &new, &router.spec());
        let mut search =
            Search { job: self, router: &router, watcher, edits, old: &before, tried: HashMap::new() };
        let (mut shifts, mut witnesses) = ([Vec::new(), Vec::new()], indexmap::IndexSet::new());
        for (way, subject, kind) in after.shifts(&before, self.tolerance) {
            let ((first, end), alone) = search.cause(subject, (way, kind))?;
            let is_found = end == first + 1 || search.tried.len() < MOST_RUNS;
            let (number, _) = witnesses.insert_full((if alone { first } else { 0 }, end));
            shifts[usize::from(way == Ordering::Greater)].push(Shift {
                kind: kind.to_owned(),
                plan: new.plan.source.name(),
                subject: subject.clone(),
                before: before.of_subject(subject),
                after: after.of_subject(subject),
                causes: if is_found { search.edits.words[first..end].to_vec() } else { Vec::new() },
                alone,
                witness: folder.is_some().then(|| format!("witnesses/{}/scenario.toml", number + 1)),
            });
        }
        limits.extend(
            (search.tried.len() == MOST_RUNS)
                .then(|| format!("The search for causes has stopped after {MOST_RUNS} runs")),
        );
        let [regressions, improvements] = shifts;
        let word = [["same", "better"], ["worse", "mixed"]][usize::from(!regressions.is_empty())]
            [usize::from(!improvements.is_empty())];
        let verdict = ChangeVerdict {
            format_version: FORMAT_VERSION,
            verdict: word.to_owned(),
            passed: regressions.is_empty()
                || (self.accepts_mixed && after.is_better_in_all(&before, self.tolerance)),
            router: router.title(),
            new: self.input.path.display().to_string(),
            old: self.old.display().to_string(),
            edits: search.edits.words.clone(),
            regressions,
            improvements,
            flows,
            limits,
        };
        if let Some(folder) = &mut folder {
            let of_sides = [
                ("old".to_owned(), old.files(&router.spec())),
                ("new".to_owned(), new.files(&router.spec())),
            ];
            let of_witnesses = witnesses.iter().zip(1..).map(|(&(first, end), number)| {
                (format!("witnesses/{number}"), search.edits.files(first..end))
            });
            for (prefix, files) in of_sides.into_iter().chain(of_witnesses) {
                files
                    .iter()
                    .try_for_each(|(name, text)| folder.write(&format!("{prefix}/{name}"), text))
                    .map_err(folder.problem())?;
            }
            write_remarks(folder, "", &remarks).map_err(folder.problem())?;
            folder.write_json("verdict.json", &verdict)?;
        }
        Ok((verdict, folder))
    }
}
