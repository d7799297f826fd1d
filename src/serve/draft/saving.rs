//! Saves a draft, but never over a file that someone else has written.

use std::path::Path;

use super::confinement::{PLAN_KEYS, for_each_reference, references};
use super::keys::replace;
use super::{Draft, digest_of};
use crate::input::field::expand_variables;
use crate::input::{Problem, Source, excerpt};
use crate::plan::FILE_LIMIT_MIB;
use crate::report::write_atomically;

/// `known` is the digest of the text that it had, or `None` if there was no file.
fn is_unchanged(path: &Path, known: Option<&String>) -> bool {
    match known {
        Some(known) => {
            Source::read(path, FILE_LIMIT_MIB).is_ok_and(|source| digest_of(&source.text) == *known)
        }
        None => path.symlink_metadata().is_err(),
    }
}

impl Draft {
    /// Gives the files that it has written. Under another `name`, the old files stay as they are.
    pub(in crate::serve) fn save(&mut self, name: Option<&str>) -> Result<Vec<String>, Problem> {
        if let Some(name) = name.filter(|name| self.folder().join(name) != self.path) {
            self.rename(name)?;
        }
        let plans = self.plans_in_use();
        let files = plans.iter().map(|(_, file)| (&*file.source.path, &file.on_disk));
        for (path, on_disk) in files.chain([(&*self.path, &self.on_disk)]) {
            let cause = match on_disk {
                _ if is_unchanged(path, on_disk.as_ref()) => continue,
                Some(_) => "it has changed on disk since it was read, so nothing is saved",
                None => "there is such a file already, so nothing is saved",
            };
            return Err(Problem::new(path.display(), cause, "save under another name"));
        }
        if let Some((path, _)) =
            self.traces.get_mut().iter().find(|(path, known)| !is_unchanged(path, Some(known)))
        {
            let cause = "it has changed on disk, so the saved scenario would not repeat this session";
            return Err(Problem::new(path.display(), cause, "restart, which reads it again"));
        }
        let (source, mut written) = (self.source(), Vec::new());
        let edited = plans
            .iter()
            .filter(|(_, file)| file.is_edited)
            .map(|(_, file)| (&*file.source, file.on_disk.is_none()));
        // The scenario comes last, so that it never names a plan that is not there.
        let is_changed = self.on_disk.is_none() || self.document.to_string() != self.saved_text;
        for (Source { path, text, .. }, is_new) in
            edited.chain(is_changed.then_some((&source, self.on_disk.is_none())))
        {
            let remedy = "check its permissions, or save under another name";
            let written_whole = write_atomically(path, text.as_bytes(), is_new);
            written_whole.map_err(Problem::cannot("write it", path.display(), remedy))?;
            self.plans
                .get_mut()
                .entry(path.clone())
                .and_modify(|it| (it.on_disk, it.is_edited) = (Some(digest_of(text)), false));
            written.push(path.display().to_string());
        }
        if is_changed {
            (self.on_disk, self.saved_text) = (Some(digest_of(&source.text)), self.document.to_string());
        }
        Ok(written)
    }

    /// The copy gets its own file for each plan that has changed, or that the editor could change in place later.
    fn rename(&mut self, name: &str) -> Result<(), Problem> {
        if !self.is_within_folder(name)
            || name.contains('/')
            || name.starts_with('.')
            || !name.ends_with(".toml")
        {
            let cause = format!("`{}` is not the name of a scenario in the same folder", excerpt(name));
            return Err(Problem::new("name", cause, "give one such as copy.toml"));
        }
        (self.path, self.on_disk) = (self.folder().join(name), None);
        // The reader stops at a scenario's first mistake, so it may not have come to every plan.
        for (_, name) in references(&self.document).iter().filter(|(key, _)| PLAN_KEYS.contains(&&**key)) {
            let _ = expand_variables(name).map(|name| self.read_plan_file(&self.folder().join(name)));
        }
        for (old, file) in self.plans_in_use() {
            let has_changed = file.is_edited || !is_unchanged(&file.source.path, file.on_disk.as_ref());
            if has_changed || self.is_edited_in_place(&file.source) {
                let new = self.add_plan("plan", &file.source.path, file.source.text.clone());
                for_each_reference(&mut self.document, |_, item| {
                    if item.as_str() == Some(&old) {
                        replace(item, new.name().into());
                    }
                });
            }
        }
        Ok(())
    }
}
