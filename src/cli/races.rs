use super::options::{RouterFlags, ScenarioFlags};
use crate::job::races::RacesJob;

/// Run whole nodes under many orders of their threads, and group the outcomes
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dtn-cosim races scenario.toml --router whole:path/to/hdtn-one-process --seeds 200"
)]
pub struct Args {
    /// whole:PATH[:cgr|:cmr] [default: the scenario's]
    #[arg(long, value_name = "SPEC")]
    router: Option<String>,
    /// Try each thread_order from 1 to this
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u64).range(1..=100_000))]
    seeds: u64,
    #[command(flatten)]
    scenario: ScenarioFlags,
    #[command(flatten)]
    options: RouterFlags,
}

impl Args {
    pub fn job(self) -> RacesJob {
        let Self { router, seeds, scenario, options } = self;
        RacesJob { input: scenario.into(), router, options: options.into(), seeds, threads: super::cores() }
    }
}
