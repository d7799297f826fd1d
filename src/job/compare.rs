//! `compare`: one scenario under several routers, and where they part ways.

use std::time::{Duration, Instant};

use super::run::{Audience, Destination, Run, RunResult};
use super::validate::whole_transcript;
use super::{Conclusion, Error, Job, RouterOptions, ScenarioInput, Watcher};
use crate::check::difference::{Trace, contrast};

use crate::input::{Problem, Remarks};
use crate::report::Slowdown;
use crate::report::stored::comparison::{ComparedRun, Comparison, label};
use crate::report::stored::told::write_remarks;
use crate::report::terminal::ComparisonReport;
use crate::router::Router;
use crate::scenario::{RouterKey, Scenario};
use crate::sim::Coverage;
use crate::units::Time;

/// Quick rounds are noisy and cheap, so more of them are timed, for about this long.
const ROUNDS: [u32; 2] = [3, 25];
const TIMING_FOR: Duration = Duration::from_secs(10);

pub struct CompareJob {
    pub input: ScenarioInput,
    /// The routers' specs. The others are compared with the first.
    pub routers: Vec<String>,
    pub options: RouterOptions,
    /// How many times as long as the first a router may take, if they are to be timed.
    pub max_slowdown: Option<f64>,
}

impl Job for CompareJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let (scenario, mut folder) = self.input.open(&self.options, watcher)?;
        if self.routers.len() < 2 {
            let cause = "there is only one router to compare";
            return Err(Problem::new("--router", cause, "give --router again").into());
        }
        let coverage = self.input.coverage;
        if coverage == Coverage::AsNeeded
            && scenario.creations().next().is_none()
            && scenario.programs.is_empty()
        {
            let cause =
                "the scenario creates no bundle, so no router would run and there is nothing to compare";
            let remedy = "give the plan itself for probe traffic, add [[traffic]], or compare the tables with --all-routers";
            return Err(Problem::new("compare", cause, remedy).into());
        }
        let (mut routers, mut adapted, mut remarks) = (Vec::new(), Vec::new(), Remarks::default());
        for spec in &self.routers {
            let mut router = self.options.router(&RouterKey::of_flag("--router", spec), watcher)?;
            // Their CPU time and memory are part of the result, so they must really run.
            (router.settings.cache, router.settings.run_ahead) = (None, true);
            let own = router.adapted(&scenario)?;
            if own.is_some() && self.max_slowdown.is_some() {
                let cause = format!("this times routers alone, and {spec} is a whole node");
                return Err(
                    Problem::new("--max-slowdown", cause, "give the hdtn-router of the same build").into()
                );
            }
            remarks.add(router.admit(own.as_ref().unwrap_or(&scenario))?);
            adapted.push(own);
            routers.push(router);
        }
        watcher.tell(&remarks);
        // A router that is not there must not cost the runs of those before it.
        for (spec, router) in self.routers.iter().zip(&routers) {
            let presence = router.check_presence(&router.settings, &scenario.shared_hdtn_config().file);
            presence.map_err(|failure| Error::from(failure).noting(format!("router: {spec}")))?;
        }
        let step = watcher.progress.count("run", routers.len());
        let (mut runs, mut traces) = (Vec::new(), Vec::new());
        // One after another, so that each has the machine to itself.
        for (position, (spec, router)) in self.routers.iter().zip(&routers).enumerate() {
            let (mut trace, subfolder) =
                (Trace::new(&scenario.network, router.rounded_network(&scenario)), label(position) + "/");
            let destination =
                folder.as_mut().map(|folder| Destination { prefix: &subfolder, ..Destination::of(folder) });
            let scenario = adapted[position].as_ref().unwrap_or(&scenario);
            let (run, started) = (Run { scenario, router, coverage }, Instant::now());
            let result = run.followed_by(watcher, || {
                run.start(destination, Audience::Person, Some(Box::new(&mut trace)))?.finish(started)
            });
            let RunResult { summary, timing, .. } =
                result.map_err(|error| error.noting(format!("router: {spec}")))?;
            step(spec);
            trace.has_no_tables |= timing.routes_on_demand;
            runs.push(ComparedRun { router: spec.clone(), summary, timing, folder: label(position) });
            traces.push(trace);
        }
        drop(step);

        let contrasts: Vec<_> =
            traces[1..].iter().map(|other| contrast(&scenario, coverage, [&traces[0], other])).collect();
        if scenario.expected_bundles > 0 && runs.iter().all(|run| run.summary.transmissions == 0) {
            let cause = "no bundle left its source under any router, so equal results say little";
            let warning = Problem::new("compare", cause, "`run` says what holds them up");
            watcher.progress.warn(&warning);
            remarks.warnings.push(warning);
        }
        let slowdown =
            self.max_slowdown.map(|limit| time_in_turn(&scenario, &routers, limit, watcher)).transpose()?;
        let comparison = Comparison::new(runs, contrasts, slowdown);
        if let Some(folder) = &mut folder {
            write_remarks(folder, "", &remarks).map_err(folder.problem())?;
            folder.write_json("compare.json", &comparison)?;
        }
        Conclusion::new(ComparisonReport(&comparison).to_string(), comparison.passed())
            .published(folder, watcher)
    }
}

/// Every node's router runs, so that all do the same work, and one at a time.
fn time_in_turn(
    scenario: &Scenario,
    routers: &[Router],
    limit: f64,
    watcher: &Watcher,
) -> Result<Slowdown, Error> {
    let (started, network) = (Instant::now(), &scenario.network);
    let mut slowdown = Slowdown { limit, rounds: 0, best_s: vec![0.0; routers.len()] };
    let mut best = vec![vec![Time::NEVER; routers.len()]; network.nodes.len()];
    while slowdown.rounds < ROUNDS[0] || (slowdown.rounds < ROUNDS[1] && started.elapsed() < TIMING_FOR) {
        slowdown.rounds += 1;
        if slowdown.rounds <= ROUNDS[0] {
            watcher
                .progress
                .note(&format!("timing the routers, round {} of at least {}", slowdown.rounds, ROUNDS[0]));
        }
        for (node, best) in best.iter_mut().enumerate() {
            for (router, best) in routers.iter().zip(best) {
                let transcript = whole_transcript(scenario, node, router)?;
                *best = transcript.speed.total.min(*best);
            }
        }
    }
    for (position, total) in slowdown.best_s.iter_mut().enumerate() {
        *total = best.iter().map(|of_node| of_node[position].as_secs_f64()).sum();
    }
    Ok(slowdown)
}
