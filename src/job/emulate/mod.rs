//! `emulate`: a scenario on whole HDTN nodes on the wall clock, held against its simulation.

mod agreement;
mod terminal;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use agreement::{Agreement, Ending, Endings};

use super::run::{Audience, Destination, Run, RunResult};
use super::{Conclusion, Error, Job, RouterOptions, ScenarioInput, Watcher};
use crate::input::Problem;
use crate::nodes::{self, LabLayout};
use crate::report::OutputFolder;
use crate::report::terminal::RunReport;
use crate::report::wording::length;
use crate::router::hdtn::HdtnKind;
use crate::router::{Router, Settings, kind_of};
use crate::scenario::{Change, EngineKind, RouterKey, Scenario};
use crate::sim::Coverage;
use crate::units::Time;

pub struct EmulateJob {
    pub input: ScenarioInput,
    /// An `hdtn-one-process`, written like a router's spec.
    pub hdtn: Option<String>,
    /// The simulation's router, if it is not the `hdtn-router` beside that.
    pub router: Option<String>,
    /// A folder for a lab's configs, which are then written in place of a run.
    pub export: Option<PathBuf>,
    pub keeps_packets: bool,
    pub options: RouterOptions,
}

impl Job for EmulateJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let (given, mut folder) = self.input.open(&self.options, watcher)?;
        let scenario = given.changed([Change::Engine(EngineKind::Emulation)])?;
        let kind = Arc::new(HdtnKind::parse(&RouterKey::of_flag(
            "--hdtn",
            self.hdtn.as_deref().unwrap_or("hdtn-one-process"),
        ))?);
        let real_nodes = Router {
            kind: kind.clone(),
            settings: Settings { keeps_packets: self.keeps_packets, ..self.options.settings(watcher)? },
        };
        let mut remarks = real_nodes.admit(&scenario)?;
        remarks.warnings.retain(|it| self.export.is_none() || Some(it) != scenario.warning_on_tls().as_ref());
        watcher.tell(&remarks);
        if let Some(path) = &self.export {
            return export(&scenario, path, watcher);
        }
        // Where that is forbidden, the user should hear so before the simulations.
        nodes::private_network()?;
        let router = self.simulated_router(
            &kind,
            Settings { run_ahead: true, keeps_packets: false, ..real_nodes.settings.clone() },
        )?;
        let simulate = |scenario: &Scenario| {
            let adapted = router.adapted(scenario)?;
            let scenario = adapted.as_ref().unwrap_or(scenario);
            let (run, mut endings) =
                (Run { scenario, router: &router, coverage: Coverage::AsNeeded }, Endings::default());
            run.followed_by(watcher, || run.simulate(&mut endings)).map(|()| endings)
        };
        let left_out =
            if router.engine().is_some() { Vec::new() } else { given.leaving_out_injected_faults() };
        if !left_out.is_empty()
            && (given.has_kills() || given.links.iter().any(|it| it.models.disorder.is_any()))
        {
            watcher
                .progress
                .note("the simulation has no kills, repeats or reordering; with --router whole:PATH it has");
        }
        let given = given.changed(left_out)?;
        let simulated = simulate(&given)?;
        let by_the_model = || simulate(&given.changed([Change::Engine(EngineKind::HdtnModel)])?);
        let modelled =
            (given.engine == EngineKind::Ideal && !router.decides_bundles() && router.engine().is_none())
                .then(by_the_model)
                .transpose()?;

        let (started, mut real, coverage) = (Instant::now(), Endings::default(), self.input.coverage);
        let most = if coverage == Coverage::AsNeeded && !scenario.judges_routers() { "up to " } else { "" };
        let time = length(scenario.duration + nodes::lead_time(&scenario));
        watcher.progress.note(&format!("this takes {most}{time} on the wall clock"));
        let run = Run { scenario: &scenario, router: &real_nodes, coverage };
        let destination = folder
            .as_mut()
            .map(|folder| Destination { router: Some(router.spec()), ..Destination::of(folder) });
        let RunResult { summary, timing, lag, .. } = Run { coverage: Coverage::AllRouters, ..run }
            .followed_by(watcher, || {
                run.start(destination, Audience::Program, Some(Box::new(&mut real)))?.finish(started)
            })?;

        let agreement = Agreement::new(&real, &simulated, modelled.as_ref(), router.title(), lag);
        folder.iter_mut().try_for_each(|folder| folder.write_json("agreement.json", &agreement))?;
        let report = format!("{}{agreement}", RunReport::of_emulation(&summary, &timing));
        Conclusion::new(report, summary.expectations_held()).published(folder, watcher)
    }
}

impl EmulateJob {
    fn simulated_router(&self, nodes: &HdtnKind, settings: Settings) -> Result<Router, Problem> {
        if !nodes.program.is_file() {
            let cause = format!("there is no file {}", nodes.program.display());
            return Err(Problem::new("--hdtn", cause, "give the path of an hdtn-one-process"));
        } else if let Some(spec) = &self.router {
            return Ok(Router { kind: kind_of(&RouterKey::of_flag("--router", spec))?, settings });
        }
        // As they are installed, or as they lie in HDTN's build folder.
        let places =
            ["hdtn-router", "../router/hdtn-router"].map(|place| nodes.program.with_file_name(place));
        let program = places.into_iter().find(|place| place.is_file()).ok_or_else(|| {
            let cause = "there is no hdtn-router beside it for the simulation";
            Problem::new("--hdtn", cause, "name the simulation's router with --router")
        })?;
        Ok(Router { kind: Arc::new(HdtnKind::new(program, nodes.algorithm)), settings })
    }
}

/// Writes the files for a lab in which node N is the host `node-N`. The plan counts from when a node is started.
fn export(scenario: &Scenario, path: &Path, watcher: &Watcher) -> Result<Conclusion, Error> {
    let mut folder = OutputFolder::claim(path, &Vec::from_iter(scenario.input_paths()))?;
    if scenario.has_kills() {
        watcher.progress.note(
            "the export has none of the scenario's kills; set tryToRestoreFromDisk before you restart a node",
        );
    }
    if !scenario.uploads.is_empty() || scenario.links.iter().any(|link| !link.outages.is_empty()) {
        watcher.progress.note(
            "the export has neither the scenario's uploads nor its outages; bring those about in the lab",
        );
    }
    let layout = LabLayout::new(scenario, false)?;
    if scenario.shared_hdtn_config().asks_for_tls() {
        watcher
            .progress
            .note("TLS needs the certificates and keys that the configs name, so put those beside them");
    }
    let configs = (0..scenario.nodes.len()).flat_map(|node| {
        let files = [("", Some(layout.config(node, false))), ("-bpsec", layout.policy(node))];
        let number = layout.number(node);
        files.into_iter().filter_map(move |(suffix, config)| {
            Some((format!("node-{number}{suffix}.json"), format!("{:#}\n", config?)))
        })
    });
    for (name, text) in configs.chain([("plan.json".to_owned(), layout.plan.text_from(Time::ZERO)?)]) {
        folder.write(&name, &text).map_err(folder.problem())?;
    }
    let report = "exported   plan.json, and node-N.json for the host node-N of each node\n";
    Conclusion::new(report.to_owned(), true).published(Some(folder), watcher)
}
