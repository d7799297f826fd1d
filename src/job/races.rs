//! `races`: runs a scenario on whole nodes under many orders of threads, and groups the outcomes.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rayon::prelude::*;

use super::run::{Run, RunResult};
use super::{Conclusion, Error, Job, RouterOptions, ScenarioInput, Watcher, pool};
use crate::host::Fault;
use crate::input::{Problem, excerpt};
use crate::report::FORMAT_VERSION;
use crate::report::stored::races::{Outcome, Races};
use crate::report::terminal::{RacesReport, program_end};
use crate::router::Router;
use crate::scenario::{Change, Scenario};
use crate::sim::Coverage;

pub struct RacesJob {
    pub input: ScenarioInput,
    /// A spec that takes the place of the scenario's.
    pub router: Option<String>,
    pub options: RouterOptions,
    pub seeds: u64,
    pub threads: usize,
}

/// What two runs must share to have one outcome. Times are no part of it.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    has_failed: bool,
    facts: Vec<String>,
    /// Each program's name, and the lines that it has printed, in no order.
    lines: Vec<(String, Vec<String>)>,
}

impl Likeness {
    fn of(scenario: &Scenario, result: Result<RunResult, Error>) -> Result<Self, Error> {
        let RunResult { summary, programs, .. } = match result {
            Ok(result) => result,
            Err(ref error @ Error::Router { node: Some(node), ref cause, ref evidence, .. }) => {
                let who = match error.fault() {
                    Some(Fault::OfProgram(name, _)) => format!("the program {name:?} on node {node}"),
                    _ => format!("node {node}"),
                };
                let facts =
                    [format!("{who} fails: {cause}")].into_iter().chain(evidence.first().cloned()).collect();
                return Ok(Self { has_failed: true, facts, lines: Vec::new() });
            }
            Err(error) => return Err(error),
        };
        let mut facts = vec![summary.bundles.words()];
        facts.extend(BTreeSet::from_iter(
            summary.node_faults.iter().map(|it| format!("node {} has the fault {}", it.node, it.kind.name())),
        ));
        facts.extend(
            summary
                .programs
                .iter()
                .map(|it| format!("{:?} on node {} {}", it.name, it.node, program_end(it))),
        );
        facts.extend(
            summary
                .expectations
                .iter()
                .filter(|it| !it.held)
                .map(|it| format!("{} fails: expected {}", it.key, it.expected)),
        );
        let lines = scenario.programs.iter().zip(programs).map(|(program, end)| {
            let mut lines = Vec::from_iter(String::from_utf8_lossy(&end.output).lines().map(str::to_owned));
            lines.sort();
            (program.name.clone(), lines)
        });
        let has_crashed = summary.programs.iter().any(|it| it.has_crashed());
        Ok(Self { has_failed: has_crashed || !summary.expectations_held(), facts, lines: lines.collect() })
    }

    /// For each program whose output differs from the other's, a line that shows that.
    fn telling_lines(&self, other: &Self) -> Vec<String> {
        let pairs = self.lines.iter().zip(&other.lines).filter(|(ours, theirs)| ours != theirs);
        let words = pairs.map(|((name, ours), (_, theirs))| {
            match ours.iter().find(|line| theirs.binary_search(line).is_err()) {
                Some(line) => format!("{name:?} prints `{}`", excerpt(line)),
                None => format!("{name:?} prints {} lines", ours.len()),
            }
        });
        words.collect()
    }
}

fn run(scenario: &Scenario, router: &Router, coverage: Coverage, order: u64) -> Result<RunResult, Error> {
    let (scenario, router) = (&scenario.changed([Change::thread_order(order)])?, &router.twin());
    Run { scenario, router, coverage }.result()
}

impl Job for RacesJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let (scenario, mut folder) = self.input.open(&self.options, watcher)?;
        let router = self.options.router(&scenario.recipe.router(self.router.as_deref())?, watcher)?;
        if router.engine().is_none() {
            let cause =
                format!("under {} there are no whole nodes, and so no threads to put in order", router.kind);
            return Err(Problem::new("--router", cause, "give whole:path/to/hdtn-one-process").into());
        }
        let (scenario, coverage) = (router.adapted(&scenario)?.unwrap_or(scenario), self.input.coverage);
        watcher.tell(&router.admit(&scenario)?);
        let (step, mut quiet) = (watcher.progress.count("seed", self.seeds as usize), router.twin());
        quiet.settings.supervision.discards_logs = true;
        let observe = |order| {
            Likeness::of(&scenario, run(&scenario, &quiet, coverage, order))
                .inspect(|_| step(&format!("thread_order = {order}")))
        };
        let all: Vec<_> = pool(self.threads, "races")?
            .install(|| (1..=self.seeds).into_par_iter().map(observe).collect::<Result<_, _>>())?;
        drop(step);
        let mut groups = IndexMap::<_, Vec<u64>>::new();
        all.into_iter()
            .zip(1..)
            .for_each(|(likeness, order)| groups.entry(likeness).or_default().push(order));
        groups.sort_by(|_, one, _, other| other.len().cmp(&one.len()));
        let mut finished = groups.keys().filter(|it| !it.lines.is_empty());
        let usual = [finished.next(), finished.next()];
        let outcome = |(likeness, seeds): (&Likeness, &Vec<u64>)| {
            let other = usual.into_iter().flatten().find(|&it| it != likeness);
            let facts =
                [likeness.facts.clone(), other.map(|it| likeness.telling_lines(it)).unwrap_or_default()]
                    .concat();
            // This run keeps the log of a process that fails.
            let failure =
                likeness.has_failed.then(|| run(&scenario, &router, coverage, seeds[0]).err()).flatten();
            let (command, failure) =
                (self.command(&router, seeds[0]), failure.map(|error| error.to_string()));
            Outcome { failed: likeness.has_failed, facts, failure, command, seeds: seeds.clone() }
        };
        let mut outcomes = Vec::from_iter(groups.iter().map(outcome));
        outcomes.sort_by_key(|outcome| !outcome.failed);
        let passed = outcomes.iter().all(|outcome| !outcome.failed);
        let races = Races {
            format_version: FORMAT_VERSION,
            router: router.spec(),
            seeds: self.seeds,
            passed,
            outcomes,
        };
        folder.iter_mut().try_for_each(|folder| folder.write_json("races.json", &races))?;
        Conclusion::new(RacesReport(&races).to_string(), passed).published(folder, watcher)
    }
}

impl RacesJob {
    /// The command that runs the scenario under one order.
    fn command(&self, router: &Router, order: u64) -> String {
        let ScenarioInput { path, plan_options, settings, seed, coverage, .. } = &self.input;
        let mut words = vec!["dtn-cosim".to_owned(), "run".to_owned(), path.display().to_string()];
        words.extend(self.options.flags(router));
        words.extend(plan_options.0.iter().flat_map(|(name, value)| [format!("--{name}"), value.clone()]));
        words.extend(seed.iter().flat_map(|seed| ["--seed".to_owned(), seed.to_string()]));
        words.extend((*coverage == Coverage::AllRouters).then(|| "--all-routers".to_owned()));
        let settings = settings.iter().cloned().chain([format!("thread_order={order}")]);
        words.extend(settings.flat_map(|setting| ["--set".to_owned(), setting]));
        shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default()
    }
}
