//! Scenarios: TOML to a checked [`Scenario`].

mod expect;
mod network;
mod schema;
mod traffic;

use std::path::{Path, PathBuf};

pub use expect::{Demand, Expectation, Metric};
pub use network::{LinkSettings, NodeSettings};
pub use schema::schema;
pub use traffic::Flow;

use crate::input::document::Document;
use crate::input::field::{Field, Section};
use crate::input::{Problem, Source};
use crate::plan::{ContactPlan, ReadOptions};
use crate::units::Time;

const FORMAT_VERSION: u64 = 1;
const FILE_LIMIT_MIB: u64 = 64;
const KEYS: &[&str] =
    &["format_version", "plan", "router", "duration", "seed", "traffic", "outage", "node", "link", "expect"];

#[derive(Debug)]
pub struct Scenario {
    pub plan: ContactPlan,
    pub router: Option<RouterKey>,
    pub duration: Time,
    pub seed: u64,
    pub flows: Vec<Flow>,
    /// By the index in the plan's network.
    pub nodes: Vec<NodeSettings>,
    pub links: Vec<LinkSettings>,
    pub expectations: Vec<Expectation>,
    pub warnings: Vec<Problem>,
    document: Document,
}

/// The scenario's `router`, not yet understood.
#[derive(Debug)]
pub struct RouterKey {
    /// An error only if it is used: `--router` may take its place.
    pub spec: Result<String, Problem>,
    pub place: String,
    /// What a relative path in it starts from.
    pub folder: PathBuf,
}

impl Scenario {
    /// `settings` are `KEY=VALUE` texts that replace or add to what the file says.
    pub fn load(path: &Path, settings: &[String]) -> Result<Self, Problem> {
        let source = Source::read(path, FILE_LIMIT_MIB)?;
        Self::parse(source, settings, ContactPlan::load)
    }

    /// A scenario of `plan`, from the TOML of all its other keys.
    pub fn around(plan: ContactPlan, toml: &str) -> Result<Self, Problem> {
        let source = Source::new("scenario.toml", format!("plan = '.'\n{toml}"));
        Self::parse(source, &[], |_, _| Ok(plan))
    }

    pub fn parse(
        source: Source,
        settings: &[String],
        load_plan: impl FnOnce(&Path, &ReadOptions) -> Result<ContactPlan, Problem>,
    ) -> Result<Self, Problem> {
        let mut document = Document::parse(&source).map_err(|problem| {
            if ContactPlan::parse(source.clone(), &ReadOptions::default()).is_err() {
                return problem;
            }
            let remedy = "name it as `plan` in a scenario; `dtn-cosim init` writes one to start from";
            Problem::new(source.path.display(), "this is a contact plan, not a scenario", remedy)
        })?;
        for setting in settings {
            document.set(setting)?;
        }
        let root = Field::root(&source, &document);
        root.check_version(FORMAT_VERSION)?;
        let plan_keys = ReadOptions::NAMES.map(|name| format!("plan_{name}"));
        let top = root.section(&[KEYS, &plan_keys.each_ref().map(String::as_str)].concat())?;
        let folder = source.path.parent().unwrap_or(Path::new(""));
        let plan = read_plan(&top, folder, load_plan)?;
        let duration = top.read("duration", Field::time)?.unwrap_or(plan.end());
        let mut warnings = plan.warnings.clone();
        let flows = traffic::read(&top, &plan.network, duration, &mut warnings)?;
        Ok(Self {
            router: top.read("router", |field| {
                field.text()?;
                Ok(RouterKey { spec: field.expanded_text(), place: field.place(), folder: folder.to_owned() })
            })?,
            seed: top.read("seed", Field::whole)?.unwrap_or(1),
            nodes: network::read_nodes(&top, &plan.network)?,
            links: network::read_links(&top, &plan.network)?,
            expectations: expect::read(&top, &plan.network, &flows)?,
            flows,
            plan,
            duration,
            warnings,
            document,
        })
    }

    /// The scenario as it ran, with the command line's settings in it.
    pub fn to_toml(&self, plan_path: &str, router: &str) -> String {
        let mut document = self.document.clone();
        document.put_number("format_version", FORMAT_VERSION);
        document.put_text("plan", plan_path);
        document.put_text("plan_format", &self.plan.format.to_string());
        document.put_text("router", router);
        document.put_number("duration", self.duration);
        document.put_number("seed", self.seed);
        document.to_string()
    }
}

fn read_plan(
    top: &Section,
    folder: &Path,
    load_plan: impl FnOnce(&Path, &ReadOptions) -> Result<ContactPlan, Problem>,
) -> Result<ContactPlan, Problem> {
    let field = top.require("plan", r#"add a line such as plan = "plan.json""#)?;
    let path = folder.join(field.expanded_text()?);
    let mut options = ReadOptions::default();
    for name in ReadOptions::NAMES {
        top.read(&format!("plan_{name}"), |field| {
            let parts = field.elements().iter().map(Field::scalar).collect::<Result<Vec<_>, _>>()?;
            options.set(name, &parts.join(",")).map_err(|cause| field.problem(cause, "see docs/plans.md"))
        })?;
    }
    load_plan(&path, &options).map_err(|problem| match path.try_exists() {
        Ok(false) => field.problem(
            format!("there is no file {}", path.display()),
            "give an absolute path, or one relative to the scenario file",
        ),
        _ => problem,
    })
}
