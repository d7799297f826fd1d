use std::path::PathBuf;

use super::options::{PlanFlags, RouterFlags, SlurmFlags};
use crate::job::validate::{MOST_RANDOM_PLANS, NEWEST_SUITE, Narrowing, Shard, ValidateJob};
use crate::router::spec_forms;
use crate::units::Time;

/// Find what a router does that loses or delays bundles
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim validate --router path/to/hdtn-router --out findings\n  \
    dtn-cosim validate --router path/to/hdtn-router --baseline baseline.json\n\n\
    A baseline gives the plans and every setting that the command line does not.")]
pub struct Args {
    /// Contact plans, or scenarios for what their routers are told [default: the built-in suite]
    #[arg(value_name = "PLAN")]
    plans: Vec<PathBuf>,
    #[arg(long, value_name = "SPEC", help = spec_forms())]
    router: String,
    /// Write findings.json and a witness of each finding into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Add so many random plans
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=MOST_RANDOM_PLANS))]
    random: Option<u64>,
    /// The seed of the random plans [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// A decision that makes bundles no later than this is no finding [default: 1ms]
    #[arg(long, value_name = "TIME", value_parser = Time::parse)]
    tolerance: Option<Time>,
    /// Use the cases and the checks of this version of the suite [default: the newest]
    #[arg(long, value_name = "VERSION", value_parser = clap::value_parser!(u32).range(1..=i64::from(NEWEST_SUITE)))]
    suite: Option<u32>,
    /// Write a JUnit XML report, with one test for each plan
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Fail only on findings that this baseline lacks, or has as less bad
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept all of this run's findings: write them as a baseline, and exit with 0
    #[arg(long, value_name = "FILE", conflicts_with = "shard")]
    write_baseline: Option<PathBuf>,
    #[command(flatten)]
    bounds: Bounds,
    #[command(flatten)]
    options: RouterFlags,
    #[command(flatten)]
    plan_options: PlanFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Bounding the work")]
struct Bounds {
    /// Judge only the decisions before this time
    #[arg(long, value_name = "TIME", value_parser = Time::parse)]
    until: Option<Time>,
    /// Run only this node's router; may be given several times
    #[arg(long = "node", id = "node", value_name = "NODE")]
    nodes: Vec<String>,
    /// Judge only the routes to this node; may be given several times
    #[arg(long = "destination", value_name = "NODE")]
    destinations: Vec<String>,
    /// Make at most so many witnesses, those of new findings first [default: all]
    #[arg(long, value_name = "N")]
    witnesses: Option<usize>,
    /// Do the K-th of N parts, for N jobs side by side
    #[arg(long, value_name = "K/N", value_parser = Shard::parse)]
    shard: Option<Shard>,
    /// Have Slurm run the routers, as job arrays
    #[arg(long, requires = "out")]
    slurm: bool,
    #[command(flatten)]
    slurm_options: SlurmFlags,
}

impl Args {
    pub fn job(self) -> ValidateJob {
        let Bounds { until, nodes, destinations, witnesses, shard, slurm, slurm_options } = self.bounds;
        ValidateJob {
            plans: self.plans,
            plan_options: self.plan_options.into(),
            router: self.router,
            options: self.options.into(),
            random: self.random,
            seed: self.seed,
            tolerance: self.tolerance,
            suite: self.suite,
            narrowing: Narrowing { until, nodes, destinations },
            witnesses,
            shard: shard.unwrap_or(Shard::WHOLE),
            slurm: slurm.then(|| slurm_options.into()),
            // A process and the thread that talks to it hand over with gaps, which others can fill.
            threads: 2 * super::cores(),
            out: self.out,
            junit: self.junit,
            baseline: self.baseline,
            write_baseline: self.write_baseline,
        }
    }
}
