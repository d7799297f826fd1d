use super::options::{RouterFlags, ScenarioFlags};
use crate::job::run::RunJob;
use crate::router::spec_forms;
use crate::router::whole::Debugging;
use crate::units::Time;

/// Simulate a scenario, or probe traffic on a plan
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim run scenario.toml --router path/to/hdtn-router:cmr --out out")]
pub struct Args {
    #[arg(long, value_name = "SPEC", help = spec_forms() + " [default: the scenario's, or bundled:cgr]")]
    router: Option<String>,
    /// Run every router on the wall clock, to check what simulated time gives
    #[arg(long)]
    real_time: bool,
    /// Write each link's packets to pcap/ in --out; it needs whole nodes
    #[arg(long, requires = "out")]
    pcap: bool,
    /// Hold this whole node, or the program of this name, for a debugger where it crashes or deadlocks
    #[arg(long, value_name = "NODE|PROGRAM")]
    debug: Option<String>,
    /// Hold it at this simulated time too
    #[arg(long, value_name = "TIME", requires = "debug", value_parser = Time::parse)]
    debug_at: Option<Time>,
    #[command(flatten)]
    scenario: ScenarioFlags,
    #[command(flatten)]
    options: RouterFlags,
}

impl Args {
    pub fn job(self) -> RunJob {
        let Self { router, real_time, pcap, debug, debug_at, scenario, options } = self;
        let debugging = debug.map(|name| Debugging { name, time: debug_at.unwrap_or(Time::NEVER) });
        RunJob {
            input: scenario.into(),
            router,
            options: options.into(),
            real_time,
            keeps_packets: pcap,
            debugging,
        }
    }
}
