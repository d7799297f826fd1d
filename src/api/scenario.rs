use std::path::Path;

use super::{Change, Plan};
use crate::hdtn::config::ConfigFile;
use crate::input::Problem;
use crate::job::Error;
use crate::plan::ReadOptions;
use crate::scenario::{Recipe, Scenario as Checked, Unparsed};

/// What to simulate: a plan, its traffic, and whatever else a scenario file can say.
///
/// What is added here is checked by [`Simulation::start`](crate::Simulation::start).
#[derive(Clone, Debug)]
pub struct Scenario {
    start: Start,
    steps: Vec<Step>,
}

#[derive(Clone, Debug)]
enum Start {
    File(Unparsed),
    Plan(Plan),
}

#[derive(Clone, Debug)]
enum Step {
    /// A `KEY=VALUE` text.
    Setting(String),
    Change(Change),
}

impl Scenario {
    /// Reads a scenario file. A contact plan will do as well, and gets probe traffic between its nodes.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self { start: Start::File(Recipe::read_any(path.as_ref())?), steps: Vec::new() })
    }

    /// A scenario of `plan`, with no traffic yet.
    pub fn new(plan: Plan) -> Self {
        Self { start: Start::Plan(plan), steps: Vec::new() }
    }

    /// Adds a [`Bundle`](crate::Bundle), an [`Outage`](crate::Outage) or an [`Upload`](crate::Upload).
    pub fn with(mut self, change: impl Into<Change>) -> Self {
        self.steps.push(Step::Change(change.into()));
        self
    }

    /// Sets any key of a scenario file, as `--set` does. The value is TOML, or plain text.
    ///
    /// ```
    /// # use dtn_cosim::{Options, Scenario, Simulation};
    /// let scenario = Scenario::load("harness-configs/figure-8.toml")?
    ///     .set("duration", "2 min")
    ///     .set("traffic.+", "{ from = 1, to = 3, interval = 1, count = 5 }");
    /// let simulation = Simulation::start(scenario, &Options::new("builtin"))?;
    /// assert_eq!(simulation.duration().as_secs(), 120);
    /// assert_eq!(simulation.finish()?.bundles().created, 3 + 5);
    /// # Ok::<(), dtn_cosim::Error>(())
    /// ```
    pub fn set(mut self, key: &str, value: impl std::fmt::Display) -> Self {
        self.steps.push(Step::Setting(format!("{key}={value}")));
        self
    }

    /// Reads its plans anew, so that a file which has changed is noticed.
    pub(super) fn check(&self, config: &ConfigFile) -> Result<Checked, Problem> {
        let mut recipe = match &self.start {
            Start::File(text) => text.clone().into_recipe(&ReadOptions::default())?,
            Start::Plan(plan) => Recipe::of_plan("Scenario::new", plan.as_file(1)),
        };
        let mut plans = usize::from(matches!(self.start, Start::Plan(_)));
        for step in &self.steps {
            plans += usize::from(matches!(step, Step::Change(Change::Upload(_))));
            recipe = match step {
                Step::Setting(text) => recipe.with_settings(std::slice::from_ref(text))?,
                Step::Change(change) => recipe.with([change.typed(plans)]),
            };
        }
        recipe.with_hdtn_config(config).check()
    }
}
