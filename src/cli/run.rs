use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::options::{RouterOptions, ScenarioOptions, publish};
use super::{Outcome, console, watch};
use crate::Simulation;
use crate::job::run::Run;
use crate::router::RouterSpec;

/// Simulate a scenario, or probe traffic on a plan
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim run scenario.toml --router path/to/hdtn-router:cmr --out out")]
pub struct Args {
    /// An hdtn-router's PATH[:cgr|:cmr], ion:DIR, bundled[:ALGORITHM], builtin[:ALGORITHM] or exec:COMMAND
    /// [default: the scenario's, or bundled:cgr]
    #[arg(long, value_name = "SPEC")]
    router: Option<String>,
    /// Run every router on the wall clock, to check what simulated time gives
    #[arg(long)]
    real_time: bool,
    #[command(flatten)]
    scenario: ScenarioOptions,
    #[command(flatten)]
    options: RouterOptions,
}

impl Args {
    pub fn execute(self) -> Outcome {
        let started = Instant::now();
        let (scenario, folder) = self.scenario.open()?;
        let mut router = self.options.apply(match (&self.router, &scenario.router) {
            (Some(spec), _) => RouterSpec::parse(spec, Path::new(""), "--router")?,
            (None, Some(key)) => RouterSpec::parse(&key.spec.clone()?, &key.folder, &key.place)?,
            (None, None) => RouterSpec::default(),
        })?;
        (router.settings.real_time, router.settings.run_ahead) = (self.real_time, true);
        console::note_changes([&router], &scenario);
        let (scenario, router, coverage) = (Arc::new(scenario), Arc::new(router), self.scenario.coverage());
        let (outcome, folder) =
            watch::while_running(&Run { scenario: &scenario, router: &router, coverage }, || {
                let mut simulation =
                    Simulation::of(scenario.clone(), router.clone(), coverage, folder, started)?;
                while simulation.step()?.is_some() {}
                simulation.conclude()
            })?;
        publish(folder, outcome.to_string())?;
        Ok(outcome.passed())
    }
}
