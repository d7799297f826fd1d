//! The command line: one file for each command.

mod cache;
mod compare;
mod config;
mod console;
mod doctor;
mod emulate;
mod estimate;
mod explain;
mod graph;
mod history;
mod init;
mod options;
mod plan;
mod races;
#[cfg(test)]
mod reference;
mod report;
mod run;
mod run_bar;
mod serve;
mod step_bar;
mod stress;
mod study;
mod validate;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, Parser, Subcommand};

use crate::host::{self, Cancellation, memory};
use crate::input::Problem;
use crate::job::{Error, Job, Watcher, claim_folder};
use crate::report::wording::printable_json;
use crate::report::{junit, markdown};
use crate::router;
use crate::sim::router::RouterFailure;

const EXIT_CODES: &str = "\
Example:
  dtn-cosim run scenario.toml --router path/to/hdtn-router --out out

Exit codes:
  0  it ran, and every check passed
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
    Serve(serve::Args),
    Validate(Box<validate::Args>),
    Compare(compare::Args),
    Emulate(emulate::Args),
    Races(races::Args),
    Stress(stress::Args),
    Study(study::Args),
    Estimate(estimate::Args),
    #[command(subcommand)]
    Plan(plan::Command),
    #[command(subcommand)]
    Config(config::Command),
    Report(report::Args),
    Explain(explain::Args),
    #[command(subcommand)]
    Graph(graph::Command),
    History(history::Args),
    #[command(subcommand)]
    Cache(cache::Command),
    Doctor(doctor::Args),
    Init(init::Args),
    /// Print the JSON Schema of scenarios, for editors
    #[command(after_help = "Example:\n  dtn-cosim schema > scenario.schema.json")]
    Schema,
    /// Print completions for a shell
    #[command(after_help = "Example:\n  source <(dtn-cosim completions bash)")]
    Completions {
        /// The shell that is to read them
        shell: clap_complete::Shell,
    },
    /// Write a man page for each command
    #[command(after_help = "Example:\n  dtn-cosim man ~/.local/share/man/man1")]
    Man {
        /// The folder to write them into
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    #[command(name = router::SERVE_COMMAND, hide = true)]
    BundledRouter,
    #[command(name = host::GUARD_COMMAND, hide = true)]
    Guard,
}

pub use memory::Allocator;

/// Whether every check passed.
type Outcome = Result<bool, Error>;

/// The `dtn-cosim` program.
pub fn main() -> ExitCode {
    let cli = Cli::try_parse().unwrap_or_else(|error| {
        if error.use_stderr() {
            mark_outputs_as_failed();
            if std::env::args_os().any(|word| word == "--bisect") {
                let _ = error.print();
                std::process::exit(crate::job::validate::BISECT_ABORT.into());
            }
        }
        error.exit()
    });
    let watcher = Watcher { progress: Arc::new(console::Console), cancellation: Cancellation::default() };
    let outcome = execute(cli.command, &watcher);
    // The signal that has cancelled the job is about to end the program.
    while watcher.cancellation.is_cancelled() {
        std::thread::park();
    }
    host::guard().dismiss();
    match outcome {
        Ok(held) => ExitCode::from(u8::from(!held)),
        Err(error) => {
            console::complain("error", &error);
            ExitCode::from(error.exit_code())
        }
    }
}

/// Marks the outputs after a usage error, so that what an earlier command wrote does not pass for this one's.
fn mark_outputs_as_failed() {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    let path_after = |flag: &str| {
        let separate = words.iter().skip_while(|&word| word != flag).nth(1).map(PathBuf::from);
        let joined = words.iter().find_map(|word| word.to_str()?.strip_prefix(flag)?.strip_prefix('='));
        separate.or(joined.map(PathBuf::from))
    };
    let _ = claim_folder(path_after("--out").as_deref(), &[], false);
    let error = Problem::new("validate", "its command line is wrong", "see the job's log");
    if let Some(summary) = path_after("--markdown").filter(|summary| summary.is_file()) {
        let _ = markdown::write(&summary, markdown::of_error(&error));
    }
    if let Some(report) = path_after("--junit").filter(|report| report.is_file()) {
        let _ = junit::write(&report, || junit::of_error(&error, ""));
    }
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn conclude(job: impl Job, watcher: &Watcher) -> Outcome {
    let conclusion = watcher.run(job)?;
    console::print(conclusion.report)?;
    conclusion.verdict
}

fn execute(command: Command, watcher: &Watcher) -> Outcome {
    if !matches!(command, Command::BundledRouter | Command::Guard) {
        host::enable_guard(watcher.cancellation.clone()).map_err(RouterFailure::new)?;
        memory::watch();
        host::end_with_caller();
    }
    match command {
        Command::Run(args) => conclude(args.job(), watcher),
        Command::Serve(args) => args.execute(watcher),
        Command::Validate(args) => args.execute(watcher),
        Command::Compare(args) => args.execute(watcher),
        Command::Emulate(args) => conclude(args.job(), watcher),
        Command::Races(args) => conclude(args.job(), watcher),
        Command::Stress(args) => conclude(args.job(), watcher),
        Command::Study(args) => conclude(args.job(), watcher),
        Command::Estimate(args) => conclude(args.job(), watcher),
        Command::Plan(command) => command.execute(watcher),
        Command::Config(command) => conclude(command.job(), watcher),
        Command::Report(args) => args.execute(),
        Command::Explain(args) => args.execute(),
        Command::Graph(command) => command.execute(),
        Command::History(args) => args.execute(),
        Command::Cache(command) => command.execute(),
        Command::Doctor(args) => conclude(args.job(), watcher),
        Command::Init(args) => conclude(args.job(), watcher),
        Command::Schema => Ok(console::print(printable_json(&crate::scenario::schema())).map(|()| true)?),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "dtn-cosim", &mut script);
            Ok(std::io::stdout().write_all(&script).map(|()| true).map_err(console::output_problem)?)
        }
        Command::Man { folder } => {
            let written = std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder));
            written.map_err(Problem::cannot("write man pages", folder.display(), "give another folder"))?;
            Ok(console::print(format!("man pages  {}\n", folder.display())).map(|()| true)?)
        }
        Command::Guard => {
            host::keep_guard();
            Ok(true)
        }
        Command::BundledRouter => Ok(router::serve().map(|()| true).map_err(RouterFailure::new)?),
    }
}
