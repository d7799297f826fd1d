//! A scenario and its plans as texts that can be changed and saved. Their comments stay.

mod confinement;
mod contacts;
mod keys;
mod saving;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml_edit::DocumentMut;

use crate::hdtn::config::ConfigFile;
use crate::input::digest::digest;
use crate::input::field::expand_variables;
use crate::input::{Problem, Source};
use crate::plan::{self, ContactPlan, ReadOptions};
use crate::scenario::{Change, FILE_LIMIT_MIB, PlanFile as NamedPlan, Recipe, Scenario, plain_extension};
use crate::units::{NodeId, Time};

const FIRST_DURATION: Time = Time::seconds(100);

#[derive(Clone)]
pub struct Draft {
    path: PathBuf,
    document: DocumentMut,
    /// The digest of its file's text; `None` if there is no file yet.
    on_disk: Option<String>,
    /// The text as it was read or last saved.
    saved_text: String,
    /// The programs and files that the user's own file has named, which may lie anywhere.
    trusted: BTreeSet<(String, String)>,
    /// The plans' files. Each is read once, so that a change on disk cannot change a run midway.
    plans: RefCell<BTreeMap<PathBuf, PlanFile>>,
    /// The digests of its other files, as they were when it was last checked.
    traces: RefCell<Vec<(PathBuf, String)>>,
    has_crlf: bool,
    hdtn_config: ConfigFile,
}

#[derive(Clone)]
struct PlanFile {
    source: Arc<Source>,
    on_disk: Option<String>,
    is_edited: bool,
    /// The plan, with the options that it was read with.
    parsed: Option<(String, Arc<ContactPlan>)>,
}

fn digest_of(text: &str) -> String {
    digest([text.as_bytes()])
}

fn with_crlf(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\n', "\r\n")
}

