//! A scenario and its plans as texts that can be changed and saved. Their comments stay.

mod confinement;
mod contacts;
mod disk;
mod keys;
mod mistakes;
mod nodes;
mod saving;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use toml_edit::DocumentMut;

pub use contacts::Rows;
use disk::{Disk, File};

use super::lock;
use crate::hdtn::config::ConfigFile;
use crate::input::field::expand_variables;
use crate::input::{Problem, Source};
use crate::plan::{self, ContactPlan, ReadOptions};
use crate::scenario::{Change, FILE_LIMIT_MIB, PlanFile, Recipe, Scenario, plain_extension};
use crate::units::Time;

const FIRST_DURATION: Time = Time::seconds(100);

/// A clone is a state that [`Draft::restore`] can go back to. Clones share what they know of the disk.
#[derive(Clone)]
pub struct Draft {
    path: PathBuf,
    document: DocumentMut,
    opening: Arc<Opening>,
    /// The plans that differ from what was read, or that no file had.
    edited: BTreeMap<PathBuf, File>,
    /// The tables that are there only because a key in them was set.
    made_tables: BTreeSet<String>,
    /// The name that each plan has had since the scenario was last saved under another name.
    copies: BTreeMap<String, String>,
    disk: Arc<Mutex<Disk>>,
    /// Its files other than plans, as of when it was last checked.
    attachments: RefCell<Vec<PathBuf>>,
    parsed: RefCell<BTreeMap<PathBuf, Parsed>>,
    hdtn_config: ConfigFile,
}

/// The files as they were read.
struct Opening {
    scenario: File,
    /// The scenario's text as its document writes it, by which a draft is known to be unchanged.
    written: String,
    /// The programs and files that the user's own file has named, which may lie anywhere.
    trusted: BTreeSet<(String, String)>,
    /// Each plan is read once, so that a change on disk cannot change a run midway.
    plans: Mutex<BTreeMap<PathBuf, File>>,
}

/// A plan, with the text and the options that it was read from.
type Parsed = (Arc<Source>, String, Arc<ContactPlan>);

fn with_crlf(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\n', "\r\n")
}

impl Draft {
    /// A file that does not exist yet is a scenario with nothing in it.
    pub fn open(path: &Path, hdtn_config: ConfigFile) -> Result<Self, Problem> {
        let path = std::path::absolute(path)
            .map_err(|error| Problem::new(path.display(), error.to_string(), "check the path"))?;
        if path.symlink_metadata().is_ok() {
            return Self::read(&path, hdtn_config, Arc::default());
        } else if !(path.extension().is_some_and(|it| it == "toml")
            && path.parent().is_some_and(Path::is_dir))
        {
            let remedy = "for a new scenario, give a .toml name in a folder that exists";
            return Err(Problem::new(path.display(), "there is no such file", remedy));
        }
        let mut draft = Self::of(File::new(&path, String::new()), hdtn_config, Arc::default())?;
        let plan = draft.add_plan("plan", Path::new("plan.csv"), contacts::empty_plan());
        [Change::Plan(plan), Change::Duration(FIRST_DURATION)].iter().try_for_each(|it| draft.write(it))?;
        Ok(draft)
    }

    fn read(path: &Path, hdtn_config: ConfigFile, disk: Arc<Mutex<Disk>>) -> Result<Self, Problem> {
        let draft = Self::of(File::read(path, FILE_LIMIT_MIB)?, hdtn_config, disk)?;
        lock(&draft.disk).note(&draft.opening.scenario);
        Ok(draft)
    }

    fn of(file: File, hdtn_config: ConfigFile, disk: Arc<Mutex<Disk>>) -> Result<Self, Problem> {
        let source = &*file.source;
        let document: DocumentMut = source.text.parse().map_err(|error| {
            Recipe::parse(source.clone())
                .err()
                .unwrap_or_else(|| source.problem(format!("{error}"), "correct it"))
        })?;
        let (path, written, trusted) =
            (source.path.clone(), document.to_string(), confinement::references(&document));
        let opening = Arc::new(Opening { scenario: file, written, trusted, plans: Mutex::default() });
        let (edited, made_tables, copies, attachments, parsed) = Default::default();
        Ok(Self {
            path,
            document,
            opening,
            edited,
            made_tables,
            copies,
            disk,
            attachments,
            parsed,
            hdtn_config,
        })
    }

    /// The scenario and its plans as the disk has them now. Earlier states still take them for another's work.
    pub(super) fn reloaded(&self) -> Result<Self, Problem> {
        let disk = if lock(&self.disk).is_as_known() { self.disk.clone() } else { Arc::default() };
        Self::read(&self.path, self.hdtn_config.clone(), disk)
    }

    /// A clone to keep, which has none of the parsed plans.
    pub(super) fn snapshot(&self) -> Self {
        Self { parsed: RefCell::default(), ..self.clone() }
    }

    /// Takes the content of `other`. A scenario that has been saved under another name since keeps that name.
    pub(super) fn restore(&mut self, other: Self) {
        let is_renamed = other.path != self.path;
        let (path, copies) = (self.path.clone(), self.copies.clone());
        let disk = if is_renamed { &self.disk } else { &other.disk }.clone();
        *self = Self { path, copies, disk, parsed: self.parsed.take().into(), ..other };
        if is_renamed {
            self.take_own_plans();
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new("/"))
    }

