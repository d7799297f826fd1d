//! A run's folder.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use super::comparison::label;
use super::{FolderKind, damaged, read_json, told};
use crate::check::statistics::Statistics;
use crate::input::Problem;
use crate::plan::Network;
use crate::report::router_names::{short_name, short_names};
use crate::report::{Summary, Timing, history_file};
use crate::router::kind_of;
use crate::scenario::{Recipe, RouterKey, Sampling, Scenario};
use crate::sim::history::{BundleId, Event, History, Hop};
use crate::units::NodeId;

/// Begins to show work of so many steps, each of them one of what is named, and gives what hears of each step.
pub type ShowProgress = fn(&'static str, usize) -> Box<dyn Fn(&str)>;

/// The bundles and transmissions from which reading a history takes long enough to show progress.
const LONG_HISTORY: u64 = 500_000;
const STEPS_SHOWN: u64 = 10;

pub struct StoredRun {
    pub scenario: Scenario,
    pub summary: Summary,
    pub timing: Timing,
    /// The links as the routers were told of them, if their plan was rounded.
    pub rounded: Option<Network>,
    /// The router's spec and version.
    pub router: String,
    /// A short name for the router.
    pub name: String,
    /// The path from the page's folder to the run's.
    pub prefix: String,
    folder: PathBuf,
    progress: ShowProgress,
}

impl StoredRun {
    pub fn open(folder: &Path, progress: ShowProgress) -> Result<Self, Problem> {
        let other = |cause, remedy: &str| Err(Problem::new(folder.display(), cause, remedy));
        match FolderKind::of(folder)? {
            FolderKind::Run => {}
            FolderKind::Comparison => {
                let remedy = format!("give one router's folder, such as {}", folder.join("1").display());
                return other("this is a comparison of several runs", &remedy);
            }
            FolderKind::Validation | FolderKind::Verdict => {
                return other("this is a validation, not a run", "`run` a witness with --out, and give that");
            }
            FolderKind::Stress => {
                return other(
                    "this is a stress test, not a run",
                    "`run` one of the scenarios in its inputs/ with --out",
                );
            }
            FolderKind::Study => return other("this is a study, not a run", "`run` one point with --out"),
        }
        let summary_path = folder.join(FolderKind::Run.document());
        let summary: Summary = read_json(&summary_path)?;
        let timing: Timing = read_json(&folder.join("timing.json"))?;
        let scenario = Recipe::load(&folder.join("inputs/scenario.toml"))?.check()?;
        let kind = kind_of(&RouterKey::of_flag("", &timing.router)).ok();
        let scenario = kind.as_ref().map_or(Ok(None), |kind| kind.adapted(&scenario))?.unwrap_or(scenario);
        if summary.flows.len() != scenario.flows.len() {
            return Err(damaged(&summary_path, "its flows are not those of inputs/scenario.toml"));
        }
        let rounded = match told::read_remarks(folder)? {
            Some(_) => told::read_router_plan(folder, &scenario.network)?,
            // An earlier release did not keep it, so it is rounded again in that router's way.
            None => kind.and_then(|it| it.rounded_network(&scenario)),
        };
        let router = timing.router_title();
        let (name, prefix) = (short_name(&router), String::new());
        Ok(Self {
            scenario,
            summary,
            timing,
            rounded,
            router,
            name,
            prefix,
            folder: folder.to_owned(),
            progress,
        })
    }

    /// The runs of a comparison.
    pub fn open_all(folder: &Path, count: usize, progress: ShowProgress) -> Result<Vec<Self>, Problem> {
        let runs = (0..count).map(|position| Self::open(&folder.join(label(position)), progress));
        let runs = runs.collect::<Result<Vec<_>, _>>()?;
        let names = short_names(&Vec::from_iter(runs.iter().map(|run| &*run.router)));
        let named = runs.into_iter().zip(names).enumerate();
        Ok(named.map(|(position, (run, name))| Self { name, prefix: label(position) + "/", ..run }).collect())
    }

    pub fn nodes_with_logs(&self) -> Vec<NodeId> {
        let has_log = |node: &NodeId| self.folder.join(format!("logs/node-{node}.log")).is_file();
        self.scenario.network.nodes.iter().copied().filter(has_log).collect()
    }

    /// Tells each bundle's path and number of hops as `bundles.csv` has them, with a comma between. A history has no
    /// paths of copies and fragments.
    pub fn for_each_path(&self, mut tell: impl FnMut(BundleId, &str)) {
        let Ok(file) = File::open(self.folder.join("bundles.csv")) else { return };
        for line in BufReader::new(file).lines().map_while(Result::ok) {
            let commas = Vec::from_iter(line.match_indices(',').map(|(position, _)| position));
            if let [first, _, _, _, _, _, before, _, after, ..] = commas[..]
                && let Ok(id) = line[..first].parse()
            {
                tell(id, &line[before + 1..after]);
            }
        }
    }

    /// Empty statistics for this run, which count storage in the way that its history allows.
    pub fn statistics(&self, sampling: Sampling) -> Statistics<'_> {
        let tells_of_disks = history_file::version_of(&self.folder.join(history_file::NAME)) != Some(1)
            && !self.folder.join("agreement.json").exists();
        let statistics = Statistics::new(&self.scenario, sampling);
        if tells_of_disks { statistics } else { statistics.without_disks() }
    }

    /// Tells `listener` every event, and fails unless they belong to this run and are all there.
    pub fn replay(&self, listener: &mut impl History) -> Result<(), Problem> {
        let history = self.folder.join(history_file::NAME);
        let problem = |error| damaged(&history, error);
        let (created, mut ended, mut steps) = (self.summary.bundles.created, 0, 0);
        let is_long = created.saturating_add(self.summary.transmissions) >= LONG_HISTORY;
        let step = is_long.then(|| (self.progress)("history", STEPS_SHOWN as usize));
        for event in history_file::open(&history).map_err(problem)? {
            let event = event.map_err(problem)?;
            while let Some(step) = step
                .as_ref()
                .filter(|_| steps < STEPS_SHOWN && ended * STEPS_SHOWN >= created.saturating_mul(steps))
            {
                steps += 1;
                step("reading");
            }
            if !self.fits(&event) {
                return Err(damaged(&history, "it is not a history of inputs/scenario.toml"));
            }
            ended += u64::from(matches!(event, Event::Ended { .. }));
            listener.record(&event).map_err(problem)?;
        }
        match created {
            created if created == ended => Ok(()),
            created => Err(damaged(&history, format!("it has {ended} of the run's {created} bundles"))),
        }
    }

    fn fits(&self, event: &Event) -> bool {
        let Scenario { network, flows, .. } = &self.scenario;
        match *event {
            Event::Created { flow, source, destination, .. } => flows.get(flow).is_some_and(|flow| {
                [flow.from, flow.to].map(|end| network.nodes[end]) == [source, destination]
            }),
            Event::Sent(Hop { from, to, cargo, .. })
            | Event::Repeated { hop: Hop { from, to, cargo, .. }, .. } => {
                cargo.flow < flows.len() && network.link_between(from, to).is_some()
            }
            Event::Ended { flow, node, .. } => flow < flows.len() && network.index_of(node).is_some(),
            _ => true,
        }
    }

    /// A flow's ends and its number, from 0 as in `summary.json`. One `[[traffic]]` table may make many.
    pub fn flow_label(&self, position: usize) -> String {
        let (network, flow) = (&self.scenario.network, &self.scenario.flows[position]);
        let [from, to] = [flow.from, flow.to].map(|end| network.label(network.nodes[end]));
        format!("flow {position}: {from} → {to}")
    }
}
