use std::path::Path;
use std::sync::Arc;

use super::plan::Origin;
use super::{Change, Plan};
use crate::Error;
use crate::input::{Problem, Source};
use crate::plan::{ContactPlan, ReadOptions};
use crate::scenario::Scenario as Checked;

/// What to simulate: a plan, its traffic, and whatever else a scenario file can say.
///
/// What is added here is checked by [`Simulation::start`](crate::Simulation::start).
#[derive(Clone, Debug)]
pub struct Scenario {
    source: Source,
    /// As for `--set`.
    settings: Vec<String>,
    /// The plans that no file has, under made-up names.
    plans: Vec<Source>,
}

impl Scenario {
    /// Reads a scenario file. A contact plan will do as well, and gets probe traffic between its nodes.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self { source: Checked::read_source(path.as_ref())?, settings: Vec::new(), plans: Vec::new() })
    }

    /// A scenario of `plan`, with no traffic yet.
    pub fn new(plan: Plan) -> Self {
        let mut plans = Vec::new();
        let text = format!("plan = {}\n", name_plan(plan, &mut plans));
        Self { source: Source::new("Scenario::new", text), settings: Vec::new(), plans }
    }

    /// Adds a [`Bundle`](crate::Bundle), an [`Outage`](crate::Outage) or an [`Upload`](crate::Upload).
    pub fn with(mut self, change: impl Into<Change>) -> Self {
        self.settings.push(change.into().setting(|plan| name_plan(plan, &mut self.plans)));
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
        self.settings.push(format!("{key}={value}"));
        self
    }

    pub(super) fn path(&self) -> &Path {
        &self.source.path
    }

    pub(super) fn check(&self) -> Result<Checked, Problem> {
        let load = |path: &Path, options: &ReadOptions| {
            match self.plans.iter().find(|plan| path.ends_with(&plan.path)) {
                Some(plan) => ContactPlan::parse(plan.clone(), options),
                None => ContactPlan::load(path, options),
            }
            .map(Arc::new)
        };
        // A fault in one of these would otherwise be reported as a missing file.
        for plan in &self.plans {
            ContactPlan::parse(plan.clone(), &ReadOptions::default())?;
        }
        Checked::parse_or_probe(self.source.clone(), &ReadOptions::default(), &self.settings, &load)
    }
}

/// Its path, in TOML.
fn name_plan(plan: Plan, plans: &mut Vec<Source>) -> String {
    let path = match plan.0 {
        Origin::File(path) => path.display().to_string(),
        Origin::Csv(text) => {
            let name = format!("Plan::new #{}.csv", plans.len() + 1);
            plans.push(Source::new(&name, text));
            name
        }
    };
    toml::Value::from(path).to_string()
}
