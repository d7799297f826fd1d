use std::path::PathBuf;

use crate::cli::options::{PlanOptions, RouterOptions, SlurmOptions};
use crate::job::validate::{MOST_RANDOM_PLANS, NEWEST_SUITE, Shard};
use crate::units::Time;

/// Find what a router does that loses or delays bundles
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim validate --router path/to/hdtn-router --out findings\n  \
    dtn-cosim validate --router path/to/hdtn-router --baseline baseline.json\n\n\
    A baseline gives the plans and every setting that the command line does not.")]
pub struct Args {
    /// Contact plans, or scenarios for what their routers are told [default: the built-in suite]
    #[arg(value_name = "PLAN")]
    pub(super) plans: Vec<PathBuf>,
    /// An hdtn-router's PATH[:cgr|:cmr], ion:DIR, bundled[:ALGORITHM], builtin[:ALGORITHM] or exec:COMMAND
    #[arg(long, value_name = "SPEC")]
    pub(super) router: String,
    /// Write findings.json and a witness of each finding into this folder
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Add so many random plans
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=MOST_RANDOM_PLANS))]
    pub(super) random: Option<u64>,
    /// The seed of the random plans [default: 1]
    #[arg(long, value_name = "N")]
    pub(super) seed: Option<u64>,
    /// A decision that makes bundles no later than this is no finding [default: 1ms]
    #[arg(long, value_name = "TIME", value_parser = Time::parse)]
    pub(super) tolerance: Option<Time>,
    /// Use the cases and the checks of this version of the suite [default: the newest]
    #[arg(long, value_name = "VERSION", value_parser = clap::value_parser!(u32).range(1..=i64::from(NEWEST_SUITE)))]
    pub(super) suite: Option<u32>,
    /// Write a JUnit XML report, with one test for each plan
    #[arg(long, value_name = "FILE")]
    pub(super) junit: Option<PathBuf>,
    /// Fail only on findings that this baseline lacks, or has as less bad
    #[arg(long, value_name = "FILE")]
    pub(super) baseline: Option<PathBuf>,
    /// Accept all of this run's findings: write them as a baseline, and exit with 0
    #[arg(long, value_name = "FILE", conflicts_with = "shard")]
    pub(super) write_baseline: Option<PathBuf>,
    #[command(flatten)]
    pub(super) bounds: Bounds,
    #[command(flatten)]
    pub(super) options: RouterOptions,
    #[command(flatten)]
    pub(super) plan_options: PlanOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Bounding the work")]
pub(super) struct Bounds {
    /// Judge only the decisions before this time
    #[arg(long, value_name = "TIME", value_parser = Time::parse)]
    pub(super) until: Option<Time>,
    /// Run only this node's router; may be given several times
    #[arg(long = "node", id = "node", value_name = "NODE")]
    pub(super) nodes: Vec<String>,
    /// Judge only the routes to this node; may be given several times
    #[arg(long = "destination", value_name = "NODE")]
    pub(super) destinations: Vec<String>,
    /// Make at most so many witnesses, those of new findings first [default: all]
    #[arg(long, value_name = "N")]
    pub(super) witnesses: Option<usize>,
    /// Do the K-th of N parts, for N jobs side by side
    #[arg(long, value_name = "K/N", value_parser = Shard::parse)]
    pub(super) shard: Option<Shard>,
    /// Have Slurm run the routers, as job arrays
    #[arg(long, requires = "out")]
    pub(super) slurm: bool,
    #[command(flatten)]
    pub(super) slurm_options: SlurmOptions,
}
