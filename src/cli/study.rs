use std::path::PathBuf;

use super::options::{RouterFlags, VenueFlags};
use crate::job::study::StudyJob;

/// Sweep a scenario's keys, with replications and their statistics
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim study study.toml --out out\n  \
    dtn-cosim study study.toml --out out --slurm --partition short --time 1:00:00")]
pub struct Args {
    /// The study's TOML file
    study: PathBuf,
    /// Write the results into this folder, and go on from the runs that it has
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Do so many runs of each point, in place of the study file's number
    #[arg(long, value_name = "N")]
    replications: Option<u64>,
    /// Use this router in place of the scenario's
    #[arg(long, value_name = "SPEC")]
    router: Option<String>,
    /// Change a key of the scenario at every point, such as traffic.0.size=2000
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    #[command(flatten)]
    venue: VenueFlags,
    #[command(flatten)]
    options: RouterFlags,
}

impl Args {
    pub fn job(self) -> StudyJob {
        let Self { study, out, replications, router, settings, venue, options } = self;
        StudyJob { study, out, replications, router, settings, venue: venue.into(), options: options.into() }
    }
}
