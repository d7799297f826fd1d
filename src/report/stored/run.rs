//! A run's folder.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use super::{Kind, damaged, read_json};
use crate::input::Problem;
use crate::report::{Summary, Timing, history_file};
use crate::scenario::Scenario;
use crate::sim::history::{Event, History, Hop};

pub struct StoredRun {
    pub scenario: Scenario,
    pub summary: Summary,
    /// Its spec and version.
    pub router: String,
    pub is_hdtn: bool,
    pub routes_on_demand: bool,
    history: PathBuf,
}

impl StoredRun {
    pub fn open(folder: &Path) -> Result<Self, Problem> {
        let other = |cause, remedy: &str| Err(Problem::new(folder.display(), cause, remedy));
        match Kind::of(folder)? {
            Kind::Run => {}
            Kind::Comparison => {
                let remedy = format!("give one router's folder, such as {}", folder.join("1").display());
                return other("this is a comparison of several runs", &remedy);
            }
            Kind::Validation => {
                return other("this is a validation, not a run", "`run` a witness with --out, and give that");
            }
            Kind::Study => return other("this is a study, not a run", "`run` one point with --out"),
        }
        let summary_path = folder.join(Kind::Run.document());
        let summary: Summary = read_json(&summary_path)?;
        let timing: Timing = read_json(&folder.join("timing.json"))?;
        let scenario = Scenario::load(&folder.join("inputs/scenario.toml"), &[])?;
        if summary.flows.len() != scenario.flows.len() {
            return Err(damaged(&summary_path, "its flows are not those of inputs/scenario.toml"));
        }
        let (router, is_hdtn) = (timing.router_title(), timing.router_version.is_some());
        Ok(Self {
            scenario,
            summary,
            router,
            is_hdtn,
            routes_on_demand: timing.routes_on_demand,
            history: folder.join(history_file::NAME),
        })
    }

    /// Tells `listener` every event, and fails unless they belong to this run and are all there.
    pub fn replay(&self, listener: &mut impl History) -> Result<(), Problem> {
        let problem = |error| damaged(&self.history, error);
        let file = File::open(&self.history).map_err(problem)?;
        let mut ended = 0;
        for event in history_file::read(BufReader::with_capacity(1 << 16, file)).map_err(problem)? {
            let event = event.map_err(problem)?;
            if !self.fits(&event) {
                return Err(damaged(&self.history, "it is not a history of inputs/scenario.toml"));
            }
            ended += u64::from(matches!(event, Event::Ended { .. }));
            listener.record(&event).map_err(problem)?;
        }
        match self.summary.bundles.created {
            created if created == ended => Ok(()),
            created => Err(damaged(&self.history, format!("it has {ended} of the run's {created} bundles"))),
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

    /// Flows are numbered from 0, in the order of `summary.json`. One `[[traffic]]` table may make many.
    pub fn flow_label(&self, position: usize) -> String {
        let (network, flow) = (&self.scenario.network, &self.scenario.flows[position]);
        let [from, to] = [flow.from, flow.to].map(|end| network.label(network.nodes[end]));
        format!("flow {position}: {from} → {to}")
    }
}
