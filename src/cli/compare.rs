use std::time::Instant;

use super::options::{RouterOptions, ScenarioOptions, publish};
use super::progress::Progress;
use super::{Outcome, console, watch};
use crate::check::difference::{Trace, contrast};
use crate::input::Problem;
use crate::report::comparison::{Comparison, Entrant, label};
use crate::runner::Run;

/// Run one scenario under several routers, and show where they differ
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dtn-cosim compare scenario.toml --router ./hdtn-router:cgr --router ./hdtn-router:cmr"
)]
pub struct Args {
    /// Give it once for each router; the others are held against the first
    #[arg(long = "router", value_name = "SPEC", required = true)]
    routers: Vec<String>,
    #[command(flatten)]
    scenario: ScenarioOptions,
    #[command(flatten)]
    options: RouterOptions,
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
        let mut routers =
            self.routers.iter().map(|spec| self.options.router(spec)).collect::<Result<Vec<_>, _>>()?;
        for router in &mut routers {
            // Their CPU time and memory are part of the result, so they must really run.
            (router.settings.cache, router.settings.run_ahead) = (None, true);
        }
        if let Some(real) = routers.iter().find(|router| router.spec.is_hdtn()) {
            console::note_changes(real, &scenario.plan);
        }
        let coverage = self.scenario.coverage();
        let progress = Progress::new("run", routers.len());
        let (mut entrants, mut traces) = (Vec::new(), Vec::new());
        // One after another, so that each has the machine to itself.
        for (position, (spec, router)) in self.routers.iter().zip(&routers).enumerate() {
            let (mut trace, subfolder) = (Trace::new(&scenario.network), label(position) + "/");
            let place = folder.as_mut().map(|folder| (folder, &*subfolder));
            let run = Run { scenario: &scenario, router, coverage };
            let report =
                watch::while_running(&run, || run.report_and_tell(place, Instant::now(), &mut trace));
            let (summary, timing) = report.map_err(|error| error.noting(format!("router: {spec}")))?;
            progress.step(spec);
            entrants.push(Entrant { spec: spec.clone(), summary, timing });
            traces.push(trace);
        }
        drop(progress);

        let contrasts =
            traces[1..].iter().map(|other| contrast(&scenario, coverage, [&traces[0], other])).collect();
        let comparison = Comparison { entrants, contrasts };
        if let Some(folder) = &mut folder {
            comparison.write(folder).map_err(folder.problem())?;
        }
        publish(folder, comparison.to_string())?;
        Ok(comparison.entrants.iter().all(|entrant| entrant.summary.expectations_held()))
    }
}
