//! The folder of `--out`. Its files appear whole or not at all, only our own are ever replaced, and
//! earlier results stay until the new ones are whole.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::atomic::write_atomically;
use super::disk::SparingFile;
use super::manifest::{self, Manifest};
use crate::host::files_under;
use crate::input::Problem;

const STAGE: &str = ".dtn-cosim-partial";
/// The files that appear last of their command's, and vouch for the others.
const DOCUMENTS: [&str; 5] = ["summary.json", "findings.json", "compare.json", "study.json", "estimate.json"];
/// The file that lies beside earlier results from the start of a later command until that has finished.
const WARNING: &str = "UNFINISHED.txt";
pub const UNFINISHED: &str = "The last command that was given this folder has failed, or is still running. \
    The results here are those of an earlier one.";
/// The folder for a run's logs while an earlier run's still have their place.
const WAITING_LOGS: &str = "unfinished/";

pub struct OutputFolder {
    path: PathBuf,
    manifest: Manifest,
    /// All that the manifest lists.
    ours: HashSet<String>,
    /// The earlier files, which go when the new ones are whole, in the order in which they came.
    earlier: Vec<String>,
    /// Where each new file is and the name that it is to have, in the order in which they appear.
    staged: Vec<(PathBuf, String)>,
}

impl OutputFolder {
    /// Takes the folder. Earlier results get a warning beside them, so that they do not pass for
    /// this command's. `inputs` are never removed: they are being read.
    pub fn claim(path: &Path, inputs: &[&Path]) -> Result<Self, Problem> {
        let problem = |error| write_problem(path, error);
        fs::create_dir_all(path).map_err(problem)?;
        let was_emptied = path.join(manifest::NAME).metadata().is_ok_and(|it| it.len() == 0);
        let manifest = Manifest::lock(path, problem)?;
        let earlier =
            if was_emptied { unlisted_results(path) } else { Manifest::read(path).map_err(problem)? };
        let ours = earlier.iter().cloned().collect();
        let mut folder = Self { path: path.to_owned(), manifest, ours, earlier, staged: Vec::new() };
        folder.prepare(inputs).map_err(problem)?;
        Ok(folder)
    }

    pub fn is_ours(path: &Path) -> bool {
        path.join(manifest::NAME).exists()
    }

    /// Whether a folder's results are older than the last command that was given it.
    pub fn is_unfinished(path: &Path) -> bool {
        // A full disk leaves the file empty.
        fs::read_to_string(path.join(WARNING))
            .is_ok_and(|text| text.starts_with(UNFINISHED) || text.is_empty())
    }

    fn prepare(&mut self, inputs: &[&Path]) -> io::Result<()> {
        let inputs: Vec<_> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
        self.earlier.retain(|name| {
            let Ok(file) = self.path.join(name).canonicalize() else { return true };
            let is_saved_plan = name.contains("/plan.") || name.contains("/upload-");
            !inputs.iter().any(|input| *input == file || (is_saved_plan && input.parent() == file.parent()))
        });
        let has_results =
            DOCUMENTS.iter().any(|&name| self.ours.contains(name) && self.path.join(name).exists());
        let (worthless, results) = std::mem::take(&mut self.earlier)
            .into_iter()
            .partition(|name| !has_results || name.starts_with(WAITING_LOGS));
        self.earlier = results;
        if has_results {
            self.list(WARNING)?;
            self.earlier.insert(0, WARNING.to_owned());
            fs::write(self.path.join(WARNING), format!("{UNFINISHED}\n"))?;
        }
        self.remove(worthless)?;
        let _ = fs::remove_dir_all(self.path.join(STAGE));
        fs::create_dir(self.path.join(STAGE))
    }

