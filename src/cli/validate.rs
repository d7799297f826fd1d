use std::path::PathBuf;

use super::options::{PlanFlags, RouterFlags, SlurmFlags};
use super::{Outcome, console};
use crate::input::Problem;
use crate::job::Watcher;
use crate::job::validate::{
    Against, MOST_RANDOM_PLANS, NEWEST_NETWORKS, NEWEST_SUITE, Narrowing, Shard, ValidateJob, case_names,
    is_whole, network_names,
};
use crate::router::spec_forms;
use crate::units::Time;

/// Find what a router does that loses or delays bundles
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim validate --router path/to/hdtn-router --out findings\n  \
    dtn-cosim validate --router path/to/hdtn-router --baseline baseline.json\n  \
    dtn-cosim validate --router branch/hdtn-router --against main/hdtn-router --out verdict\n\n\
    A baseline gives the plans and every setting that the command line does not.")]
pub struct Args {
    /// Contact plans, or scenarios for what their routers are told [default: the built-in suite]
    #[arg(value_name = "PLAN")]
    plans: Vec<PathBuf>,
    #[arg(long, value_name = "SPEC", help = spec_forms(), required_unless_present = "list_cases")]
    router: Option<String>,
    /// Write findings.json and a witness of each finding into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Add so many random plans
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=MOST_RANDOM_PLANS))]
    random: Option<u64>,
    /// Draw so many stretched cases, or networks for whole nodes [default: 64 or 16 with the suite, and otherwise 0]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=MOST_RANDOM_PLANS))]
    budget: Option<u64>,
    /// Run only this case, and write it into --out as a scenario; may be given several times
    #[arg(long = "case", value_name = "NAME")]
    cases: Vec<String>,
    /// Print the names of the suite's cases, or with --router whole:PATH of its networks, and run nothing
    #[arg(long, conflicts_with_all = ["plans", "out", "random", "budget", "cases", "seed", "tolerance", "junit", "markdown", "bisect", "baseline", "write_baseline", "Comparison", "Bounds", "RouterFlags", "PlanFlags"])]
    list_cases: bool,
    /// The seed of the random plans and the drawn cases [default: 1]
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
    /// Write a short summary for a merge request
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// For `git bisect run`: exit with 125 if the router will not start, and with 128 if nothing could be judged
    #[arg(long, conflicts_with = "write_baseline")]
    bisect: bool,
    /// Fail only on findings that this baseline lacks, or has as less bad
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept all of this run's findings: write them as a baseline, and exit with 0
    #[arg(long, value_name = "FILE", conflicts_with = "shard")]
    write_baseline: Option<PathBuf>,
    #[command(flatten)]
    comparison: Comparison,
    #[command(flatten)]
    bounds: Bounds,
    #[command(flatten)]
    options: RouterFlags,
    #[command(flatten)]
    plan_options: PlanFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Comparing two routers")]
struct Comparison {
    /// Say whether the router is the same as this one, better, worse or mixed
    #[arg(long, value_name = "SPEC", conflicts_with_all = ["baseline", "write_baseline", "slurm"])]
    against: Option<String>,
    /// Exit with 0 on a mixed result whose totals are better
    #[arg(long, requires = "against")]
    accept_mixed: bool,
    /// More than so many times the other's CPU time on a plan is a slowdown [default: 3, and none for whole nodes]
    #[arg(long, value_name = "RATIO", requires = "against", value_parser = ratio)]
    max_slowdown: Option<f64>,
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&ratio| ratio >= 1.5).ok_or("give a number from 1.5, since less may be noise")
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
    pub fn execute(self, watcher: &Watcher) -> Outcome {
        if !self.list_cases {
            return super::conclude(self.job(), watcher);
        }
        let names = if self.router.as_deref().is_some_and(is_whole) {
            if self.suite > Some(NEWEST_NETWORKS) {
                let cause = format!("the suite of `whole:` has only versions 1 to {NEWEST_NETWORKS}");
                return Err(Problem::new("--suite", cause, "leave it out").into());
            }
            network_names(self.suite.unwrap_or(NEWEST_NETWORKS))
        } else {
            case_names(self.suite.unwrap_or(NEWEST_SUITE))
        };
        console::print(names.join("\n") + "\n")?;
        Ok(true)
    }

    fn job(self) -> ValidateJob {
        let Comparison { against, accept_mixed: accepts_mixed, max_slowdown } = self.comparison;
        let Bounds { until, nodes, destinations, witnesses, shard, slurm, slurm_options } = self.bounds;
        ValidateJob {
            plans: self.plans,
            plan_options: self.plan_options.into(),
            router: self.router.unwrap_or_default(),
            against: against.map(|router| Against { router, accepts_mixed, max_slowdown }),
            budget: self.budget,
            cases: self.cases,
            bisect: self.bisect,
            markdown: self.markdown,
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
