use std::time::{Duration, Instant};

use super::options::{RouterOptions, ScenarioOptions, publish};
use super::progress::Progress;
use super::{Outcome, console, watch};
use crate::Error;
use crate::check::difference::{Trace, contrast};
use crate::check::probes;
use crate::input::Problem;
use crate::job::run::{Audience, Run};
use crate::report::stored::comparison::{ComparedRun, Comparison, label};
use crate::report::terminal::ComparisonReport;
use crate::report::{Slowdown, write_json};
use crate::router::Router;
use crate::scenario::Scenario;
use crate::sim::Coverage;
use crate::units::Time;

/// Quick rounds are noisy and cheap, so more of them are timed, for about this long.
const ROUNDS: [u32; 2] = [3, 25];
const TIMING_FOR: Duration = Duration::from_secs(10);

/// Run one scenario or plan under several routers, and show where they differ
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dtn-cosim compare scenario.toml --router ./hdtn-router:cgr --router ./hdtn-router:cmr"
)]
pub struct Args {
    /// Give it once for each router; the others are compared with the first
    #[arg(long = "router", value_name = "SPEC", required = true)]
    routers: Vec<String>,
    /// Time the routers in turn, and fail if one takes more than so many times as long as the first
    #[arg(long, value_name = "RATIO", value_parser = ratio)]
    max_slowdown: Option<f64>,
    #[command(flatten)]
    scenario: ScenarioOptions,
    #[command(flatten)]
    options: RouterOptions,
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|ratio: &f64| ratio.is_finite() && *ratio > 0.0)
        .ok_or("give a number above 0, such as 1.5")
}

impl Args {
    pub fn execute(self) -> Outcome {
        let (scenario, mut folder) = self.scenario.open()?;
        if self.routers.len() < 2 {
            return Err(Problem::new(
                "--router",
                "there is only one router to compare",
                "give --router again",
            )
            .into());
        }
        let coverage = self.scenario.coverage();
        if coverage == Coverage::AsNeeded && scenario.creations().next().is_none() {
            let cause =
                "the scenario creates no bundle, so no router would run and there is nothing to compare";
            let remedy = "give the plan itself for probe traffic, add [[traffic]], or compare the tables with --all-routers";
            return Err(Problem::new("compare", cause, remedy).into());
        }
        let mut routers =
            self.routers.iter().map(|spec| self.options.router(spec)).collect::<Result<Vec<_>, _>>()?;
        for router in &mut routers {
            // Their CPU time and memory are part of the result, so they must really run.
            (router.settings.cache, router.settings.run_ahead) = (None, true);
        }
        console::note_changes(&routers, &scenario);
        let progress = Progress::new("run", routers.len());
        let (mut runs, mut traces) = (Vec::new(), Vec::new());
        // One after another, so that each has the machine to itself.
        for (position, (spec, router)) in self.routers.iter().zip(&routers).enumerate() {
            let (mut trace, subfolder) =
                (Trace::new(&scenario.network, router.rounded_network(&scenario)), label(position) + "/");
            let place = folder.as_mut().map(|folder| (folder, &*subfolder));
            let run = Run { scenario: &scenario, router, coverage };
            let report = watch::while_running(&run, || {
                let started = Instant::now();
                run.start(place, Audience::Person, Some(Box::new(&mut trace)))?.finish(started)
            });
            let (summary, timing) = report.map_err(|error| error.noting(format!("router: {spec}")))?;
            progress.step(spec);
            trace.has_no_tables |= timing.routes_on_demand;
            runs.push(ComparedRun { router: spec.clone(), summary, timing, folder: label(position) });
            traces.push(trace);
        }
        drop(progress);

        let contrasts: Vec<_> =
            traces[1..].iter().map(|other| contrast(&scenario, coverage, [&traces[0], other])).collect();
        if scenario.expected_bundles > 0 && runs.iter().all(|run| run.summary.transmissions == 0) {
            let cause = "no bundle left its source under any router, so equal results say little";
            console::complain("warning", Problem::new("compare", cause, "`run` says what holds them up"));
        }
        let slowdown = self.max_slowdown.map(|limit| time_in_turn(&scenario, &routers, limit)).transpose()?;
        let comparison = Comparison::new(runs, &contrasts, slowdown);
        if let Some(folder) = &mut folder {
            folder
                .create("compare.json")
                .and_then(|mut file| write_json(&mut file, &comparison))
                .map_err(folder.problem())?;
        }
        publish(folder, ComparisonReport(&comparison, &contrasts).to_string())?;
        Ok(comparison.passed())
    }
}

/// Every node's router runs, so that all do the same work, and one at a time.
fn time_in_turn(scenario: &Scenario, routers: &[Router], limit: f64) -> Result<Slowdown, Error> {
    let (started, network) = (Instant::now(), &scenario.network);
    let mut slowdown = Slowdown { limit, rounds: 0, best_s: vec![0.0; routers.len()] };
    let mut best = vec![vec![Time::NEVER; routers.len()]; network.nodes.len()];
    while slowdown.rounds < ROUNDS[0] || (slowdown.rounds < ROUNDS[1] && started.elapsed() < TIMING_FOR) {
        slowdown.rounds += 1;
        if slowdown.rounds <= ROUNDS[0] {
            console::note(&format!(
                "timing the routers, round {} of at least {}",
                slowdown.rounds, ROUNDS[0]
            ));
        }
        for (node, best) in best.iter_mut().enumerate() {
            for (router, best) in routers.iter().zip(best) {
                let probes = || {
                    probes::moments(
                        scenario,
                        node,
                        &Vec::from_iter(0..network.nodes.len()),
                        scenario.duration,
                    )
                };
                let transcript =
                    router.transcript(scenario, node, network.nodes.clone(), scenario.duration, probes)?;
                *best = transcript.speed.total.min(*best);
            }
        }
    }
    for (position, total) in slowdown.best_s.iter_mut().enumerate() {
        *total = best.iter().map(|of_node| of_node[position].as_secs_f64()).sum();
    }
    Ok(slowdown)
}
