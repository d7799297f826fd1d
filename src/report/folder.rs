//! The folder of `--out`. Its files appear whole or not at all, and only our own are ever replaced.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::input::Problem;

/// Lists what we have put in the folder, one relative path a line. Locked while a command runs.
pub(super) const MANIFEST: &str = ".dtn-cosim";
const STAGE: &str = ".dtn-cosim-partial";
const HEADER: &str = "dtn-cosim outputs 1";

pub struct OutputFolder {
    path: PathBuf,
    manifest: File,
    /// In the order in which they are to appear.
    staged: Vec<String>,
}

impl OutputFolder {
    /// Takes the folder and removes what an earlier command wrote there, so that no old result can
    /// pass for a new one. `inputs` are spared: they are being read.
    pub fn claim(path: &Path, inputs: &[&Path]) -> Result<Self, Problem> {
        let problem = |error| write_problem(path, &error);
        fs::create_dir_all(path).map_err(problem)?;
        let manifest_path = path.join(MANIFEST);
        let manifest = File::options().create(true).append(true).open(&manifest_path).map_err(problem)?;
        lock(&manifest, path)?;
        let listed = fs::read_to_string(&manifest_path).map_err(problem)?;
        let mut folder = Self { path: path.to_owned(), manifest, staged: Vec::new() };
        folder.remove_earlier(&listed, inputs).map_err(problem)?;
        Ok(folder)
    }

    pub fn is_ours(path: &Path) -> bool {
        path.join(MANIFEST).exists()
    }

    fn remove_earlier(&mut self, listed: &str, inputs: &[&Path]) -> io::Result<()> {
        let inputs: Vec<_> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
        let home = self.path.canonicalize()?;
        let mut spared = vec![HEADER];
        // Last first: a summary goes before the files that it vouches for.
        for name in listed.lines().rev().filter(|&line| line != HEADER) {
            let Ok(file) = self.path.join(name).canonicalize() else { continue };
            let is_saved_plan = name.contains("/plan.");
            if inputs.iter().any(|input| *input == file || (is_saved_plan && input.parent() == file.parent()))
            {
                spared.push(name);
            } else if file == home.join(name) && file.starts_with(&home) && file.is_file() {
                fs::remove_file(&file)?;
                let emptied = file.ancestors().skip(1).take_while(|&folder| folder != home);
                let _ = emptied.into_iter().try_for_each(fs::remove_dir);
            }
        }
        self.manifest.set_len(0)?;
        writeln!(self.manifest, "{}", spared.join("\n"))?;
        let _ = fs::remove_dir_all(self.path.join(STAGE));
        fs::create_dir(self.path.join(STAGE))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Marks `name` as ours and makes its folder, for a file that is written in place.
    pub fn reserve(&mut self, name: &str) -> io::Result<()> {
        let path = self.path.join(name);
        if path.symlink_metadata().is_ok()
            && !fs::read_to_string(self.path.join(MANIFEST))?.lines().any(|line| line == name)
        {
            return Err(io::Error::other(format!("{name} is there already, and dtn-cosim did not write it")));
        }
        fs::create_dir_all(path.parent().unwrap_or(&self.path))?;
        writeln!(self.manifest, "{name}")
    }

    /// A file that appears as `name` on [`Self::publish`], after those created before it.
    pub fn create(&mut self, name: &str) -> io::Result<BufWriter<File>> {
        self.reserve(name)?;
        let file = File::create(self.staged_path(self.staged.len()))?;
        self.staged.push(name.to_owned());
        Ok(BufWriter::with_capacity(1 << 16, file))
    }

    pub fn write(&mut self, name: &str, text: &str) -> io::Result<()> {
        let mut file = self.create(name)?;
        file.write_all(text.as_bytes())?;
        file.flush()
    }

    pub fn scratch(&self) -> io::Result<File> {
        tempfile::tempfile_in(self.path.join(STAGE))
    }

    pub fn publish(self) -> io::Result<()> {
        let mut staged = self.staged.iter().enumerate();
        staged.try_for_each(|(position, name)| fs::rename(self.staged_path(position), self.path.join(name)))
    }

    fn staged_path(&self, position: usize) -> PathBuf {
        self.path.join(STAGE).join(position.to_string())
    }

    pub fn problem(&self) -> impl Fn(io::Error) -> Problem + use<> {
        let path = self.path.clone();
        move |error| write_problem(&path, &error)
    }
}

impl Drop for OutputFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(self.path.join(STAGE));
    }
}

pub(super) fn lock(manifest: &File, folder: &Path) -> Result<(), Problem> {
    // Some network file systems have no locks; that is no reason to refuse.
    if let Err(TryLockError::WouldBlock) = manifest.try_lock() {
        return Err(Problem::new(
            folder.display(),
            "another dtn-cosim is writing here",
            "give each its own --out",
        ));
    }
    Ok(())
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
        let folder = path.parent().filter(|parent| *parent != "").unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut file =
            tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o666)).tempfile_in(folder)?;
        file.write_all(text.as_bytes())?;
        Ok(file.persist(path).map(drop)?)
    };
    write().map_err(|error| {
        Problem::new(path.display(), format!("cannot write it: {error}"), "give another path")
    })
}

pub fn write_json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)?;
    out.flush()
}

fn write_problem(path: &Path, error: &io::Error) -> Problem {
    Problem::new(
        path.display(),
        format!("cannot write the outputs: {error}"),
        "mend that, or give another --out",
    )
}
