//! The command line: one file for each command.

mod compare;
mod console;
mod history;
mod options;
mod plan;
mod progress;
mod run;
mod validate;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::Error;
use crate::router;
use crate::sim::router::RouterFailure;

const EXIT_CODES: &str = "\
Example:
  dtn-cosim run scenario.toml --router path/to/hdtn-router --out out

Exit codes:
  0  it ran, and every check held
  1  it ran, and a check failed
  2  bad input or usage
  3  a router failed: it would not start, died, hung or sent nonsense";

/// Simulates delay-tolerant networks, with real HDTN routers in simulated time.
#[derive(Parser)]
#[command(name = "dtn-cosim", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Validate(validate::Args),
    Compare(compare::Args),
    #[command(subcommand)]
    Plan(plan::Command),
    History(history::Args),
    #[command(name = router::SERVE_COMMAND, hide = true)]
    Serve,
}

/// Whether every check held.
type Outcome = Result<bool, Error>;

pub fn main() -> ExitCode {
    match execute(Cli::parse().command) {
        Ok(held) => ExitCode::from(u8::from(!held)),
        Err(error) => {
            console::complain("error", &error);
            ExitCode::from(error.exit_code())
        }
    }
}

fn execute(command: Command) -> Outcome {
    router::clean_up_on_signals().map_err(RouterFailure::new)?;
    match command {
        Command::Run(args) => args.execute(),
        Command::Validate(args) => args.execute(),
        Command::Compare(args) => args.execute(),
        Command::Plan(command) => command.execute(),
        Command::History(args) => args.execute(),
        Command::Serve => Ok(router::serve().map(|()| true).map_err(RouterFailure::new)?),
    }
}
