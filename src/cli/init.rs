use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use super::{Outcome, console};
use crate::input::Problem;
use crate::scenario::schema;

const SCENARIO: &str = include_str!("starter.toml");
const PLAN: &str = include_str!("../../contact-plans/figure-8.json");

/// Write a commented scenario and a plan to start from
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim init demo && dtn-cosim run demo/scenario.toml")]
pub struct Args {
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

impl Args {
    pub fn execute(self) -> Outcome {
        let schema = format!("{:#}\n", schema());
        let files = [("scenario.toml", SCENARIO), ("plan.json", PLAN), ("scenario.schema.json", &schema)];
        let files = files.map(|(name, text)| (self.folder.join(name), text));
        if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
            return Err(Problem::new(path.display(), "it is there already", "name another folder").into());
        }
        for (path, text) in &files {
            fs::create_dir_all(&self.folder)
                .and_then(|()| File::create_new(path)?.write_all(text.as_bytes()))
                .map_err(|error| {
                    Problem::new(path.display(), format!("cannot write it: {error}"), "name another folder")
                })?;
            console::print(format!("wrote      {}\n", path.display()))?;
        }
        let scenario = files[0].0.display().to_string();
        console::print(format!(
            "next       dtn-cosim run {}\n",
            shlex::try_quote(&scenario).unwrap_or_default()
        ))?;
        Ok(true)
    }
}
