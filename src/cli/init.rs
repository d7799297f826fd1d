use std::path::PathBuf;

use super::options::PlanFlags;
use crate::job::init::InitJob;

/// Write a commented scenario to start from, for your plan or with one of ours
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim init demo && dtn-cosim run demo/scenario.toml\n  \
    dtn-cosim init mine --plan contacts.json\n  \
    dtn-cosim init lab --plan contacts.json --configs configs/")]
pub struct Args {
    /// The folder to write into
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
    /// Write the scenario that `run` makes for this plan or CCSDS folder, with a copy of the plan unless DIR has it
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Write scenarios for the deployment of these configs, scripts or folders, with a copy of its files
    #[arg(long, value_name = "CONFIG", num_args = 1.., requires = "plan")]
    configs: Vec<PathBuf>,
    #[command(flatten)]
    plan_options: PlanFlags,
}

impl Args {
    pub fn job(self) -> InitJob {
        InitJob {
            folder: self.folder,
            plan: self.plan,
            configs: self.configs,
            plan_options: self.plan_options.into(),
        }
    }
}
