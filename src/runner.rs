//! Puts a scenario, its routers and its outputs together for one run.

use std::path::Path;
use std::time::Instant;

use crate::Error;
use crate::check::statistics::Statistics;
use crate::check::totals::Totals;
use crate::input::Problem;
use crate::report::{FORMAT_VERSION, OutputFolder, RunFiles, Summary, Timing};
use crate::router::{Fleet, Router, Tally};
use crate::scenario::Scenario;
use crate::sim::history::History;
use crate::sim::{self, Coverage, Halt};

#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub scenario: &'a Scenario,
    pub router: &'a Router,
    pub coverage: Coverage,
}

/// Where a run's files go: a folder, and what to put before their names.
pub type Place<'a> = Option<(&'a mut OutputFolder, &'a str)>;

impl Run<'_> {
    /// Tells `history` what happens, and stops the routers.
    pub fn simulate(&self, logs: Option<&Path>, history: &mut dyn History) -> Result<Tally, Error> {
        self.router.spec.check(self.scenario)?;
        // On the wall clock no router can start late and catch up.
        let coverage = if self.router.settings.real_time { Coverage::AllRouters } else { self.coverage };
        let mut fleet = Fleet::new(self.router, self.scenario, coverage, logs)?;
        match sim::run(self.scenario, coverage, &mut fleet, history) {
            Ok(()) => Ok(fleet.stop()),
            Err(Halt::Router(failure)) => Err(failure.into()),
            Err(Halt::History(error)) => {
                Err(Problem::new("--out", format!("cannot write the outputs: {error}"), "free some space")
                    .into())
            }
        }
    }

    /// Runs, and stages the run's files. The wall time counts from `started`.
    pub fn report(&self, place: Place, started: Instant) -> Result<(Summary, Timing), Error> {
        self.report_and_tell(place, started, &mut None::<Totals>)
    }

    pub fn report_and_tell(
        &self,
        place: Place,
        started: Instant,
        listener: &mut dyn History,
    ) -> Result<(Summary, Timing), Error> {
        let router = self.router.spec.to_string();
        let problem = place.as_ref().map(|(folder, _)| folder.problem());
        let create = |(folder, prefix): (&mut OutputFolder, _)| {
            RunFiles::create(folder, prefix, self.scenario, &router).map_err(folder.problem())
        };
        let files = place.map(create).transpose()?;
        let logs = files.as_ref().map(|files| files.logs.clone());

        let statistics = self.scenario.sampling.map(|sampling| Statistics::new(self.scenario, sampling));
        let totals = Totals::new(self.scenario.flows.len());
        let mut history = (((totals, statistics), files), (listener, &*self.router.settings.gauge));
        let tally = self.simulate(logs.as_deref(), &mut history)?;
        let (((totals, statistics), files), _) = history;
        let summary = Summary::new(self.scenario, totals, statistics.as_ref());
        let timing = Timing {
            format_version: FORMAT_VERSION,
            wall_s: started.elapsed().as_secs_f64(),
            router_cpu_s: tally.cpu.as_secs_f64(),
            routers_started: tally.started,
            routers_cached: tally.cached,
            router_wait_s: tally.waited.as_secs_f64(),
            router_peak_memory_bytes: tally.peak_memory,
            router,
            router_version: self.router.version(),
        };
        if let Some((mut files, problem)) = files.zip(problem) {
            statistics
                .iter()
                .try_for_each(|it| files.write_statistics(self.scenario, it))
                .map_err(&problem)?;
            files.finish(&summary, &timing).map_err(problem)?;
        }
        Ok((summary, timing))
    }
}
