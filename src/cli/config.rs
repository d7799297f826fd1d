use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::options::PlanFlags;
use crate::hdtn::Dialect;
use crate::job::config_check::ConfigCheckJob;

const RELEASES: [&str; 11] =
    ["1.0", "1.0.0", "1.1", "1.1.0", "1.2", "1.2.0", "1.2.1", "1.3", "1.3.0", "1.3.1", "2.0"];

/// Check the configs of HDTN's nodes
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  dtn-cosim config check plan.json configs/")]
pub enum Command {
    /// Find what will keep a deployment's nodes from starting, or its links from working
    #[command(after_help = "Example:\n  dtn-cosim config check plan.json configs/")]
    Check {
        /// The contact plan, in any format
        plan: PathBuf,
        /// A node's or an application's config, a BPSec policy, a script that starts HDTN, or a folder of those
        #[arg(value_name = "CONFIG", required = true)]
        configs: Vec<PathBuf>,
        /// The release of HDTN that is to read them
        #[arg(long, value_name = "VERSION", default_value = "1.3.1", value_parser = PossibleValuesParser::new(RELEASES.into_iter().chain(["2.0.0"])).map(|it| Dialect::of_version(&it)))]
        release: Dialect,
        /// Print JSON
        #[arg(long)]
        json: bool,
        /// Write a JUnit report, with a test for each config
        #[arg(long, value_name = "FILE")]
        junit: Option<PathBuf>,
        #[command(flatten)]
        options: PlanFlags,
    },
}

impl Command {
    pub fn job(self) -> ConfigCheckJob {
        let Self::Check { plan, configs, release, json, junit, options } = self;
        ConfigCheckJob { plan, plan_options: options.into(), configs, release, is_json: json, junit }
    }
}
