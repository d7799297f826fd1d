use std::path::PathBuf;

use crate::job::estimate::EstimateJob;

/// Bound what any router could deliver, or estimate how many calls are blocked, with no simulation
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim estimate scenario.toml --set node.0.storage=1GB")]
pub struct Args {
    /// The scenario's TOML file
    scenario: PathBuf,
    /// Print all the results as JSON
    #[arg(long)]
    json: bool,
    /// Write estimate.json into this folder
    #[arg(long, value_name = "DIR", conflicts_with = "json")]
    out: Option<PathBuf>,
    /// Use this seed in place of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Change a key of the scenario, such as call.0.erlangs=2
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Also simulate so many calls, to see how good the estimate of blocking is
    #[arg(long, value_name = "CALLS", value_parser = clap::value_parser!(u64).range(1_000..=1_000_000_000_000))]
    simulate: Option<u64>,
}

impl Args {
    pub fn job(self) -> EstimateJob {
        let Self { scenario, json, out, seed, settings, simulate } = self;
        EstimateJob { scenario, settings, seed, simulate, as_json: json, out }
    }
}
