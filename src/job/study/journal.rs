//! The runs that are done, kept in the folder of `--out` as they finish.
//!
//! Each process appends lines to a file of its own, so no lock is needed, even on a network file
//! system, and a process that is killed can spoil only its last line.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use super::results::Record;
use super::{FORMAT_VERSION, Results};
use crate::input::Problem;

const FOLDER: &str = ".dtn-cosim-study";
const SUFFIX: &str = ".jsonl";

pub struct Journal {
    folder: PathBuf,
    own: Option<File>,
    /// How far each file has been read.
    read: HashMap<PathBuf, u64>,
}

impl Journal {
    pub fn of_study(out: &Path) -> Self {
        Self::at(out.join(FOLDER))
    }

    pub fn at(folder: PathBuf) -> Self {
        Self { folder, own: None, read: HashMap::new() }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn problem(&self, error: io::Error) -> Problem {
        Problem::cannot("keep the study's runs", self.folder.display(), "fix that, or give another --out")(
            error,
        )
    }

    pub fn append(&mut self, record: &Record) -> Result<(), Problem> {
        self.try_append(record).map_err(|error| self.problem(error))
    }

    fn try_append(&mut self, record: &Record) -> io::Result<()> {
        let file = match &mut self.own {
            Some(file) => file,
            None => {
                fs::create_dir_all(&self.folder)?;
                let mut builder = tempfile::Builder::new();
                builder
                    .prefix("runs-")
                    .rand_bytes(12)
                    .suffix(SUFFIX)
                    .permissions(fs::Permissions::from_mode(0o666));
                self.own.insert(builder.tempfile_in(&self.folder)?.keep()?.0)
            }
        };
        file.write_all((serde_json::to_string(record)? + "\n").as_bytes())
    }

    /// Adds what has been written since the last call.
    pub fn collect(&mut self, results: &mut Results) -> Result<(), Problem> {
        self.try_collect(results).map_err(|error| self.problem(error))
    }

    fn try_collect(&mut self, results: &mut Results) -> io::Result<()> {
        if !self.folder.exists() {
            return Ok(());
        }
        for entry in fs::read_dir(&self.folder)? {
            let path = entry?.path();
            if !path.to_string_lossy().ends_with(SUFFIX) {
                continue;
            }
            let mut file = BufReader::new(File::open(&path)?);
            let (offset, mut line) = (self.read.entry(path).or_default(), Vec::new());
            file.seek(SeekFrom::Start(*offset))?;
            while file.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
                *offset += line.len() as u64;
                // A line that is damaged is a run that is done again.
                let record = serde_json::from_slice::<Record>(&line).ok();
                record
                    .filter(|it| it.format_version == FORMAT_VERSION)
                    .into_iter()
                    .for_each(|it| results.add(it));
                line.clear();
            }
        }
        Ok(())
    }

    pub fn discard(&self) -> Result<(), Problem> {
        match fs::remove_dir_all(&self.folder) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(self.problem(error)),
            _ => Ok(()),
        }
    }
}
