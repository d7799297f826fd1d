use std::path::{Path, PathBuf};
use std::time::Instant;

use super::options::{RouterOptions, ScenarioOptions, publish};
use super::watch::Work;
use super::{Outcome, console, watch};
use crate::input::Problem;
use crate::job::emulate::{Agreement, Endings};
use crate::job::run::{Audience, Run};
use crate::nodes::{self as emulate, Lab};
use crate::report::terminal::RunReport;
use crate::report::wording::length;
use crate::report::{OutputFolder, write_json};
use crate::router::{Router, RouterSpec};
use crate::scenario::Scenario;
use crate::sim::Coverage;

/// Run a scenario on whole HDTN nodes on the wall clock, and compare that with its simulation
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dtn-cosim emulate scenario.toml --hdtn path/to/hdtn-one-process --out real"
)]
pub struct Args {
    /// An hdtn-one-process's PATH[:cgr|:cmr]
    #[arg(long, value_name = "PATH", required_unless_present = "export")]
    hdtn: Option<String>,
    /// The router of the simulation [default: the hdtn-router beside hdtn-one-process]
    #[arg(long, value_name = "SPEC")]
    router: Option<String>,
    /// Write each node's config and the plan for a lab into this folder, and run nothing
    #[arg(long, value_name = "DIR", conflicts_with = "out")]
    export: Option<PathBuf>,
    #[command(flatten)]
    scenario: ScenarioOptions,
    #[command(flatten)]
    options: RouterOptions,
}

impl Args {
    pub fn runs_nodes(&self) -> bool {
        self.export.is_none()
    }

    pub fn execute(self) -> Outcome {
        let (scenario, mut folder) = self.scenario.open()?;
        let nodes = self.options.router(self.hdtn.as_deref().unwrap_or("hdtn-one-process"))?;
        nodes.spec.check(&scenario)?;
        nodes.notes_on(&scenario.plan).iter().for_each(|note| console::note(note));
        emulate::check(&scenario, nodes.settings.hdtn_config.as_ref())?;
        if let Some(path) = &self.export {
            return export(&scenario, &nodes, path).map(|()| true).map_err(Into::into);
        }
        let mut router = self.options.apply(self.simulated_router(&nodes.spec)?)?;
        router.settings.run_ahead = true;
        let simulate = |scenario: &Scenario| {
            let (run, mut endings) =
                (Run { scenario, router: &router, coverage: Coverage::AsNeeded }, Endings::default());
            watch::while_running(&run, || run.simulate(None, &mut endings)).map(|_| endings)
        };
        let (simulated, was_ideal) = (simulate(&scenario)?, !scenario.hdtn_nodes.are_modelled);
        let scenario = scenario.with_hdtn_nodes();
        let modelled =
            (was_ideal && !router.spec.decides_bundles()).then(|| simulate(&scenario)).transpose()?;

        let (started, mut real) = (Instant::now(), Endings::default());
        let coverage =
            if scenario.judges_routers() { Coverage::AllRouters } else { self.scenario.coverage() };
        let most = if coverage == Coverage::AsNeeded { "up to " } else { "" };
        console::note(&format!(
            "this takes {most}{} on the wall clock",
            length(scenario.duration + emulate::lead_time(&scenario))
        ));
        let run = Run { scenario: &scenario, router: &router, coverage };
        let mut records = run.records(
            folder.as_mut().map(|folder| (folder, "")),
            Audience::Program,
            Some(Box::new(&mut real)),
        )?;
        records.jitter = emulate::jitter(&scenario);
        let lab = Lab::start(&scenario, &nodes, records.logs())?;
        let (tally, version, lag) = watch::during(
            Work::Emulation,
            &Run { router: &nodes, coverage: Coverage::AllRouters, ..run },
            || lab.run(coverage, &mut records),
        )?;
        let (summary, timing) = records.summarise(tally, (nodes.spec.to_string(), version), started)?;

        let agreement = Agreement::new(&real, &simulated, modelled.as_ref(), router.title(), lag);
        if let Some(folder) = &mut folder {
            folder
                .create("agreement.json")
                .and_then(|mut file| write_json(&mut file, &agreement))
                .map_err(folder.problem())?;
        }
        publish(folder, format!("{}{agreement}", RunReport::of_emulation(&summary, &timing)))?;
        Ok(summary.expectations_held())
    }

    fn simulated_router(&self, nodes: &RouterSpec) -> Result<RouterSpec, Problem> {
        let RouterSpec::Hdtn { program, multigraph } = nodes else {
            return Err(Problem::new(
                "--hdtn",
                format!("{nodes} is no HDTN node"),
                "give the path of an hdtn-one-process",
            ));
        };
        if !program.is_file() {
            return Err(Problem::new(
                "--hdtn",
                format!("there is no file {}", program.display()),
                "check the path",
            ));
        }
        if let Some(spec) = &self.router {
            return RouterSpec::parse(spec, Path::new(""), "--router");
        }
        // As they are installed, or as they lie in HDTN's build folder.
        let places = ["hdtn-router", "../router/hdtn-router"].map(|place| program.with_file_name(place));
        let program = places.into_iter().find(|place| place.is_file()).ok_or_else(|| {
            Problem::new(
                "--hdtn",
                "there is no hdtn-router beside it for the simulation",
                "name the simulation's router with --router",
            )
        })?;
        Ok(RouterSpec::Hdtn { program, multigraph: *multigraph })
    }
}

fn export(scenario: &Scenario, nodes: &Router, path: &Path) -> Result<(), Problem> {
    let mut folder = OutputFolder::claim(path, &Vec::from_iter(scenario.input_paths()))?;
    if !scenario.uploads.is_empty() || scenario.links.iter().any(|link| !link.outages.is_empty()) {
        console::note(
            "the export has neither the scenario's uploads nor its outages; bring those about in the lab",
        );
    }
    emulate::export(scenario, nodes.settings.hdtn_config.as_ref(), &mut folder)?;
    publish(
        Some(folder),
        "exported   plan.json, and node-N.json for the host node-N of each node\n".to_owned(),
    )
}
