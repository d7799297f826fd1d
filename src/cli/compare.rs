use std::path::PathBuf;

use super::options::{RouterFlags, ScenarioFlags};
use super::{Outcome, conclude};
use crate::check::judge::Rules;
use crate::input::Problem;
use crate::job::Watcher;
use crate::job::change::ChangeJob;
use crate::job::compare::CompareJob;
use crate::units::Time;

/// Run one scenario or plan under several routers, or two under one, and show where they differ
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dtn-cosim compare scenario.toml --router ./hdtn-router:cgr --router ./hdtn-router:cmr\n  \
    dtn-cosim compare new-plan.json --against old-plan.json --router ./hdtn-router"
)]
pub struct Args {
    /// Give it once for each router; the others are compared with the first
    #[arg(long = "router", value_name = "SPEC", required_unless_present = "against")]
    routers: Vec<String>,
    /// Time the routers in turn, and fail if one takes more than so many times as long as the first
    #[arg(long, value_name = "RATIO", value_parser = ratio, conflicts_with = "against")]
    max_slowdown: Option<f64>,
    #[command(flatten)]
    scenario: ScenarioFlags,
    #[command(flatten)]
    change: ChangeFlags,
    #[command(flatten)]
    options: RouterFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "A changed plan or scenario")]
struct ChangeFlags {
    /// Give a verdict on SCENARIO beside this older scenario or plan, under one router
    #[arg(long, value_name = "OLD")]
    against: Option<PathBuf>,
    /// A flow whose mean latency moves by no more than this has not changed [default: 1ms]
    #[arg(long, value_name = "TIME", value_parser = Time::parse, requires = "against")]
    tolerance: Option<Time>,
    /// Exit with 0 on a mixed result whose totals are better
    #[arg(long, requires = "against")]
    accept_mixed: bool,
    /// Write a short summary for a merge request
    #[arg(long, value_name = "FILE", requires = "against")]
    markdown: Option<PathBuf>,
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|ratio: &f64| ratio.is_finite() && *ratio > 0.0)
        .ok_or("give a number above 0, such as 1.5")
}

impl Args {
    pub fn execute(self, watcher: &Watcher) -> Outcome {
        let Self { mut routers, max_slowdown, scenario, change, options } = self;
        let (input, options) = (scenario.into(), options.into());
        let ChangeFlags { against: Some(old), tolerance, accept_mixed, markdown } = change else {
            return conclude(CompareJob { input, routers, options, max_slowdown }, watcher);
        };
        if routers.len() > 1 {
            let cause = "it compares two inputs under one router, and --router is given several times";
            return Err(Problem::new("--against", cause, "give one router").into());
        }
        let (router, tolerance) = (routers.pop(), tolerance.unwrap_or(Rules::default().tolerance));
        conclude(
            ChangeJob { input, old, router, options, tolerance, accepts_mixed: accept_mixed, markdown },
            watcher,
        )
    }
}
