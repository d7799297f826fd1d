use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use self_cell::self_cell;

use super::{Change, Options, Scenario};
use crate::input::Problem;
use crate::job::run::{ActiveRun, Audience, Listener, Run};
use crate::report::terminal::RunReport;
use crate::report::{OutputFolder, Summary, Timing};
use crate::router::Router;
use crate::scenario::Scenario as Checked;
use crate::sim::Coverage;
use crate::units::Time;
use crate::{Counts, Error};

/// `None` once it has finished.
type Unfinished<'a> = Option<ActiveRun<'a>>;

self_cell!(
    struct OwnedRun {
        owner: (Arc<Checked>, Arc<Router>),
        #[not_covariant]
        dependent: Unfinished,
    }
);

/// A run in simulated time that goes on only when it is stepped.
///
/// How it is stepped and looked at has no effect on its results. Dropping it stops its routers. Once a
/// step has failed, every later step gives the same error.
///
/// In a routing loop whose laps are counted rather than simulated one by one, a bundle stays where it
/// is until the last of those laps.
pub struct Simulation {
    // Declared first, so that the routers are stopped before their logs' folder is given up.
    run: Option<OwnedRun>,
    folder: Option<OutputFolder>,
    /// What changes are added to. The program's runs take none.
    recipe: Option<Scenario>,
    scenario: Arc<Checked>,
    router: Arc<Router>,
    coverage: Coverage,
    started: Instant,
    now: Time,
    counts: Counts,
    /// As they were just before `now`.
    earlier_counts: Counts,
    failure: Option<Error>,
}

impl Simulation {
    /// Checks the scenario, starts the routers that are needed, and runs all that happens at time 0.
    pub fn start(scenario: Scenario, options: &Options) -> Result<Self, Error> {
        let (started, checked, router) = (Instant::now(), scenario.check()?, options.router()?);
        let inputs: Vec<_> = checked.input_paths().chain([scenario.path()]).collect();
        let folder = options.out.as_deref().map(|out| OutputFolder::claim(out, &inputs)).transpose();
        let folder = folder.map_err(Error::of_output)?;
        let simulation = Self::of(checked.into(), router.into(), options.coverage, folder, started)?;
        Ok(Self { recipe: Some(scenario), ..simulation })
    }

    pub(crate) fn of(
        scenario: Arc<Checked>,
        router: Arc<Router>,
        coverage: Coverage,
        folder: Option<OutputFolder>,
        started: Instant,
    ) -> Result<Self, Error> {
        let mut simulation = Self::unstarted(scenario, router, coverage, folder, started);
        simulation.replay(Time::ZERO).map(|()| simulation)
    }

    /// One that writes no files and takes no injection.
    pub(crate) fn observed(
        scenario: Arc<Checked>,
        router: Arc<Router>,
        coverage: Coverage,
        listener: Listener<'static>,
    ) -> Result<Self, Error> {
        let mut simulation = Self::unstarted(scenario, router, coverage, None, Instant::now());
        simulation.begin(Audience::Program, Some(listener))?;
        simulation.advance(Time::ZERO).map(|()| simulation)
    }

    fn unstarted(
        scenario: Arc<Checked>,
        router: Arc<Router>,
        coverage: Coverage,
        folder: Option<OutputFolder>,
        started: Instant,
    ) -> Self {
        let (counts, earlier_counts) = Default::default();
        Self {
            run: None,
            folder,
            recipe: None,
            scenario,
            router,
            coverage,
            started,
            now: Time::ZERO,
            counts,
            earlier_counts,
            failure: None,
        }
    }

    /// The simulated time. All that happens up to and including this moment has happened.
    pub fn now(&self) -> Duration {
        self.now.duration()
    }

    /// The simulated time at which the scenario ends.
    pub fn duration(&self) -> Duration {
        self.scenario.duration.duration()
    }

    /// The bundles so far.
    pub fn totals(&self) -> Counts {
        self.counts
    }

