use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use super::{Outcome, console};
use crate::input::Problem;
use crate::report::{history_csv, history_file};

/// Print every event of a run, each hop of each bundle included, as CSV
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim history out > events.csv")]
pub struct Args {
    /// The folder that `run --out` wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Args {
    pub fn execute(self) -> Outcome {
        console::warn_if_unfinished(&self.folder);
        let path = self.folder.join(history_file::NAME);
        let unreadable = &Problem::cannot("read it", path.display(), "give a folder that `run --out` wrote");
        let events = history_file::open(&path).map_err(unreadable)?;
        let mut out = BufWriter::new(io::stdout().lock());
        let mut written = writeln!(out, "{}", history_csv::HEADER);
        for event in events {
            if written.is_err() {
                break;
            }
            written = writeln!(out, "{}", history_csv::row(&event.map_err(unreadable)?));
        }
        match written.and_then(|()| out.flush()) {
            // A reader such as `head` has seen enough.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(console::output_problem(error).into())
            }
            _ => Ok(true),
        }
    }
}
