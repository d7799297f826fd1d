//! `stress`: runs a scenario with each thing that could fail failing in turn. `docs/stress.md` has the rules.

mod contingencies;
mod fates;
mod proof;
mod survey;
mod trials;

use std::path::PathBuf;
use std::sync::Arc;

use super::study::{Campaign, Points, Venue};
use super::{Conclusion, Error, Job, RouterOptions, ScenarioInput, Watcher};
use crate::host::slurm::Request;
use crate::input::Problem;
use crate::report::stored::stress::Stress;
use crate::report::stored::told::write_remarks;
use crate::report::terminal::StressReport;
use crate::report::wording::counted;
use crate::report::{OutputFolder, stress_csv};
use crate::router::Cache;
use crate::scenario::Scenario;
use crate::units::Time;
use survey::Survey;
use trials::Trials;

/// Margins take many rounds, most of which have only a few runs.
const LEAST_RUNS_SHOWN: usize = 50;

pub struct StressJob {
    pub input: ScenarioInput,
    /// A spec that takes the place of the scenario's.
    pub router: Option<String>,
    pub options: RouterOptions,
    pub extent: Extent,
    /// How many of the worst rows to write out as scenarios.
    pub scenarios: usize,
    /// Whether it fails if a single failure breaks `[expect]`.
    pub must_survive: bool,
    pub venue: Venue,
}

/// What is tried, beside each contact, link and node lost.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// How late each node starts.
    pub late: Time,
    /// The most pairs of lost contacts.
    pub pairs: usize,
    /// How many seeds to draw, if that is not left to the scenario.
    pub draws: Option<u64>,
    /// Whether margins are found even in a large plan.
    pub has_margins: bool,
    /// The most latency that is on time, for every flow.
    pub deadline: Option<Time>,
}

impl Job for StressJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let (out, request) = (self.input.out.as_deref(), || self.venue.over(Request::default()));
        let is_writable = |folder: &PathBuf| {
            std::fs::create_dir_all(folder).is_ok() && tempfile::tempfile_in(folder).is_ok()
        };
        let has_cache = self.options.cache.as_ref().is_some_and(is_writable);
        // Most routers say the same under most failures, so their answers are kept for as long as the command runs.
        let scratch = (!has_cache).then(tempfile::tempdir).transpose();
        let scratch = scratch.map_err(Problem::cannot("make a temporary folder", "stress", "set TMPDIR"))?;
        let prepare = |scenario: Scenario| {
            let mut settings = self.options.settings(watcher)?;
            let own =
                scratch.as_ref().map(|folder| Cache::in_folder(folder.path().to_owned())).transpose()?;
            settings.cache = own.map(Arc::new).or(settings.cache);
            let measure = format!(
                "stress {:?} {:?} {}",
                self.input.coverage,
                self.extent.deadline,
                self.extent.pairs > 0
            );
            let mut points = Points::new(scenario.recipe, self.router.clone(), settings, &measure)?;
            Ok::<_, Error>((points.prepare_blaming(Vec::new(), &|problem| problem)?, points))
        };
        let of_task = || {
            let (base, _) = prepare(self.input.read(&self.options)?)?;
            Ok((request(), Trials::new(base, self.input.coverage, self.extent)?))
        };
        if let Some(conclusion) = self.venue.errand(out, watcher, of_task)? {
            return Ok(conclusion);
        }
        let (scenario, mut folder) = self.input.open(&self.options, watcher)?;
        self.check(&scenario)?;
        let (base, points) = prepare(scenario)?;
        watcher.tell(&points.remarks);
        let (mut trials, request) = (Trials::new(base, self.input.coverage, self.extent)?, request());
        let mut campaign = Campaign::open(&self.venue, out, &request, watcher)?;
        let (mut stress, failures) = loop {
            let mut survey = Survey::new(&mut trials, &campaign.results, self.extent);
            if let Some(stress) = survey.conclude()? {
                break (stress, survey.failures);
            }
            let missing = survey.missing;
            if let Some(detached) = campaign.complete(&trials, &missing)? {
                return Ok(detached);
            }
            campaign.least_shown = LEAST_RUNS_SHOWN;
        };
        if campaign.stored > 0 {
            points.unchecked_routers().for_each(|note| watcher.progress.note(&note));
        }
        let breaks = |usual| stress.rows.iter().any(|row| !row.newly_broken(usual).is_empty());
        stress.passed &= !(self.must_survive && stress.usual().is_some_and(breaks));
        if let Some(folder) = &mut folder {
            write_remarks(folder, "", &points.remarks).map_err(folder.problem())?;
            self.write(&mut stress, &trials, folder)?;
        }
        let verdict = match failures.values().map(|it| it.exit_code).max() {
            None => Ok(stress.passed),
            Some(code) => {
                let first = failures.values().next().map_or("", |it| &it.error);
                Err(Error::of_runs(
                    format!(
                        "{} gave no result, among them one in which {first}",
                        counted(failures.len() as u64, "run")
                    ),
                    code,
                ))
            }
        };
        let conclusion =
            Conclusion { report: StressReport(&stress).to_string(), verdict }.published(folder, watcher)?;
        campaign.finish()?;
        Ok(conclusion)
    }
}

impl StressJob {
    fn check(&self, scenario: &Scenario) -> Result<(), Problem> {
        if scenario.creations().next().is_none() && scenario.programs.is_empty() {
            let cause = "the scenario creates no bundle, so no failure could cost anything";
            return Err(Problem::new(
                "stress",
                cause,
                "add [[traffic]], or give the plan itself for probe traffic",
            ));
        } else if self.must_survive && scenario.expectations.is_empty() {
            let cause = "the scenario has no [expect], so this could never fail";
            return Err(Problem::new("--must-survive", cause, "add a key such as expect.delivered"));
        }
        Ok(())
    }

    fn write(&self, stress: &mut Stress, trials: &Trials, folder: &mut OutputFolder) -> Result<(), Error> {
        let (scenario, router, problem) =
            (trials.base.scenario(None)?, trials.base.router.spec(), folder.problem());
        stress.limits.extend(self.options.reminder(&trials.base.router));
        let files = scenario.files(&router);
        for (name, text) in &files {
            folder.write(&format!("inputs/{name}"), text).map_err(&problem)?;
        }
        for (name, rows) in [("row", &mut stress.rows), ("pair", &mut stress.pairs)] {
            for (row, number) in rows.iter_mut().zip(1..).take(self.scenarios) {
                let failed = scenario.recipe.clone().with_settings(&row.settings)?.check()?;
                let path = row.scenario.insert(format!("inputs/{name}-{number}.toml"));
                folder.write(path, &failed.to_toml(&files[0].0, &router)).map_err(&problem)?;
            }
        }
        stress_csv::write(stress, folder).map_err(problem)?;
        Ok(folder.write_json("stress.json", stress)?)
    }
}