    /// What is odd about the scenario and its plan, and what had to be changed for this router.
    pub fn warnings(&self) -> Vec<String> {
        let warnings = self.scenario.warnings.iter().cloned().chain(self.router.warnings_on(&self.scenario));
        warnings.map(|warning| warning.to_string()).chain(self.router.notes_on(&self.scenario.plan)).collect()
    }

    /// Goes on to the next moment at which something may happen, and gives that time. At the end it gives `None`.
    pub fn step(&mut self) -> Result<Option<Duration>, Error> {
        Ok(self.next_instant(Time::NEVER)?.map(Time::duration))
    }

    /// Runs all that happens up to and including `time`, or to the end if that comes first.
    ///
    /// A time that has passed is an error.
    pub fn step_until(&mut self, time: Duration) -> Result<(), Error> {
        let time = Time::of_duration(time);
        self.refuse_the_past("step_until", time)?;
        self.advance(time.min(self.scenario.duration))
    }

    /// Adds an outage, a bundle or a new plan, at the present time or later.
    ///
    /// The result is that of a scenario which had it from the start, to the byte. To make sure of that
    /// with routers that have run ahead, the simulation is run again up to the present, so an injection
    /// costs as much as all steps so far. [`Self::inject_all`] does that once for several changes, and
    /// [`Options::cache`] spares the real routers that a change does not concern.
    ///
    /// A node starts only a bundle that will fit its contact, and it knows of uploads for that. So a new plan
    /// that shortens or extends an open contact can change which bundle is on that link now.
    ///
    /// A change that is refused as bad input leaves the simulation as it was.
    pub fn inject(&mut self, change: impl Into<Change>) -> Result<(), Error> {
        self.inject_all([change.into()])
    }

