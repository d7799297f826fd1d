use std::path::PathBuf;

use super::{Outcome, console};
use crate::report::stored::FolderKind;
use crate::report::{Addition, html};

/// Write report.html, one page that works offline, for a run, a validation, a comparison, a study or a stress test
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim run scenario.toml --out out\n  dtn-cosim report out")]
pub struct Args {
    /// The folder that --out wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Args {
    pub fn execute(self) -> Outcome {
        console::warn_if_unfinished(&self.folder);
        let addition = Addition::begin(&self.folder, html::NAME, html::MARK)?;
        let page = html::page(&self.folder, FolderKind::of(&self.folder)?, console::show_steps)?;
        let path = addition.finish(page)?;
        console::print(format!("report     {}\n", path.display()))?;
        Ok(true)
    }
}
