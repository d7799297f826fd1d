use std::fmt;

use std::time::{Duration, Instant};

use super::{Change, Options, Scenario};
use crate::input::Problem;
use crate::job::run::{RunResult, Stepper};
use crate::report::terminal::RunReport;
use crate::report::{OutputFolder, Summary, Timing};
use crate::scenario::Scenario as Checked;
use crate::units::Time;
use crate::{Counts, Error};

/// A run in simulated time that goes on only when it is stepped.
///
/// How it is stepped and looked at has no effect on its results. Dropping it stops its routers. Once a
/// step has failed, every later step gives the same error.
///
/// In a routing loop whose laps are counted rather than simulated one by one, a bundle stays where it
/// is until the last of those laps.
pub struct Simulation {
    pub(super) run: Stepper,
    /// The scenario that injected changes are added to.
    scenario: Scenario,
    started: Instant,
}

impl Simulation {
    /// Checks the scenario, starts the routers that are needed, and runs all that happens at time 0.
    pub fn start(scenario: Scenario, options: &Options) -> Result<Self, Error> {
        let (started, checked) = (Instant::now(), scenario.check(&options.routers.hdtn_config()?)?);
        let (router, inputs) =
            (options.router()?, Vec::from_iter(checked.input_paths().chain([checked.recipe.path()])));
        let folder = options.out.as_deref().map(|out| OutputFolder::claim(out, &inputs)).transpose();
        let folder = folder.map_err(Error::of_output)?;
        let checked = router.adapted(&checked)?.unwrap_or(checked);
        let mut run = Stepper::new(checked.into(), router.into(), options.coverage, folder);
        run.restart(None, Time::ZERO).map(|()| Self { run, scenario, started })
    }

    /// The simulated time. All that happens up to and including this moment has happened.
    pub fn now(&self) -> Duration {
        self.run.now.duration()
    }

    /// The simulated time at which the scenario ends.
    pub fn duration(&self) -> Duration {
        self.run.scenario.duration.duration()
    }

    /// The bundles so far.
    pub fn totals(&self) -> Counts {
        self.run.counts
    }

    /// What is odd about the scenario and its plan, and what had to be changed for this router.
    pub fn warnings(&self) -> Vec<String> {
        self.run.remarks()
    }

    /// Goes on to the next moment at which something may happen, and gives that time. At the end it gives `None`.
    pub fn step(&mut self) -> Result<Option<Duration>, Error> {
        Ok(self.run.step(Time::NEVER)?.map(Time::duration))
    }

    /// Runs all that happens up to and including `time`, or to the end if that comes first.
    ///
    /// A time that has passed is an error.
    pub fn step_until(&mut self, time: Duration) -> Result<(), Error> {
        let time = Time::of_duration(time);
        self.refuse_the_past("step_until", time)?;
        self.run.advance(time.min(self.run.scenario.duration))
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

    /// Injects several changes, which are all taken or all refused.
    pub fn inject_all(&mut self, changes: impl IntoIterator<Item = Change>) -> Result<(), Error> {
        self.run.failure.clone().map_or(Ok(()), Err)?;
        let (mut scenario, mut latest) = (self.scenario.clone(), Time::ZERO);
        for change in changes {
            self.refuse_the_past("inject", change.time())?;
            latest = latest.max(change.time());
            scenario = scenario.with(change);
        }
        let changed = scenario.check(&self.run.scenario.shared_hdtn_config().file)?;
        let changed = self.run.router.adapted(&changed)?.unwrap_or(changed);
        self.check_successor(&changed, latest)?;
        let (now, past) = (self.run.now, self.run.earlier_counts);
        let former = std::mem::replace(&mut self.run.scenario, changed.into());
        let outcome = self.run.restart(None, now).and_then(|()| Ok(self.run.check_past(past)?));
        match outcome {
            Ok(()) => self.scenario = scenario,
            Err(Error::Input { .. }) => {
                self.run.scenario = former;
                self.run.restart(None, now)?;
            }
            Err(_) => {}
        }
        outcome
    }

    /// Runs to the end, stops the routers, and writes the outputs if there is a folder for them.
    pub fn finish(self) -> Result<Outcome, Error> {
        let RunResult { summary, timing, .. } = self.run.finish(self.started)?;
        Ok(Outcome { summary, timing })
    }

    fn refuse_the_past(&self, place: &str, time: Time) -> Result<(), Problem> {
        if time >= self.run.now {
            return Ok(());
        }
        let cause = format!("{time} s has passed: the simulation is at {} s", self.run.now);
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
        for known in self.run.scenario.inputs() {
            if !changed.inputs().any(|source| source.path == known.path && source.text == known.text) {
                let cause = "the file has changed since the simulation was started";
                return Err(
                    Problem::new(known.path.display(), cause, "write a new plan to a new file").into()
                );
            }
        }
        match self.run.router.inability(changed)? {
            Some(cause) => Err(Problem::new("inject", cause, "use a later release of HDTN").into()),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("now", &self.now())
            .field("totals", &self.run.counts)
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

    /// How many bundles had a route and were not delivered. The rest no router could have delivered.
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