    /// The same for several changes, which are all taken or all refused.
    pub fn inject_all(&mut self, changes: impl IntoIterator<Item = Change>) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let Some(mut recipe) = self.recipe.clone() else { return Ok(()) };
        let mut latest = Time::ZERO;
        for change in changes {
            self.refuse_the_past("inject", change.time())?;
            latest = latest.max(change.time());
            recipe = recipe.with(change);
        }
        let changed = recipe.check()?;
        self.check_successor(&changed, latest)?;
        let (now, past) = (self.now, self.earlier_counts);
        let former = std::mem::replace(&mut self.scenario, changed.into());
        let outcome = self.replay(now).and_then(|()| Ok(check_past(past, self.earlier_counts)?));
        match outcome {
            Ok(()) => self.recipe = Some(recipe),
            Err(Error::Input { .. }) => {
                self.scenario = former;
                self.replay(now)?;
            }
            Err(_) => {}
        }
        outcome
    }

    /// Runs to the end, stops the routers, and writes the outputs if there is a folder for them.
    pub fn finish(self) -> Result<Outcome, Error> {
        let (outcome, folder) = self.conclude()?;
        if let Some(mut folder) = folder {
            folder.publish().map_err(folder.problem()).map_err(Error::of_output)?;
        }
        Ok(outcome)
    }

    /// The same, but the outputs are only staged.
    pub(crate) fn conclude(mut self) -> Result<(Outcome, Option<OutputFolder>), Error> {
        self.advance(self.scenario.duration)?;
        let finish =
            |run: &mut OwnedRun| run.with_dependent_mut(|_, run| Some(run.take()?.finish(self.started)));
        let (summary, timing) =
            self.run.as_mut().and_then(finish).expect("a simulation that has not failed has a run")?;
        Ok((Outcome { summary, timing }, self.folder))
    }

    /// `other` is at the same moment.
    pub(crate) fn check_past_of(&self, other: &Self) -> Result<(), Problem> {
        check_past(self.earlier_counts, other.earlier_counts)
    }

    pub(crate) fn with_run<T>(&self, look: impl FnOnce(&Checked, &ActiveRun) -> T) -> Option<T> {
        self.run.as_ref()?.with_dependent(|(scenario, _), run| Some(look(scenario, run.as_ref()?)))
    }

    /// Starts afresh, and goes on to `time`.
    fn replay(&mut self, time: Time) -> Result<(), Error> {
        self.begin(Audience::Person, None)?;
        self.advance(time)
    }

    fn begin(&mut self, audience: Audience, listener: Option<Listener<'static>>) -> Result<(), Error> {
        (self.run, self.failure, self.now) = (None, None, Time::ZERO);
        (self.counts, self.earlier_counts) = Default::default();
        self.folder.iter_mut().for_each(OutputFolder::discard_staged);
        let run = OwnedRun::try_new((self.scenario.clone(), self.router.clone()), |(scenario, router)| {
            let place = self.folder.as_mut().map(|folder| (folder, ""));
            Run { scenario, router, coverage: self.coverage }
                .start(place, audience, listener.map(|it| it as Listener))
                .map(Some)
        });
        self.run = Some(run.inspect_err(|error| self.failure = Some(error.clone()))?);
        Ok(())
    }

    fn advance(&mut self, time: Time) -> Result<(), Error> {
        while self.next_instant(time)?.is_some() {}
        self.reach(time, self.counts);
        Ok(())
    }

    fn next_instant(&mut self, until: Time) -> Result<Option<Time>, Error> {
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

    fn refuse_the_past(&self, place: &str, time: Time) -> Result<(), Problem> {
        if time >= self.now {
            return Ok(());
        }
        let cause = format!("{time} s has passed: the simulation is at {} s", self.now);
        Err(Problem::new(place, cause, "give that time or a later one"))
    }

    /// Whether the run can go on as `changed`, whose last change is at `latest`.
    fn check_successor(&self, changed: &Checked, latest: Time) -> Result<(), Error> {
        if latest > changed.duration {
            let cause = format!("{latest} s is after the end of the scenario, at {} s", changed.duration);
            return Err(
                Problem::new("inject", cause, "give an earlier time, or set a longer `duration`").into()
            );
        }
        for known in self.scenario.inputs() {
            if !changed.inputs().any(|source| source.path == known.path && source.text == known.text) {
                let cause = "the file has changed since the simulation was started";
                return Err(
                    Problem::new(known.path.display(), cause, "write a new plan to a new file").into()
                );
            }
        }
        match self.router.inability(changed)? {
            Some(cause) => Err(Problem::new("inject", cause, "use a later release of HDTN").into()),
            None => Ok(()),
        }
    }
}

/// Of a run and of the same with a change, just before that.
fn check_past(before: Counts, after: Counts) -> Result<(), Problem> {
    let cause = "a scenario that had this from the start would have run otherwise before now";
    let remedy = "give the first plan every node, or add this to the scenario and start again";
    if before == after { Ok(()) } else { Err(Problem::new("inject", cause, remedy)) }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("now", &self.now())
            .field("totals", &self.counts)
            .finish_non_exhaustive()
    }
}

/// The result of a finished simulation. It prints as the summary of `dtn-cosim run`.
#[derive(Debug)]
pub struct Outcome {
    summary: Summary,
    timing: Timing,
}

impl Outcome {
    /// How the bundles ended.
    pub fn bundles(&self) -> Counts {
        self.summary.bundles
    }

    /// Of the bundles that were not delivered, those that had a route. The rest no router could have delivered.
    pub fn undelivered_with_a_route(&self) -> u64 {
        self.summary.undelivered_with_a_route()
    }

    /// Whether all that the scenario's `[expect]` asks for came true. It is true if there is none.
    pub fn passed(&self) -> bool {
        self.summary.expectations_held()
    }

    /// All of the result, as `summary.json` has it.
    pub fn summary_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self.summary))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        RunReport::new(&self.summary, &self.timing).fmt(f)
    }
}
