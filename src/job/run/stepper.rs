//! A run that owns its scenario and its router, and goes on only when it is stepped.

use std::sync::Arc;
use std::time::Instant;

use self_cell::self_cell;

use super::{ActiveRun, Audience, Destination, Listener, Run, RunResult};
use crate::check::totals::Counts;
use crate::input::Problem;
use crate::job::{Error, publish};
use crate::report::OutputFolder;
use crate::router::Router;
use crate::scenario::Scenario;
use crate::sim::{Coverage, Observable};
use crate::units::Time;

type Unfinished<'a> = Option<ActiveRun<'a>>;

self_cell!(
    struct OwnedRun {
        owner: (Arc<Scenario>, Arc<Router>),
        #[not_covariant]
        dependent: Unfinished,
    }
);

/// Once a step has failed, every later one gives the same error.
pub struct Stepper {
    // Declared first, so that the routers are stopped before their logs' folder is given up.
    run: Option<OwnedRun>,
    folder: Option<OutputFolder>,
    pub scenario: Arc<Scenario>,
    pub router: Arc<Router>,
    coverage: Coverage,
    /// All that happens up to and including this moment has happened.
    pub now: Time,
    pub counts: Counts,
    /// The counts as they were just before `now`.
    pub earlier_counts: Counts,
    pub failure: Option<Error>,
}

impl Stepper {
    /// Starts nothing before [`Self::restart`].
    pub fn new(
        scenario: Arc<Scenario>,
        router: Arc<Router>,
        coverage: Coverage,
        folder: Option<OutputFolder>,
    ) -> Self {
        let (run, now, counts, earlier_counts, failure) = Default::default();
        Self { run, folder, scenario, router, coverage, now, counts, earlier_counts, failure }
    }

    /// Starts afresh, and goes on to `time`. A run that has a listener of its own gets no advice.
    pub fn restart(&mut self, listener: Option<Listener<'static>>, time: Time) -> Result<(), Error> {
        (self.run, self.failure, self.now, self.counts, self.earlier_counts) = Default::default();
        self.folder.iter_mut().for_each(OutputFolder::discard_staged);
        let audience = if listener.is_some() { Audience::Program } else { Audience::Person };
        let run = OwnedRun::try_new((self.scenario.clone(), self.router.clone()), |(scenario, router)| {
            let (run, destination) = (
                Run { scenario, router, coverage: self.coverage },
                self.folder.as_mut().map(Destination::of),
            );
            run.start(destination, audience, listener.map(|it| it as Listener)).map(Some)
        });
        self.run = Some(run.inspect_err(|error| self.failure = Some(error.clone()))?);
        self.advance(time)
    }

    /// Runs all that happens up to and including `time`.
    pub fn advance(&mut self, time: Time) -> Result<(), Error> {
        while self.step(time)?.is_some() {}
        self.reach(time, self.counts);
        Ok(())
    }

    /// Runs the next instant and gives its time, unless there is none by `until`.
    pub fn step(&mut self, until: Time) -> Result<Option<Time>, Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let step = |run: &mut ActiveRun| Ok(run.step(until)?.map(|time| (time, run.counts())));
        let stepped =
            self.run.as_mut().and_then(|run| run.with_dependent_mut(|_, run| run.as_mut().map(step)));
        let instant =
            stepped.unwrap_or(Ok(None)).inspect_err(|error: &Error| self.failure = Some(error.clone()))?;
        instant.inspect(|&(time, counts)| self.reach(time, counts));
        Ok(instant.map(|(time, _)| time))
    }

    fn reach(&mut self, time: Time, counts: Counts) {
        if time > self.now {
            (self.now, self.earlier_counts) = (time, self.counts);
        }
        self.counts = counts;
    }

    /// Looks at the nodes. A run that could not be started gives the default.
    pub fn look<T: Default>(&self, look: impl FnOnce(&dyn Observable) -> T) -> T {
        let seen =
            self.run.as_ref().and_then(|run| run.with_dependent(|_, run| run.as_ref()?.nodes().map(look)));
        seen.unwrap_or_default()
    }

    /// What is odd about the scenario and its plan, and what had to be changed for this router.
    pub fn remarks(&self) -> Vec<String> {
        let remarks = self.router.admit(&self.scenario).unwrap_or_default();
        remarks.warnings.iter().map(Problem::to_string).chain(remarks.notes).collect()
    }

    /// Fails if a change has altered the past, in which the run without it had these counts.
    pub fn check_past(&self, unchanged: Counts) -> Result<(), Problem> {
        let cause = "a scenario that had this from the start would have run otherwise before now";
        let remedy = "give the first plan every node, or add this to the scenario and start again";
        if self.earlier_counts == unchanged { Ok(()) } else { Err(Problem::new("inject", cause, remedy)) }
    }

    /// Runs to the end, stops the routers, and writes the outputs if there is a folder for them.
    pub fn finish(mut self, started: Instant) -> Result<RunResult, Error> {
        self.advance(self.scenario.duration)?;
        let finish = |run: &mut OwnedRun| run.with_dependent_mut(|_, run| Some(run.take()?.finish(started)));
        let result = self.run.as_mut().and_then(finish).expect("a run that has not failed is there")?;
        self.folder.iter_mut().try_for_each(publish).map_err(Error::of_output)?;
        Ok(result)
    }
}