    fn remove(&mut self, names: Vec<String>) -> io::Result<()> {
        let home = self.path.canonicalize()?;
        let is_document = |name: &&String| DOCUMENTS.iter().any(|document| name.ends_with(document));
        // A summary goes before the files that it vouches for.
        for name in names.iter().filter(is_document).chain(&names) {
            self.ours.remove(name);
            let file = home.join(name);
            if file.canonicalize().is_ok_and(|real| real == file && real.starts_with(&home)) && file.is_file()
            {
                fs::remove_file(&file)?;
            }
            let emptied = file.ancestors().skip(1).take_while(|&folder| folder != home);
            if Path::new(name).components().all(|part| matches!(part, std::path::Component::Normal(_))) {
                let _ = emptied.into_iter().try_for_each(fs::remove_dir);
            }
        }
        self.manifest.replace(self.ours.iter())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Fails if `name` is taken by a file that is not ours.
    pub fn check_free(&self, name: &str) -> io::Result<()> {
        if self.path.join(name).symlink_metadata().is_ok() && !self.ours.contains(name) {
            return Err(io::Error::other(format!("{name} is there already, and dtn-cosim did not write it")));
        }
        Ok(())
    }

    /// Marks `name` as ours and makes its folder.
    fn list(&mut self, name: &str) -> io::Result<()> {
        self.check_free(name)?;
        fs::create_dir_all(self.path.join(name).parent().unwrap_or(&self.path))?;
        if self.ours.insert(name.to_owned()) { self.manifest.add(name) } else { Ok(()) }
    }

    /// Where to write the logs that belong in `folder`. They outlast a failure, which they explain.
    pub fn logs(&mut self, folder: &str, names: impl Iterator<Item = String>) -> io::Result<PathBuf> {
        let place =
            if self.earlier.is_empty() { folder.to_owned() } else { format!("{WAITING_LOGS}{folder}") };
        for name in names {
            let (written, lasting) = (format!("{place}/{name}"), format!("{folder}/{name}"));
            self.list(&written)?;
            if written != lasting {
                self.check_free(&lasting)?;
                self.staged.push((self.path.join(written), lasting));
            }
        }
        Ok(self.path.join(place))
    }

    /// A file that appears as `name` on [`Self::publish`], after those created before it.
    pub fn create(&mut self, name: &str) -> io::Result<BufWriter<SparingFile>> {
        self.check_free(name)?;
        let staged = self.path.join(STAGE).join(self.staged.len().to_string());
        let file = File::create(&staged)?;
        self.staged.push((staged, name.to_owned()));
        Ok(BufWriter::with_capacity(1 << 16, SparingFile::new(file)))
    }

    /// A folder whose files appear in `name` on [`Self::publish`].
    pub fn create_folder(&mut self, name: &str) -> io::Result<PathBuf> {
        let theirs = files_under(&self.path.join(name)).unwrap_or_default();
        theirs.iter().try_for_each(|file| self.check_free(&format!("{name}/{}", file.display())))?;
        let staged = self.path.join(STAGE).join(self.staged.len().to_string());
        fs::create_dir(&staged)?;
        self.staged.push((staged.clone(), name.to_owned()));
        Ok(staged)
    }

    pub fn write(&mut self, name: &str, text: &str) -> io::Result<()> {
        let mut file = self.create(name)?;
        file.write_all(text.as_bytes())?;
        file.flush()
    }

    pub fn write_json(&mut self, name: &str, value: &impl Serialize) -> Result<(), Problem> {
        self.create(name).and_then(|mut file| write_json(&mut file, value)).map_err(self.problem())
    }

    /// Forgets the files that were to appear.
    pub fn discard_staged(&mut self) {
        self.staged
            .drain(..)
            .for_each(|(staged, _)| drop(fs::remove_file(&staged).or_else(|_| fs::remove_dir_all(staged))));
    }

    pub fn scratch(&self) -> io::Result<File> {
        tempfile::tempfile_in(self.path.join(STAGE))
    }

    /// Puts the new files in the place of the earlier results. More may be published later.
    pub fn publish(&mut self) -> io::Result<()> {
        let earlier = std::mem::take(&mut self.earlier);
        if !earlier.is_empty() {
            self.remove(earlier)?;
        }
        // A router that was never started has no log.
        for (staged, name) in
            std::mem::take(&mut self.staged).into_iter().filter(|(staged, _)| staged.exists())
        {
            let inner =
                |file: &PathBuf| (staged.join(file), format!("{name}/{}", file.display()).replace('\n', " "));
            let files = files_under(&staged).map(|files| Vec::from_iter(files.iter().map(inner)));
            for (file, name) in files.unwrap_or(vec![(staged, name)]) {
                self.list(&name)?;
                fs::rename(file, self.path.join(name))?;
            }
        }
        let waiting: Vec<_> =
            self.ours.iter().filter(|name| name.starts_with(WAITING_LOGS)).cloned().collect();
        if waiting.is_empty() { Ok(()) } else { self.remove(waiting) }
    }

    pub fn problem(&self) -> impl Fn(io::Error) -> Problem + use<> {
        let path = self.path.clone();
        move |error| write_problem(&path, error)
    }
}

impl Drop for OutputFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(self.path.join(STAGE));
    }
}

