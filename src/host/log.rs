//! A child's standard output and error.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;

const TAIL_BYTES: u64 = 16 << 10;
const TAIL_LINES: usize = 8;
const LINE_CHARACTERS: usize = 300;

pub struct Log {
    pub path: PathBuf,
    /// Where the log belongs if the child fails. With none, it then gets a temporary file that lasts.
    pub lasting: Option<PathBuf>,
}

impl Log {
    pub(super) fn create(&self) -> io::Result<File> {
        File::create(&self.path)
    }

    pub(super) fn size(&self) -> u64 {
        fs::metadata(&self.path).map_or(0, |file| file.len())
    }

    pub fn tail(&self) -> String {
        let mut bytes = Vec::new();
        // A log that cannot be read is no reason to hide the fault that it would explain.
        let _ = File::open(&self.path).and_then(|mut file| {
            file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(TAIL_BYTES)))?;
            file.take(TAIL_BYTES).read_to_end(&mut bytes)
        });
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// The last output, and a path at which the whole of it will outlast the run.
    pub(super) fn evidence(&self) -> Vec<String> {
        let tail = self.tail();
        let lines: Vec<_> = tail.lines().filter(|line| !line.trim().is_empty()).collect();
        let mut evidence =
            vec![if lines.is_empty() { "last output: none" } else { "last output:" }.to_owned()];
        for line in &lines[lines.len().saturating_sub(TAIL_LINES)..] {
            evidence.push("  | ".chars().chain(line.chars().take(LINE_CHARACTERS)).collect());
        }
        evidence.push(match self.lasting_path() {
            Ok(path) => format!("log: {}", path.display()),
            Err(error) => format!("log: could not be kept: {error}"),
        });
        evidence
    }

    fn lasting_path(&self) -> io::Result<PathBuf> {
        let lasting = match &self.lasting {
            Some(lasting) if *lasting == self.path => return Ok(self.path.clone()),
            Some(lasting) => lasting.clone(),
            None => tempfile::Builder::new().prefix("dtn-cosim-failed-").suffix(".log").tempfile()?.keep()?.1,
        };
        io::copy(&mut File::open(&self.path)?, &mut File::create(&lasting)?)?;
        Ok(lasting)
    }
}