impl Draft {
    /// A file that does not exist yet is a scenario with nothing in it.
    pub fn open(path: &Path, hdtn_config: ConfigFile) -> Result<Self, Problem> {
        let path = std::path::absolute(path)
            .map_err(|error| Problem::new(path.display(), error.to_string(), "check the path"))?;
        let is_new = path.symlink_metadata().is_err();
        if is_new
            && !(path.extension().is_some_and(|it| it == "toml") && path.parent().is_some_and(Path::is_dir))
        {
            return Err(Problem::new(
                path.display(),
                "there is no such file",
                "for a new scenario, give a .toml name in a folder that exists",
            ));
        }
        let source =
            if is_new { Source::new(&path, String::new()) } else { Source::read(&path, FILE_LIMIT_MIB)? };
        let document: DocumentMut = source.text.parse().map_err(|error| {
            Recipe::parse(source.clone())
                .err()
                .unwrap_or_else(|| Problem::new(path.display(), format!("{error}"), "correct it"))
        })?;
        let (on_disk, trusted) =
            ((!is_new).then(|| digest_of(&source.text)), confinement::references(&document));
        let mut draft = Self {
            path,
            saved_text: document.to_string(),
            document,
            on_disk,
            trusted,
            plans: RefCell::default(),
            traces: RefCell::default(),
            has_crlf: source.text.contains("\r\n"),
            hdtn_config,
        };
        if is_new {
            let plan = draft.add_plan("plan", Path::new("plan.csv"), contacts::empty_plan());
            [Change::Plan(plan), Change::Duration(FIRST_DURATION)]
                .iter()
                .try_for_each(|it| draft.write(it))?;
        }
        Ok(draft)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new("/"))
    }

    pub(super) fn source(&self) -> Source {
        let text = self.document.to_string();
        Source::new(&self.path, if self.has_crlf { with_crlf(&text) } else { text })
    }

    pub(super) fn is_saved(&self) -> bool {
        self.document.to_string() == self.saved_text
            && self.plans_in_use().iter().all(|(_, file)| !file.is_edited)
    }

    pub fn recipe(&self) -> Result<Recipe, Problem> {
        Ok(Recipe::parse(self.source())?.with_hdtn_config(&self.hdtn_config))
    }

    pub fn check(&self) -> Result<Arc<Scenario>, Problem> {
        let scenario = self.recipe()?.check_with(&|path, options| self.load_plan(path, options))?;
        self.note_traces(&scenario);
        Ok(scenario.into())
    }

    /// Writes into the text the changes that have led to the scenario `after`.
    pub(super) fn record(&mut self, changes: &[Change], after: &Scenario) -> Result<(), Problem> {
        self.note_traces(after);
        changes.iter().try_for_each(|change| self.write(change))
    }

    fn write(&mut self, change: &Change) -> Result<(), Problem> {
        let (key, value) = change.edit();
        self.set(&key, value.map(|value| value.to_string()).as_deref())
    }

    fn note_traces(&self, scenario: &Scenario) {
        let traces = scenario.inputs().filter(|it| !self.plans.borrow().contains_key(&it.path));
        self.traces.replace(traces.map(|it| (it.path.clone(), digest_of(&it.text))).collect());
    }

    fn read_plan_file(&self, path: &Path) -> Result<(), Problem> {
        let mut plans = self.plans.borrow_mut();
        if !plans.contains_key(path) {
            let source = Source::read(path, plan::FILE_LIMIT_MIB)?;
            let on_disk = Some(digest_of(&source.text));
            plans.insert(
                path.to_owned(),
                PlanFile { source: source.into(), on_disk, is_edited: false, parsed: None },
            );
        }
        Ok(())
    }

    fn load_plan(&self, path: &Path, options: &ReadOptions) -> Result<Arc<ContactPlan>, Problem> {
        self.read_plan_file(path)?;
        let mut plans = self.plans.borrow_mut();
        let key = format!("{options:?}");
        if let Some((_, plan)) = plans[path].parsed.as_ref().filter(|(known, _)| *known == key) {
            return Ok(plan.clone());
        }
        let plan = Arc::new(ContactPlan::parse((*plans[path].source).clone(), options)?);
        plans.entry(path.to_owned()).and_modify(|file| file.parsed = Some((key, plan.clone())));
        Ok(plan)
    }

    /// The path of the first plan, with the plan if it can be read.
    fn main_plan(&self) -> Option<(PathBuf, Option<Arc<ContactPlan>>)> {
        let (path, options) = self.recipe().ok()?.first_plan().ok()?;
        let plan = self.load_plan(&path, &options).ok();
        Some((path, plan))
    }

    pub(super) fn plan(&self) -> Option<Arc<ContactPlan>> {
        self.main_plan()?.1
    }

    /// The nodes of the plan, and those that only have a place so far.
    pub(super) fn nodes(&self) -> BTreeSet<NodeId> {
        let placed = self
            .entries("layout")
            .into_iter()
            .filter_map(|entry| entry.get("node")?.parse().ok().map(NodeId));
        placed.chain(self.plan().iter().flat_map(|plan| plan.network.nodes.iter().copied())).collect()
    }

    /// Adds a plan under a name that no file has, with the extension of the file that it is `like`.
    pub(super) fn add_plan(&mut self, purpose: &str, like: &Path, text: String) -> NamedPlan {
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy().replace('$', "_");
        let extension = plain_extension(like);
        let numbered = |number| {
            if number == 1 {
                format!("{stem}-{purpose}.{extension}")
            } else {
                format!("{stem}-{purpose}-{number}.{extension}")
            }
        };
        let is_free = |name: &String| {
            let path = self.folder().join(name);
            path.symlink_metadata().is_err() && !self.plans.borrow().contains_key(&path)
        };
        let name = (1..).map(numbered).find(is_free).unwrap_or_default();
        let path = self.folder().join(&name);
        self.put_plan(path.clone(), text.clone());
        NamedPlan::Unsaved(name, Source::new(path, text))
    }

    fn put_plan(&mut self, path: PathBuf, text: String) {
        let on_disk = self.plans.get_mut().get(&path).and_then(|file| file.on_disk.clone());
        let file =
            PlanFile { source: Source::new(&path, text).into(), on_disk, is_edited: true, parsed: None };
        self.plans.get_mut().insert(path, file);
    }

    /// Each plan that the scenario names, with the text by which it does.
    fn plans_in_use(&self) -> Vec<(String, PlanFile)> {
        let plans = self.plans.borrow();
        let names: BTreeSet<_> =
            confinement::references(&self.document).into_iter().map(|(_, name)| name).collect();
        names
            .into_iter()
            .filter_map(|name| {
                Some((name.clone(), plans.get(&self.folder().join(expand_variables(&name).ok()?))?.clone()))
            })
            .collect()
    }
}
