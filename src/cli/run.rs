use std::path::Path;
use std::time::Instant;

use super::options::{RouterOptions, ScenarioOptions, publish};
use super::{Outcome, console, watch};
use crate::report::terminal::RunReport;
use crate::router::RouterSpec;
use crate::runner::Run;

/// Simulate a scenario, or probe traffic on a plan
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim run scenario.toml --router path/to/hdtn-router:cmr --out out")]
pub struct Args {
    /// An hdtn-router's PATH[:cgr|:cmr], bundled[:ALGORITHM], builtin[:ALGORITHM] or exec:COMMAND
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
        let (scenario, mut folder) = self.scenario.open()?;
        let mut router = self.options.apply(match (&self.router, &scenario.router) {
            (Some(spec), _) => RouterSpec::parse(spec, Path::new(""), "--router")?,
            (None, Some(key)) => RouterSpec::parse(&key.spec.clone()?, &key.folder, &key.place)?,
            (None, None) => RouterSpec::default(),
        })?;
        (router.settings.real_time, router.settings.run_ahead) = (self.real_time, true);
        console::note_changes(&router, &scenario);
        let run = Run { scenario: &scenario, router: &router, coverage: self.scenario.coverage() };
        let (summary, timing) = watch::while_running(&run, || {
            run.report_in_full(folder.as_mut().map(|folder| (folder, "")), started, &mut ())
        })?;
        publish(folder, RunReport(&summary, &timing).to_string())?;
        Ok(summary.expectations_held())
    }
}
