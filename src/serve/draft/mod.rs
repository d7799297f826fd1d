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

pub use keys::quoted;

use crate::input::digest::digest;
use crate::input::document::Document;
use crate::input::field::{Field, expand_variables};
use crate::input::{Problem, Source};
use crate::plan::{self, ContactPlan, ReadOptions};
use crate::router::RouterSpec;
use crate::scenario::{FILE_LIMIT_MIB, Scenario};
use crate::units::NodeId;

const FIRST_DURATION_S: u32 = 100;

#[derive(Clone)]
pub struct Draft {
    path: PathBuf,
    document: DocumentMut,
    /// The digest of its file's text; `None` if there is no file yet.
    on_disk: Option<String>,
    /// As it was read or last saved.
    saved_text: String,
    /// The programs and files that the user's own file has named, which may lie anywhere.
    trusted: BTreeSet<(String, String)>,
    /// Each is read once, so that a change on disk cannot change a run midway.
    plans: RefCell<BTreeMap<PathBuf, PlanFile>>,
    /// The digests of its other files, as they were when it was last checked.
    traces: RefCell<Vec<(PathBuf, String)>>,
    has_crlf: bool,
}

#[derive(Clone)]
struct PlanFile {
    source: Arc<Source>,
    on_disk: Option<String>,
    is_edited: bool,
    /// With the options that it was read with.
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
    pub fn open(path: &Path) -> Result<Self, Problem> {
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
            let usual = Scenario::parse(source.clone(), &[], |path, options| {
                ContactPlan::load(path, options).map(Arc::new)
            });
            usual.err().unwrap_or_else(|| Problem::new(path.display(), format!("{error}"), "correct it"))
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
        };
        if is_new {
            let plan = draft.add_plan("plan", "csv", contacts::empty_plan());
            draft.set("plan", Some(&quoted(&plan)))?;
            draft.set("duration", Some(&FIRST_DURATION_S.to_string()))?;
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

    /// What the scenario's `router` says, whether or not the rest is sound.
    pub fn router(&self) -> Result<RouterSpec, Problem> {
        let source = self.source();
        let document = Document::parse(&source)?;
        let named = |field: Field| RouterSpec::parse(&field.expanded_text()?, self.folder(), &field.place());
        Field::root(&source, &document).member("router").map_or(Ok(RouterSpec::default()), named)
    }

    pub fn check(&self) -> Result<Arc<Scenario>, Problem> {
        // The reader would say of a faulty plan that is not saved yet that its file is missing.
        let unsaved = RefCell::new(None);
        let load = |path: &Path, options: &ReadOptions| {
            let is_known = || self.plans.borrow().contains_key(path);
            self.load_plan(path, options)
                .inspect_err(|it| _ = unsaved.replace(is_known().then(|| it.clone())))
        };
        let scenario =
            Scenario::parse(self.source(), &[], load).map_err(|it| unsaved.take().unwrap_or(it))?;
        let traces = scenario.inputs().filter(|it| !self.plans.borrow().contains_key(&it.path));
        self.traces.replace(traces.map(|it| (it.path.clone(), digest_of(&it.text))).collect());
        Ok(scenario.into())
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

    /// The first file that the scenario's reader asks for, with the plan if it can be read.
    fn main_plan(&self) -> Option<(PathBuf, Option<Arc<ContactPlan>>)> {
        let first = RefCell::new(None);
        let _ = Scenario::parse(self.source(), &[], |path, options| {
            first.replace(Some((path.to_owned(), self.load_plan(path, options).ok())));
            Err(Problem::new("", "the rest is not needed", ""))
        });
        first.into_inner()
    }

    pub(super) fn plan(&self) -> Option<Arc<ContactPlan>> {
        self.main_plan()?.1
    }

    /// Those of the plan, and those that only have a place so far.
    pub(super) fn nodes(&self) -> BTreeSet<NodeId> {
        let placed = self
            .entries("layout")
            .into_iter()
            .filter_map(|entry| entry.get("node")?.parse().ok().map(NodeId));
        placed.chain(self.plan().iter().flat_map(|plan| plan.network.nodes.iter().copied())).collect()
    }

    /// Gives a name for it that no file has.
    pub(super) fn add_plan(&mut self, purpose: &str, extension: &str, text: String) -> String {
        let is_plain =
            (1..10).contains(&extension.len()) && extension.chars().all(|it| it.is_ascii_alphanumeric());
        let (stem, extension) = (
            self.path.file_stem().unwrap_or_default().to_string_lossy().replace('$', "_"),
            if is_plain { extension } else { "txt" },
        );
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
        self.put_plan(self.folder().join(&name), text);
        name
    }

    fn put_plan(&mut self, path: PathBuf, text: String) {
        let on_disk = self.plans.get_mut().get(&path).and_then(|file| file.on_disk.clone());
        let file =
            PlanFile { source: Source::new(&path, text).into(), on_disk, is_edited: true, parsed: None };
        self.plans.get_mut().insert(path, file);
    }

    /// Each with the text by which the scenario names it.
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
