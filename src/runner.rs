//! Puts a scenario, its routers and its outputs together for one run.

use std::path::Path;
use std::time::Instant;

use crate::Error;
use crate::check::totals::Totals;
use crate::input::Problem;
use crate::report::{OutputFolder, RunFiles, Summary, Timing};
use crate::router::{Fleet, RouterSpec, Tally};
use crate::scenario::Scenario;
use crate::sim::history::History;
use crate::sim::{self, Coverage, Halt};

#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub scenario: &'a Scenario,
    pub router: &'a RouterSpec,
    pub coverage: Coverage,
}

impl Run<'_> {
    /// Tells `history` what happens, and stops the routers.
    pub fn simulate(&self, logs: Option<&Path>, history: &mut dyn History) -> Result<Tally, Error> {
        let plan = &self.scenario.plan;
        self.router.check_plan(plan)?;
        let mut fleet = Fleet::new(self.router, plan, self.coverage.destinations(self.scenario), logs)?;
        match sim::run(self.scenario, self.coverage, &mut fleet, history) {
            Ok(()) => Ok(fleet.stop()),
            Err(Halt::Router(failure)) => Err(failure.into()),
            Err(Halt::History(error)) => {
                Err(Problem::new("--out", format!("cannot write the outputs: {error}"), "free some space")
                    .into())
            }
        }
    }

    /// Runs, and stages the run's files in `folder`. The wall time counts from `started`.
    pub fn report(
        &self,
        folder: Option<&mut OutputFolder>,
        started: Instant,
    ) -> Result<(Summary, Timing), Error> {
        let router = self.router.to_string();
        let problem = folder.as_ref().map(|folder| folder.problem());
        let files =
            folder.map(|folder| RunFiles::create(folder, self.scenario, &router).map_err(folder.problem()));
        let files = files.transpose()?;
        let logs = files.as_ref().map(|files| files.logs.clone());

        let mut history = (Totals::new(self.scenario.flows.len()), files);
        let Tally { version, started: routers, cpu } = self.simulate(logs.as_deref(), &mut history)?;
        let (totals, files) = history;
        let summary = Summary::new(self.scenario, totals);
        let timing =
            Timing::new(started.elapsed().as_secs_f64(), cpu.as_secs_f64(), routers, router, version);
        if let Some((files, problem)) = files.zip(problem) {
            files.finish(&summary, &timing).map_err(problem)?;
        }
        Ok((summary, timing))
    }
}
