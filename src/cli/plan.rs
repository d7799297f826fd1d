use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;

use super::options::{PlanFlags, RouterFlags};
use super::step_bar::StepBar;
use super::{Outcome, console};
use crate::check::plan::check;
use crate::geometry::{Constellation, generate};
use crate::input::Problem;
use crate::job::Watcher;
use crate::job::repair::RepairJob;
use crate::plan::write::{Notes, TARGETS, legend, mend, write, write_with};
use crate::plan::{ContactPlan, Format, ReadFlags};
use crate::report::wording::{HOUR, printable_json, span};
use crate::scenario::ccsds;
use crate::units::Time;

/// Check, convert, repair and generate contact plans
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  dtn-cosim plan check plan.json")]
pub enum Command {
    /// Count a plan's contacts, and warn of what is odd or what HDTN or ION would misread
    #[command(after_help = "Example:\n  dtn-cosim plan check global.ionrc")]
    Check {
        /// A contact plan, in any format
        plan: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        options: PlanFlags,
    },
    /// Print a plan in another format
    #[command(after_help = "Example:\n  dtn-cosim plan convert global.ionrc --to hdtn --mend > plan.json")]
    Convert {
        /// A contact plan, in any format
        plan: PathBuf,
        #[arg(long, value_name = "NAME", value_parser = target())]
        to: Format,
        /// Merge overlapping contacts, drop empty ones, and sort by time, as HDTN needs; for ion, also join
        /// those that touch
        #[arg(long)]
        mend: bool,
        #[command(flatten)]
        options: PlanFlags,
    },
    /// Print a plan with the same links, on which a router loses and delays fewer bundles
    #[command(
        after_help = "Example:\n  dtn-cosim plan repair plan.json --router path/to/hdtn-router > repaired.json\n\n\
        The changes, and what is left, go to standard error. The exit code is 1 if the router still loses bundles."
    )]
    Repair {
        /// A contact plan in any format, or a scenario, whose plan is repaired for its traffic
        plan: PathBuf,
        /// The router that is to follow the plan, such as path/to/hdtn-router[:cgr|:cmr]
        #[arg(long, value_name = "SPEC")]
        router: String,
        /// The format to print [default: the plan's own if it is one of these, and else hdtn]
        #[arg(long, value_name = "NAME", value_parser = target())]
        to: Option<Format>,
        /// Try the router on at most this many changed plans [default: 300, and fewer for a large plan]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
        trials: Option<u32>,
        /// Change nothing for a decision that makes bundles no later than this [default: 1ms]
        #[arg(long, value_name = "TIME", value_parser = Time::parse)]
        tolerance: Option<Time>,
        #[command(flatten)]
        router_options: RouterFlags,
        #[command(flatten)]
        options: PlanFlags,
    },
    /// Print the plan of satellites, ground stations and vehicles
    #[command(
        after_help = "Example:\n  dtn-cosim plan generate contact-plans/constellation-203.toml > plan.csv"
    )]
    Generate {
        /// A TOML file of satellites, ground stations, vehicles and terrain
        constellation: PathBuf,
        #[arg(long, value_name = "NAME", value_parser = target(), default_value = "csv")]
        to: Format,
    },
}

fn target() -> impl TypedValueParser<Value = Format> {
    let named = |name: String| {
        TARGETS.into_iter().find(|target| target.0 == name).map_or(Format::Csv, |target| target.1)
    };
    PossibleValuesParser::new(TARGETS.map(|(name, _)| name)).map(named)
}

fn load(path: &Path, flags: ReadFlags) -> Result<ContactPlan, Problem> {
    if path.is_dir() && ccsds::locate(path).is_ok() {
        let remedy = "`dtn-cosim init DIR --plan` writes a CCSDS folder out as a scenario and its plans";
        return Err(Problem::new(path.display(), "this is a folder, not a plan", remedy));
    }
    ContactPlan::load(path, &flags.read()?)
}

impl Command {
    pub fn execute(self, watcher: &Watcher) -> Outcome {
        match self {
            Self::Check { plan, json, options } => print_check(&load(&plan, options.into())?, json)?,
            Self::Convert { plan, to, mend: is_mended, options } => {
                let plan = load(&plan, options.into())?;
                console::warn(&plan.warnings);
                if let Some(origin) = plan.origin {
                    console::note(format!("times are written from 0, which is Unix time {origin}"));
                }
                let contacts = if is_mended { mend(&plan.contacts, to) } else { plan.contacts.clone() };
                if is_mended {
                    console::note(format!(
                        "--mend turned {} contacts into {}",
                        plan.contacts.len(),
                        contacts.len()
                    ));
                }
                print_plan(write_with(&contacts, &plan.confidences(), &plan.network.names, to))?;
            }
            Self::Repair { plan: path, router, to, trials, tolerance, router_options, options } => {
                let (plan_options, options, threads) =
                    (options.into(), router_options.into(), super::cores());
                let job =
                    RepairJob { path, plan_options, router, options, target: to, trials, tolerance, threads };
                let repaired = job.repair(watcher)?;
                console::print_file(&repaired.plan)?;
                console::print_aside(repaired.account);
                return Ok(!repaired.has_losses);
            }
            Self::Generate { constellation: path, to } => {
                let constellation = Constellation::load(&path)?;
                console::warn(&constellation.warnings);
                let nodes = constellation.satellites.len() + constellation.ground.stations.len();
                let progress = StepBar::new("node", nodes);
                let (contacts, names, warnings) = generate(&constellation, |name| progress.step(name))?;
                drop(progress);
                console::warn(&warnings);
                if contacts.is_empty() {
                    let remedy = "add a [[station]], [crosslinks] or [ground_links], widen their limits, or raise the antennas";
                    return Err(
                        Problem::new(path.display(), "no two nodes ever see each other", remedy).into()
                    );
                }
                print_plan(write(&contacts, &names, to))?;
            }
        }
        Ok(true)
    }
}

fn print_plan((text, notes): (String, Notes)) -> Result<(), Problem> {
    notes.lines().for_each(console::note);
    console::print(text)
}

fn print_check(plan: &ContactPlan, as_json: bool) -> Result<(), Problem> {
    let found = check(plan)?;
    let warnings = found
        .warnings
        .iter()
        .map(|warning| format!("{}: {}; {}", warning.place, warning.cause, warning.remedy));
    let names = &plan.network.names;
    if as_json {
        let document = json!({
            "format": plan.format.to_string(),
            "nodes": found.nodes,
            "contacts": found.contacts,
            "start_s": found.span.map(|(start, _)| start.as_secs_f64()),
            "end_s": found.span.map(|(_, end)| end.as_secs_f64()),
            "origin_unix_s": plan.origin.map(|origin| origin.as_secs_f64()),
            "names": names,
            "warnings": warnings.collect::<Vec<_>>(),
        });
        return console::print(printable_json(&document));
    }
    let mut text =
        format!("format     {}\nnodes      {}\ncontacts   {}\n", plan.format, found.nodes, found.contacts);
    text.extend(found.span.map(|(start, end)| {
        let by_the_clock = if end < HOUR { String::new() } else { format!(" ({})", span(start, end)) };
        format!("span       {start} s to {end} s{by_the_clock}\n")
    }));
    let date =
        plan.origin.and_then(|origin| chrono::DateTime::from_timestamp_micros((origin.0 / 1_000) as i64));
    text.extend(date.map(|date| format!("time 0     {date}\n")));
    text.extend((!names.is_empty()).then(|| format!("names      {}\n", legend(names))));
    text.extend(warnings.map(|warning| format!("warning    {warning}\n")));
    console::print(text)
}
