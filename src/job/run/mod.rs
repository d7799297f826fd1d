//! `run`: puts a scenario, its engine, its routers and its records together.

mod records;
mod router_checks;
mod stepper;

use std::time::Instant;

pub use records::{Audience, Destination, Listener, Records};
pub use stepper::Stepper;

use super::{Conclusion, Error, Followed, Job, RouterOptions, ScenarioInput, Watcher};
use crate::check::statistics::{Row, Scope};
use crate::check::totals::Counts;
use crate::nodes::{Keepsakes, Lab, WholeNodes};
use crate::report::terminal::RunReport;
use crate::report::{Summary, Timing};
use crate::router::whole::Debugging;
use crate::router::{Fleet, Router};
use crate::scenario::{EngineKind, Scenario};
use crate::sim::hdtn::HdtnEngine;
use crate::sim::history::History;
use crate::sim::{Coverage, Engine, Halt, Holding, IdealEngine, Lag, Observable, ProgramEnd};
use crate::units::Time;

pub struct RunJob {
    pub input: ScenarioInput,
    /// A spec that takes the place of the scenario's.
    pub router: Option<String>,
    pub options: RouterOptions,
    pub real_time: bool,
    pub keeps_packets: bool,
    pub debugging: Option<Debugging>,
}

impl Job for RunJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let started = Instant::now();
        let (scenario, mut folder) = self.input.open(&self.options, watcher)?;
        let mut router = self.options.router(&scenario.recipe.router(self.router.as_deref())?, watcher)?;
        (router.settings.real_time, router.settings.run_ahead) = (self.real_time, true);
        (router.settings.keeps_packets, router.settings.debugging) = (self.keeps_packets, self.debugging);
        let scenario = router.adapted(&scenario)?.unwrap_or(scenario);
        watcher.tell(&router.admit(&scenario)?);
        let run = Run { scenario: &scenario, router: &router, coverage: self.input.coverage };
        let RunResult { summary, timing, .. } = run.followed_by(watcher, || {
            run.start(folder.as_mut().map(Destination::of), Audience::Person, None)?.finish(started)
        })?;
        Conclusion::new(RunReport::new(&summary, &timing).to_string(), summary.expectations_held())
            .published(folder, watcher)
    }
}

#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub scenario: &'a Scenario,
    pub router: &'a Router,
    pub coverage: Coverage,
}

pub struct RunResult {
    pub summary: Summary,
    pub timing: Timing,
    pub lag: Lag,
    pub resources: crate::host::Resources,
    pub programs: Vec<ProgramEnd>,
    pub peaks: Vec<Holding>,
    /// The totals of each scope in which anything has happened, if the scenario has statistics.
    pub totals: Vec<(Scope, Row)>,
}

impl<'a> Run<'a> {
    /// Tells `history` what happens, and keeps no records of its own.
    pub fn simulate(&self, history: &mut dyn History) -> Result<(), Error> {
        self.router.admit(self.scenario)?;
        Ok(self.engine(&Keepsakes::default(), history)?.finish().map(drop)?)
    }

    /// Runs, and writes no files.
    pub fn summary(&self) -> Result<Summary, Error> {
        Ok(self.result()?.summary)
    }

    /// Runs to the end, and writes nothing.
    pub fn result(&self) -> Result<RunResult, Error> {
        self.result_with(None)
    }

    /// Runs to the end, with no files of its own, and tells the listener what happens.
    pub fn result_with(self, listener: Option<Listener<'a>>) -> Result<RunResult, Error> {
        self.start(None, Audience::Program, listener)?.finish(Instant::now())
    }

    /// Stages the run's files and starts its engine. Nothing has happened yet.
    pub fn start(
        self,
        destination: Option<Destination>,
        audience: Audience,
        listener: Option<Listener<'a>>,
    ) -> Result<ActiveRun<'a>, Error> {
        let records = Records::new(self, destination, audience, listener)?;
        let keepsakes = records.keepsakes();
        if !self.scenario.engine.has_real_nodes() {
            self.router.check_clock(&self.scenario.shared_hdtn_config().file)?;
        }
        Ok(ActiveRun { router: self.router, engine: self.engine(&keepsakes, records)? })
    }

    /// Shows the watcher how far this run has come while `work` does it.
    pub fn followed_by<T>(&self, watcher: &Watcher, work: impl FnOnce() -> T) -> T {
        let (Scenario { duration, expected_bundles, engine, .. }, gauge) =
            (self.scenario, self.router.settings.gauge.clone());
        gauge.reset();
        let _following = watcher.progress.follow(Followed {
            gauge,
            duration: *duration,
            expected_bundles: *expected_bundles,
            coverage: self.coverage,
            engine: *engine,
        });
        work()
    }

    fn engine<'h, H: History + 'h>(
        &self,
        keepsakes: &Keepsakes,
        history: H,
    ) -> Result<Box<dyn Engine<H> + 'h>, Halt>
    where
        'a: 'h,
    {
        let Self { scenario, router, .. } = *self;
        // On the wall clock no router can start late and catch up.
        let needs_all = router.settings.real_time || scenario.judges_routers() || scenario.audits_nodes();
        let coverage = if needs_all { Coverage::AllRouters } else { self.coverage };
        let fleet = || Fleet::new(router, scenario, coverage, keepsakes.logs.as_deref());
        Ok(match scenario.engine {
            EngineKind::Ideal => Box::new(IdealEngine::start(scenario, coverage, fleet()?, history)?),
            EngineKind::HdtnModel => Box::new(HdtnEngine::start(scenario, coverage, fleet()?, history)?),
            EngineKind::Emulation => Box::new(Lab::start(scenario, router, keepsakes, coverage, history)?),
            EngineKind::Whole => Box::new(WholeNodes::start(scenario, router, keepsakes, coverage, history)?),
        })
    }
}

/// A run that has been started, and goes on an instant at a time.
pub struct ActiveRun<'a> {
    router: &'a Router,
    engine: Box<dyn Engine<Records<'a>> + 'a>,
}

impl ActiveRun<'_> {
    /// Takes one [`Engine::step`], unless the job has been cancelled.
    pub fn step(&mut self, until: Time) -> Result<Option<Time>, Halt> {
        let settings = &self.router.settings;
        if settings.supervision.cancellation.is_cancelled() {
            return Err(Halt::Cancelled);
        }
        Ok(self.engine.step(until)?.inspect(|&time| settings.gauge.reach(time)))
    }

    pub fn nodes(&self) -> Option<&dyn Observable> {
        self.engine.nodes()
    }

    /// The bundles so far. Those that are on their way count as pending.
    pub fn counts(&self) -> Counts {
        let (created, ended) = (self.engine.bundles_created(), self.engine.history().totals.bundles);
        Counts { created, pending: created - ended.delivered - ended.dropped, ..ended }
    }

    /// Runs what is left, and stops the routers. The wall time counts from `started`.
    pub fn finish(mut self, started: Instant) -> Result<RunResult, Error> {
        while self.step(Time::NEVER)?.is_some() {}
        let (tally, records) = self.engine.finish()?;
        records.summarise(tally, started)
    }
}
