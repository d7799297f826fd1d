use std::path::{Path, PathBuf};
use std::time::Instant;

use super::{Outcome, console};
use crate::input::Problem;
use crate::report::OutputFolder;
use crate::report::terminal::RunReport;
use crate::router::RouterSpec;
use crate::runner::Run;
use crate::scenario::Scenario;
use crate::sim::Coverage;

/// Simulate a scenario
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim run scenario.toml --router path/to/hdtn-router:cmr --out out")]
pub struct Args {
    /// The scenario's TOML file
    scenario: PathBuf,
    /// An hdtn-router's PATH[:cgr|:cmr], bundled[:ALGORITHM] or builtin[:ALGORITHM] [default: the
    /// scenario's, or bundled:cgr]
    #[arg(long, value_name = "SPEC")]
    router: Option<String>,
    /// Write the results and the routers' logs into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Use this seed in place of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Change a key of the scenario, such as traffic.0.size=2000
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Run every node's router, for every destination, to the end of the duration
    #[arg(long)]
    all_routers: bool,
    /// Use no stored answers of routers (none are stored, so this always holds)
    #[arg(long)]
    no_cache: bool,
}

impl Args {
    pub fn execute(mut self) -> Outcome {
        let started = Instant::now();
        self.settings.extend(self.seed.map(|seed| format!("seed={seed}")));
        let scenario = Scenario::load(&self.scenario, &self.settings);
        // Claimed even if the scenario is bad, so that an earlier result does not pass for this one's.
        let plan = scenario.as_ref().map_or_else(
            |_| self.scenario.with_file_name("plan.json"),
            |scenario| scenario.plan.source.path.clone(),
        );
        let out = self.out.as_deref().filter(|out| scenario.is_ok() || OutputFolder::is_ours(out));
        let folder = out.map(|out| OutputFolder::claim(out, &[&self.scenario, &plan])).transpose();
        let (scenario, mut folder) = (scenario?, folder?);
        let router = self.router(&scenario)?;
        for warning in &scenario.warnings {
            console::complain("warning", warning);
        }

        let coverage = if self.all_routers { Coverage::AllRouters } else { Coverage::AsNeeded };
        let (summary, timing) =
            Run { scenario: &scenario, router: &router, coverage }.report(folder.as_mut(), started)?;
        let mut text = RunReport(&summary, &timing).to_string();
        if let Some(folder) = folder {
            text += &format!("outputs    {}\n", folder.path().display());
            let problem = folder.problem();
            folder.publish().map_err(problem)?;
        }
        console::print(text)?;
        Ok(summary.expectations_held())
    }

    fn router(&self, scenario: &Scenario) -> Result<RouterSpec, Problem> {
        match (&self.router, &scenario.router) {
            (Some(spec), _) => RouterSpec::parse(spec, Path::new(""), "--router"),
            (None, Some(key)) => RouterSpec::parse(&key.spec.clone()?, &key.folder, &key.place),
            (None, None) => Ok(RouterSpec::default()),
        }
    }
}