    /// The scenario's file. If nothing in it has changed, it has the bytes that were read.
    fn file(&self) -> File {
        let (text, original) = (self.document.to_string(), &self.opening.scenario);
        match text == self.opening.written {
            true => original.moved_to(&self.path),
            false => original.moved_to(&self.path).with_text(text),
        }
    }

    pub(super) fn source(&self) -> Arc<Source> {
        self.file().source
    }

    /// Whether the two would save the same.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let digests = |draft: &Self| Vec::from_iter(draft.files().into_iter().map(|file| file.digest));
        digests(self) == digests(other)
    }

    pub fn recipe(&self) -> Result<Recipe, Problem> {
        Ok(Recipe::parse((*self.source()).clone())?.with_hdtn_config(&self.hdtn_config))
    }

    pub fn check(&self) -> Result<Arc<Scenario>, Problem> {
        let scenario = self.check_recipe(&self.recipe()?)?;
        self.note_attachments(&scenario);
        Ok(scenario.into())
    }

    fn check_recipe(&self, recipe: &Recipe) -> Result<Scenario, Problem> {
        recipe.check_with(&|path, options| self.load_plan(path, options))
    }

    /// Writes into the text the changes that have led to the scenario `after`.
    pub(super) fn record(&mut self, changes: &[Change], after: &Scenario) -> Result<(), Problem> {
        self.note_attachments(after);
        changes.iter().try_for_each(|change| self.write(change))
    }

    fn write(&mut self, change: &Change) -> Result<(), Problem> {
        let (key, value) = change.edit();
        self.set(&key, value.map(|value| value.to_string()).as_deref())
    }

    fn note_attachments(&self, scenario: &Scenario) {
        let others = Vec::from_iter(scenario.inputs().filter(|it| self.known_plan(&it.path).is_none()));
        others.iter().for_each(|source| lock(&self.disk).note_text(source));
        self.attachments.replace(others.iter().map(|it| it.path.clone()).collect());
    }

    fn known_plan(&self, path: &Path) -> Option<File> {
        self.edited.get(path).cloned().or_else(|| lock(&self.opening.plans).get(path).cloned())
    }

    fn plan_file(&self, path: &Path) -> Result<File, Problem> {
        self.known_plan(path).map(Ok).unwrap_or_else(|| {
            let file = File::read(path, plan::FILE_LIMIT_MIB)?;
            lock(&self.disk).note(&file);
            lock(&self.opening.plans).insert(path.to_owned(), file.clone());
            Ok(file)
        })
    }

    fn load_plan(&self, path: &Path, options: &ReadOptions) -> Result<Arc<ContactPlan>, Problem> {
        let (source, how) = (self.plan_file(path)?.source, format!("{options:?}"));
        let mut parsed = self.parsed.borrow_mut();
        if let Some((.., plan)) = parsed.get(path).filter(|it| Arc::ptr_eq(&it.0, &source) && it.1 == how) {
            return Ok(plan.clone());
        }
        let plan = Arc::new(ContactPlan::parse((*source).clone(), options)?);
        parsed.insert(path.to_owned(), (source, how, plan.clone()));
        Ok(plan)
    }

    /// The first plan, if it can be read.
    pub(super) fn plan(&self) -> Option<Arc<ContactPlan>> {
        let (path, options) = self.recipe().ok()?.first_plan().ok()?;
        self.load_plan(&path, &options).ok()
    }

    /// A name that no file has, with the extension of the file that it is `like`.
    fn free_name(&self, purpose: &str, like: &Path) -> String {
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy().replace('$', "_");
        let extension = plain_extension(like);
        let numbered = |number| match number {
            1 => format!("{stem}-{purpose}.{extension}"),
            _ => format!("{stem}-{purpose}-{number}.{extension}"),
        };
        let is_free = |name: &String| {
            let path = self.folder().join(name);
            path.symlink_metadata().is_err()
                && self.known_plan(&path).is_none()
                && !self.copies.values().any(|it| it == name)
        };
        (1..).map(numbered).find(is_free).unwrap_or_default()
    }

    pub(super) fn add_plan(&mut self, purpose: &str, like: &Path, text: String) -> PlanFile {
        let name = self.free_name(purpose, like);
        let file = File::new(&self.folder().join(&name), text);
        let source = (*file.source).clone();
        self.put_plan(file);
        PlanFile::Unsaved(name, source)
    }

    fn put_plan(&mut self, file: File) {
        let path = file.path().to_owned();
        // Edits that cancel out leave the bytes that were read.
        match lock(&self.opening.plans).get(&path).is_some_and(|read| read.source.text == file.source.text) {
            true => self.edited.remove(&path),
            false => self.edited.insert(path, file),
        };
    }

    /// Each plan that the scenario names and that can be read, with the text by which it names it.
    fn plans_in_use(&self) -> Vec<(String, File)> {
        let references = confinement::references(&self.document).into_iter();
        let names =
            references.filter(|(key, _)| confinement::PLAN_KEYS.contains(&&**key)).map(|(_, name)| name);
        let with_file = |name: String| {
            let file = self.plan_file(&self.folder().join(expand_variables(&name).ok()?)).ok()?;
            Some((name, file))
        };
        BTreeSet::from_iter(names).into_iter().filter_map(with_file).collect()
    }

    /// All that it saves. The scenario comes last, so that it never names a plan that is not there.
    fn files(&self) -> Vec<File> {
        self.plans_in_use().into_iter().map(|(_, file)| file).chain([self.file()]).collect()
    }
}
