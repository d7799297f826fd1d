use std::path::PathBuf;

use super::options::{RouterFlags, ScenarioFlags};
use crate::job::emulate::EmulateJob;

/// Run a scenario on whole HDTN nodes on the wall clock, and compare that with its simulation
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dtn-cosim emulate scenario.toml --hdtn path/to/hdtn-one-process --out real"
)]
pub struct Args {
    /// An hdtn-one-process's PATH[:cgr|:cmr]
    #[arg(long, value_name = "PATH", required_unless_present = "export")]
    hdtn: Option<String>,
    /// The router of the simulation [default: the hdtn-router beside hdtn-one-process]
    #[arg(long, value_name = "SPEC")]
    router: Option<String>,
    /// Write each node's config and the plan for a lab into this folder, and run nothing
    #[arg(long, value_name = "DIR", conflicts_with = "out")]
    export: Option<PathBuf>,
    /// Write each link's packets to pcap/ in --out
    #[arg(long, requires = "out")]
    pcap: bool,
    #[command(flatten)]
    scenario: ScenarioFlags,
    #[command(flatten)]
    options: RouterFlags,
}

impl Args {
    pub fn job(self) -> EmulateJob {
        let Self { hdtn, router, export, pcap, scenario, options } = self;
        EmulateJob {
            input: scenario.into(),
            hdtn,
            router,
            export,
            keeps_packets: pcap,
            options: options.into(),
        }
    }
}
