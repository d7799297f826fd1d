//! Saves a draft, and loses no file that someone else has written.

use std::fs;
use std::path::{Path, PathBuf};

use super::Draft;
use super::confinement::for_each_reference;
use super::disk::File;
use super::keys::replace;
use crate::input::{Problem, excerpt};
use crate::report::NewFile;
use crate::serve::lock;

/// A copy of the file at `path`, under a name that no file has.
fn backup_of(path: &Path) -> Result<NewFile, Problem> {
    let numbered = |number| PathBuf::from(format!("{}.~{number}~", path.display()));
    let bytes =
        fs::read(path).map_err(Problem::cannot("keep a copy", path.display(), "save under another name"))?;
    let path = (1..).map(numbered).find(|it| it.symlink_metadata().is_err()).unwrap_or_default();
    Ok(NewFile { path, bytes, must_be_new: true })
}

impl Draft {
    pub(in crate::serve) fn is_saved(&self) -> bool {
        let files = self.files();
        files.iter().all(|file| lock(&self.disk).has(file))
    }

    /// The plans whose contacts a table has taken over that is not saved yet.
    fn originals(&self) -> Vec<PathBuf> {
        let unsaved = self.files().into_iter().filter(|file| !lock(&self.disk).knows(file.path()));
        unsaved.filter_map(|file| file.made_from).collect()
    }

    /// Its files that someone else has written since they were read.
    pub(in crate::serve) fn changed_on_disk(&self) -> Vec<PathBuf> {
        let own = self.files().into_iter().map(|file| file.path().to_owned());
        let mut paths = Vec::from_iter(own.chain(self.originals()).chain(self.attachments.borrow().clone()));
        paths.retain(|path| lock(&self.disk).seems_changed(path));
        paths
    }

    pub(in crate::serve) fn stale_attachments(&self) -> Vec<PathBuf> {
        self.attachments
            .borrow()
            .iter()
            .filter(|path| lock(&self.disk).seems_changed(path))
            .cloned()
            .collect()
    }

    /// Whether it has the same file, by whatever name, with other bytes.
    pub(in crate::serve) fn disagrees_with(&self, new: &NewFile) -> bool {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        self.files().iter().any(|file| real(file.path()) == real(&new.path) && file.bytes() != new.bytes)
    }

    /// What saving has to write. Under another `name`, the old files stay as they are. If it `overwrites` a file
    /// that has changed on disk, it keeps a copy of that.
    pub(in crate::serve) fn prepare_saving(
        &mut self,
        name: Option<&str>,
        overwrites: bool,
    ) -> Result<Vec<NewFile>, Problem> {
        let name = name.filter(|name| self.folder().join(name) != self.path);
        name.map_or(Ok(()), |name| self.rename(name))?;
        let has_changed = |draft: &Self, path: &Path| lock(&draft.disk).has_changed(path);
        if let Some(path) = self.attachments.borrow().iter().find(|path| has_changed(self, path)) {
            let cause = "it has changed on disk, so the saved scenario would not repeat this session";
            return Err(Problem::new(path.display(), cause, "restart, which reads it again"));
        }
        let own = self.files().into_iter().map(|file| file.path().to_owned());
        let watched = own.chain(self.originals().into_iter().filter(|_| name.is_none()));
        for path in Vec::from_iter(watched).iter().filter(|path| has_changed(self, path)) {
            let (cause, remedy) = match lock(&self.disk).knows(path) {
                true if overwrites => continue,
                true => (
                    "it has changed on disk since it was read, so nothing is saved",
                    "load the disk's version, keep yours, or save under another name",
                ),
                false => ("there is such a file already, so nothing is saved", "save under another name"),
            };
            return Err(Problem::new(path.display(), cause, remedy));
        }
        // A plan that the editor cannot change is never written over.
        self.copy_plans(|draft, file| {
            let is_known = lock(&draft.disk).knows(file.path());
            is_known && draft.differs_from_disk(file) && !draft.is_edited_in_place(&file.source)
        });
        let mut written = Vec::new();
        for file in self.files().iter().filter(|file| self.differs_from_disk(file)) {
            let (path, exists) = (file.path().to_owned(), file.path().exists());
            written.extend((exists && has_changed(self, &path)).then(|| backup_of(&path)).transpose()?);
            written.push(NewFile { path, bytes: file.bytes().to_vec(), must_be_new: !exists });
        }
        Ok(written)
    }

    fn differs_from_disk(&self, file: &File) -> bool {
        let disk = lock(&self.disk);
        !disk.has(file) || disk.has_changed(file.path())
    }

    pub(in crate::serve) fn note_saved(&self) {
        self.files().iter().for_each(|file| lock(&self.disk).note(file));
    }

    fn rename(&mut self, name: &str) -> Result<(), Problem> {
        if !self.is_within_folder(name)
            || name.contains('/')
            || name.starts_with('.')
            || !name.ends_with(".toml")
        {
            let cause = format!("`{}` is not the name of a scenario in the same folder", excerpt(name));
            return Err(Problem::new("name", cause, "give one such as copy.toml"));
        }
        self.path = self.folder().join(name);
        lock(&self.disk).forget(&self.path);
        self.copies.clear();
        self.take_own_plans();
        Ok(())
    }

    /// A copy of a scenario gets its own file for each plan that has changed, or that the editor could change later.
    pub(super) fn take_own_plans(&mut self) {
        self.copy_plans(|draft, file| {
            draft.differs_from_disk(file) || draft.is_edited_in_place(&file.source)
        });
    }

    fn copy_plans(&mut self, is_wanted: impl Fn(&Self, &File) -> bool) {
        for (old, file) in self.plans_in_use() {
            if !is_wanted(self, &file) {
                continue;
            }
            let known = self.copies.get(&old).filter(|_| self.is_edited_in_place(&file.source)).cloned();
            let new = known.unwrap_or_else(|| self.free_name("plan", file.path()));
            self.put_plan(File { made_from: None, ..file.moved_to(&self.folder().join(&new)) });
            for_each_reference(&mut self.document, |_, item| {
                if item.as_str() == Some(&old) {
                    replace(item, new.as_str().into());
                }
            });
            self.copies.insert(old, new);
        }
    }
}
