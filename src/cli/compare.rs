use super::options::{RouterFlags, ScenarioFlags};
use crate::job::compare::CompareJob;

/// Run one scenario or plan under several routers, and show where they differ
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dtn-cosim compare scenario.toml --router ./hdtn-router:cgr --router ./hdtn-router:cmr"
)]
pub struct Args {
    /// Give it once for each router; the others are compared with the first
    #[arg(long = "router", value_name = "SPEC", required = true)]
    routers: Vec<String>,
    /// Time the routers in turn, and fail if one takes more than so many times as long as the first
    #[arg(long, value_name = "RATIO", value_parser = ratio)]
    max_slowdown: Option<f64>,
    #[command(flatten)]
    scenario: ScenarioFlags,
    #[command(flatten)]
    options: RouterFlags,
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|ratio: &f64| ratio.is_finite() && *ratio > 0.0)
        .ok_or("give a number above 0, such as 1.5")
}

impl Args {
    pub fn job(self) -> CompareJob {
        let Self { routers, max_slowdown, scenario, options } = self;
        CompareJob { input: scenario.into(), routers, options: options.into(), max_slowdown }
    }
}
