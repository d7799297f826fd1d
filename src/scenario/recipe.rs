//! What a scenario is made from: its keys, and the plans that have been read for it.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Change, EngineKind, FILE_LIMIT_MIB, PlanFile, Scenario, ccsds, probe};
use crate::hdtn::config::ConfigFile;
use crate::input::document::{Document, Value};
use crate::input::field::Field;
use crate::input::{Problem, Source};
use crate::plan::{self, ContactPlan, IpnNames, ReadOptions};

/// Stands in for a file's name in the scenario that `init` would write for a folder.
const AS_A_SCENARIO: &str = "(as a scenario)";

pub type LoadPlan<'a> = &'a dyn Fn(&Path, &ReadOptions) -> Result<Arc<ContactPlan>, Problem>;

/// A scenario that has not been checked yet. It is cheap to clone and to change.
#[derive(Clone, Debug)]
pub struct Recipe {
    pub(super) source: Arc<Source>,
    pub(super) document: Document,
    /// The name of its file or folder.
    pub(super) name: String,
    /// The plans that need not be read from disk. One that was read from there has the options that it was read with.
    plans: Vec<(PlanFile, Option<String>)>,
    pub(super) hdtn_config: ConfigFile,
    /// The engine, if the program has chosen it. Otherwise `node_model` does.
    pub(super) engine: Option<EngineKind>,
    /// Whether the recipe was made for a plan that came without a scenario.
    pub is_probe: bool,
    /// What is odd about the files that it was translated from.
    pub(super) warnings: Vec<Problem>,
}

impl Recipe {
    fn new(source: Source, document: Document) -> Self {
        let (plans, hdtn_config, engine, is_probe, warnings) = Default::default();
        Self {
            name: source.name(),
            source: source.into(),
            document,
            plans,
            hdtn_config,
            engine,
            is_probe,
            warnings,
        }
    }

    /// A scenario that has only a plan. Messages call it `name`.
    pub fn of_plan(name: &str, plan: PlanFile) -> Self {
        Self::new(Source::new(name, String::new()), Document::empty()).with([Change::Plan(plan)])
    }

    pub fn load(path: &Path) -> Result<Self, Problem> {
        Self::parse(Source::read(path, FILE_LIMIT_MIB)?)
    }

    pub fn parse(source: Source) -> Result<Self, Problem> {
        match Document::parse(&source) {
            Ok(document) => Ok(Self::new(source, document)),
            Err(_) if ContactPlan::parse(source.clone(), &ReadOptions::default()).is_ok() => {
                let remedy = "`dtn-cosim init DIR --plan FILE` writes a scenario for it";
                Err(Problem::new(source.path.display(), "this is a contact plan, not a scenario", remedy))
            }
            Err(problem) => Err(problem),
        }
    }

    /// Reads a scenario, or the folder of a CCSDS reference scenario, or a plan, which gets probe traffic.
    pub fn load_any(path: &Path, options: &ReadOptions) -> Result<Self, Problem> {
        Self::read_any(path)?.into_recipe(options)
    }

    /// Only reads the file for [`Self::load_any`], and leaves what is wrong in it for later.
    pub fn read_any(path: &Path) -> Result<Unparsed, Problem> {
        if path.is_dir() {
            let path = &ccsds::locate(path)?;
            let (text, warnings) = ccsds::translate(path)?;
            return Ok(Unparsed {
                source: Source::new(path.join(AS_A_SCENARIO), text),
                of_folder: Some(warnings),
            });
        }
        let limit = if is_named_toml(path) { FILE_LIMIT_MIB } else { plan::FILE_LIMIT_MIB };
        Ok(Unparsed { source: Source::read(path, limit)?, of_folder: None })
    }

    /// Applies the user's `KEY=VALUE` texts, which replace or add to what the file says.
    pub fn with_settings(mut self, settings: &[String]) -> Result<Self, Problem> {
        settings.iter().try_for_each(|setting| self.document.set(setting)).map(|()| self)
    }

    pub fn with(mut self, changes: impl IntoIterator<Item = Change>) -> Self {
        for change in changes {
            change.apply(&mut self.document);
            self.plans.extend(change.plan().map(|plan| (plan.clone(), None)));
            if let Change::Engine(engine) = change {
                self.engine = Some(engine);
            }
        }
        self
    }

    /// Makes this the base of every node's HDTN config.
    pub fn with_hdtn_config(self, config: &ConfigFile) -> Self {
        Self { hdtn_config: config.clone(), ..self }
    }

    pub fn check(&self) -> Result<Scenario, Problem> {
        self.check_with(&|path, options| ContactPlan::load(path, options).map(Arc::new))
    }