/// Our files in a folder whose list is empty. Version 0.2 left it so if it was stopped while rewriting the list.
fn unlisted_results(folder: &Path) -> Vec<String> {
    const OTHERS: &str = "bundles.csv history.bin routes.csv statistics.csv series.csv timing.json warnings.json \
        router-plan.json agreement.json verdict.json report.html runs.csv study.csv differences.csv inputs logs witnesses";
    const INNER_STARTS: [&str; 6] =
        ["plan.", "scenario.toml", "node-", "upload-", "traffic-", "actual_plan."];
    let is_ours = |name: &str| {
        let file = name.rsplit('/').next().unwrap_or(name);
        let known = OTHERS.split(' ').chain(DOCUMENTS).chain([WARNING]).any(|it| it == file);
        known || INNER_STARTS.iter().any(|start| file.starts_with(start))
    };
    let is_document = |name: &&str| {
        folder.join(name).metadata().is_ok_and(|it| it.len() > 0)
            && is_of_kind(&folder.join(name), "\"format_version\"")
    };
    if !DOCUMENTS.iter().any(is_document) {
        return Vec::new();
    }
    let runs = (1..)
        .map(|number: u32| number.to_string())
        .take_while(|run| folder.join(run).join(DOCUMENTS[0]).exists());
    let mut open =
        Vec::from_iter(OTHERS.split(' ').chain(DOCUMENTS).chain([WARNING]).map(str::to_owned).chain(runs));
    let mut found = Vec::new();
    while let Some(name) = open.pop() {
        match folder.join(&name).symlink_metadata() {
            Ok(it) if it.is_dir() => {
                let inner = fs::read_dir(folder.join(&name)).into_iter().flatten().flatten();
                open.extend(inner.map(|entry| format!("{name}/{}", entry.file_name().to_string_lossy())));
            }
            Ok(_) if is_ours(&name) => found.push(name),
            _ => {}
        }
    }
    found
}

/// Whether the file has `mark` near its start, or has nothing to lose.
pub(super) fn is_of_kind(path: &Path, mark: &str) -> bool {
    let mut start = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(512).read_to_end(&mut start));
    start.trim_ascii().is_empty() || String::from_utf8_lossy(&start).contains(mark)
}

/// Writes a file that the user has named, whole or not at all. One that is there already is
/// replaced only if `mark` near its start shows it to be of the same kind.
pub fn write_whole(
    path: &Path,
    mark: &str,
    text: impl FnOnce() -> io::Result<String>,
) -> Result<(), Problem> {
    let write = || {
        let text = text()?;
        // A device, a pipe or a link must be written through, not replaced.
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return fs::write(path, text);
        }
        if !is_of_kind(path, mark) {
            return Err(io::Error::other("a file of another kind is there already"));
        }
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        write_atomically(path, text.as_bytes(), false)
    };
    write().map_err(Problem::cannot("write it", path.display(), "give another path"))
}

pub fn write_json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)?;
    out.flush()
}

pub(super) fn write_problem(path: &Path, error: io::Error) -> Problem {
    Problem::cannot("write the outputs", path.display(), "fix that, or give another --out")(error)
}
