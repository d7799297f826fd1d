use std::path::PathBuf;

use super::{Outcome, console};
use crate::input::Problem;
use crate::report::stored::StoredRun;
use crate::report::story::{BestRoutes, Chosen};
use crate::report::survey::Survey;

const MOST_EVENTS: usize = 5_000;

/// Say why a bundle ended as it did, step by step, and what the best route would have been
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim explain out --bundle 42")]
pub struct Args {
    /// The folder that `run --out` wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Its id in bundles.csv [default: the first of the largest cause of loss, or else the slowest]
    #[arg(long, value_name = "ID")]
    bundle: Option<u64>,
}

impl Args {
    pub fn execute(self) -> Outcome {
        console::warn_if_unfinished(&self.folder);
        let run = StoredRun::open(&self.folder, console::show_steps)?;
        let survey = Survey::of(&run)?;
        let (telling, why) = survey.most_telling().ok_or_else(|| {
            Problem::new(self.folder.display(), "the run created no bundle", "add [[traffic]] and run again")
        })?;
        let id = self.bundle.unwrap_or(telling);
        let mut chosen = Chosen::new([id], MOST_EVENTS);
        run.replay(&mut chosen)?;
        let usable = run.scenario.usable_networks();
        let mut best: Vec<_> = usable.iter().map(BestRoutes::new).collect();
        let story = chosen.stories(&run.scenario, &survey, &mut best).pop();
        let story = story.ok_or_else(|| {
            let remedy = format!("its ids go from 1 to {}", run.summary.bundles.created);
            Problem::new("--bundle", format!("the run has no bundle {id}"), remedy)
        })?;
        if self.bundle.is_none() {
            console::note(format!("bundle {id} is {why}; --bundle ID explains another"));
        }
        console::print(format!("router     {}\n{story}", run.router))?;
        Ok(true)
    }
}