    /// Checks it, and has `load` read the plans that it does not know. The result's recipe knows them all.
    pub fn check_with(&self, load: LoadPlan) -> Result<Scenario, Problem> {
        let (is_by_order, newly_read) = (Cell::new(false), RefCell::new(Vec::new()));
        let load_once = |path: &Path, options: &ReadOptions| {
            let how = format!("{path:?} {options:?}");
            let is_it = |(plan, read): &&(PlanFile, Option<String>)| {
                read.as_ref().map_or_else(|| self.folder().join(plan.name()) == path, |read| *read == how)
            };
            let plan = match self.plans.iter().rfind(is_it) {
                Some((PlanFile::Read(_, plan), _)) => plan.clone(),
                known => {
                    let plan = match known {
                        Some((PlanFile::Unsaved(_, source), _)) => {
                            ContactPlan::parse(source.clone(), options)?.into()
                        }
                        _ => load(path, options)?,
                    };
                    newly_read.borrow_mut().push((PlanFile::Read(String::new(), plan.clone()), Some(how)));
                    plan
                }
            };
            is_by_order
                .set(is_by_order.get() || (options.ipn == IpnNames::OrderUnasked && plan.has_ipn_names()));
            Ok(plan)
        };
        let mut scenario = self.read(&load_once).map_err(|problem| {
            if !is_by_order.get() || self.clone().by_ipn_numbers().read(&load_once).is_err() {
                return problem;
            }
            let remedy = r#"the plan's endpoints are numbered in their order; set plan_ipn = "numbers" to give each its own"#;
            Problem { remedy: remedy.to_owned(), ..problem }
        })?;
        scenario.recipe.plans.extend(newly_read.into_inner());
        Ok(scenario)
    }

    /// Takes over the plans that have been read for a recipe that was made from this one.
    pub fn share_plans_of(&mut self, descendant: &Self) {
        self.plans.clone_from(&descendant.plans);
    }

    fn by_ipn_numbers(mut self) -> Self {
        self.document.put("plan_ipn", Value::text("numbers"));
        self
    }

    pub fn path(&self) -> &Path {
        &self.source.path
    }

    /// What the scenario's relative paths start from.
    pub(super) fn folder(&self) -> &Path {
        self.path().parent().unwrap_or(Path::new(""))
    }

    pub fn root(&self) -> Field<'_> {
        Field::root(&self.source, &self.document)
    }

    /// The router to run: that of `--router`, or the scenario's, or the bundled one. The rest need not be sound.
    pub fn router(&self, flag: Option<&str>) -> Result<RouterKey, Problem> {
        let Some(field) = self.root().member("router").filter(|_| flag.is_none()) else {
            return Ok(RouterKey::of_flag("--router", flag.unwrap_or("bundled")));
        };
        RouterKey::of_field(&field, self.folder())
    }
}

/// A router's spec, not yet understood.
#[derive(Clone, Debug)]
pub struct RouterKey {
    pub spec: String,
    pub place: String,
    /// What a relative path in it starts from.
    pub folder: PathBuf,
}

impl RouterKey {
    pub(super) fn of_field(field: &Field, folder: &Path) -> Result<Self, Problem> {
        Ok(Self { spec: field.expanded_text()?, place: field.place(), folder: folder.to_owned() })
    }

    pub fn of_flag(flag: &str, spec: &str) -> Self {
        Self { spec: spec.to_owned(), place: flag.to_owned(), folder: PathBuf::new() }
    }
}

/// The text of a scenario or of a plan.
#[derive(Clone, Debug)]
pub struct Unparsed {
    source: Source,
    /// The warnings about a folder, if the text is its translation.
    of_folder: Option<Vec<Problem>>,
}

impl Unparsed {
    pub fn is_plan(&self) -> bool {
        let names_a_plan = |line: &str| line.split_once('=').is_some_and(|(key, _)| key.trim() == "plan");
        self.of_folder.is_none()
            && !is_named_toml(&self.source.path)
            && !self.source.text.lines().any(names_a_plan)
            && Document::parse(&self.source).is_err()
    }

    pub fn into_recipe(self, options: &ReadOptions) -> Result<Recipe, Problem> {
        let (is_plan, Self { source, of_folder }) = (self.is_plan(), self);
        if let Some((warnings, folder)) = of_folder.zip(source.path.parent()) {
            let name = Source::new(folder, String::new()).name();
            return Ok(Recipe { name, warnings, ..Recipe::parse(source)? });
        } else if !is_plan {
            return Recipe::parse(source);
        }
        let plan = Arc::new(ContactPlan::parse(source, options)?);
        let by_numbers = plan.has_ipn_names() && options.ipn == IpnNames::Numbers;
        let probe =
            Recipe::parse(Source::new("probe traffic", format!("plan = '.'\n{}", probe::traffic(&plan)?)))?;
        let probe =
            Recipe { is_probe: true, ..probe.with([Change::Plan(PlanFile::Read(".".to_owned(), plan))]) };
        Ok(if by_numbers { probe.by_ipn_numbers() } else { probe })
    }
}

pub fn is_named_toml(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}
