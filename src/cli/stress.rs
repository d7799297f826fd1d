use super::options::{RouterFlags, ScenarioFlags, VenueFlags};
use crate::job::stress::{Extent, StressJob};
use crate::units::Time;

/// Lose each contact, link and node in turn, and rank what that costs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim stress scenario.toml --router path/to/hdtn-router --out out")]
pub struct Args {
    /// Use this router in place of the scenario's
    #[arg(long, value_name = "SPEC")]
    router: Option<String>,
    /// How late each node starts in its turn
    #[arg(long, value_name = "TIME", default_value = "3s", value_parser = above_0)]
    late: Time,
    /// Also lose up to so many pairs of contacts
    #[arg(long, value_name = "BUDGET", default_value_t = 0)]
    pairs: usize,
    /// Find each flow's chance of being on time from so many seeds [default: 200 with [[slip]] or [[clock]], else 0]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=1_000_000))]
    draws: Option<u64>,
    /// A bundle is on time within this, and within its lifetime and what [expect] allows
    #[arg(long, value_name = "TIME", value_parser = Time::parse)]
    deadline: Option<Time>,
    /// Find the margins of the critical passes even in a plan of over 100 contacts
    #[arg(long)]
    margins: bool,
    /// Fail if any single failure breaks [expect]
    #[arg(long)]
    must_survive: bool,
    /// Write so many of the worst rows out as scenarios, or all [default: 10]
    #[arg(long, value_name = "N", requires = "out", value_parser = count)]
    scenarios: Option<usize>,
    #[command(flatten)]
    scenario: ScenarioFlags,
    #[command(flatten)]
    venue: VenueFlags,
    #[command(flatten)]
    options: RouterFlags,
}

fn above_0(text: &str) -> Result<Time, &'static str> {
    Time::parse(text).ok().filter(|&time| time > Time::ZERO).ok_or("give a time above 0, such as 3s")
}

fn count(text: &str) -> Result<usize, &'static str> {
    if text == "all" { Ok(usize::MAX) } else { text.parse().or(Err("give a number, or all")) }
}

impl Args {
    pub fn job(self) -> StressJob {
        let Self {
            router,
            late,
            pairs,
            draws,
            deadline,
            margins,
            must_survive,
            scenarios,
            scenario,
            venue,
            options,
        } = self;
        StressJob {
            input: scenario.into(),
            router,
            options: options.into(),
            extent: Extent { late, pairs, draws, has_margins: margins, deadline },
            scenarios: scenarios.unwrap_or(10),
            must_survive,
            venue: venue.into(),
        }
    }
}
