//! What a kind of router has to offer. Code outside a kind's folder asks it, and never matches on it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::cache::Key;
use super::{Settings, Workspace};
use crate::hdtn;
use crate::hdtn::config::ConfigFile;
use crate::host::Usage;
use crate::input::{Problem, Remarks};
use crate::plan::write::fit::Fitted;
use crate::plan::{Contact, Network};
use crate::scenario::{Change, EngineKind, RouterKey, Scenario};
use crate::sim::router::{Call, Reply, RouterFailure};
use crate::units::{NodeId, Time};

/// Makes a kind known. Each kind submits one with `inventory::submit!`.
pub struct Registration {
    /// What its specs have before the first colon. The kind that has none takes all other specs.
    pub prefix: &'static str,
    /// How its specs are written, for `--help`.
    pub form: &'static str,
    /// Reads a spec, given the text after its first colon, if it has one.
    pub parse: fn(Option<&str>, &RouterKey) -> Parsed,
}

pub type Parsed = Result<Arc<dyn Kind>, Problem>;

inventory::collect!(Registration);

/// How a router says where bundles go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Decisions {
    Table,
    PerBundle,
    /// The router decides for each bundle, and floods or sprays it.
    Copies,
    /// The router keeps a table, which it learns by messages to its neighbours and not from a plan.
    Messages,
    /// The router may keep a table or decide for each bundle, and only its first reply tells which.
    Unknown,
}

/// One router as a spec names it. It prints as that spec, in a form that holds from any folder.
///
/// The defaults suit a router that is part of this program, takes a plan as it is, and can be told anything.
pub trait Kind: fmt::Display + Send + Sync {
    /// Gets ready to start the routers of one run.
    fn backend(&self, launch: Launch) -> Result<Box<dyn Backend>, RouterFailure>;

    fn decisions(&self) -> Decisions;

    /// The engine that it must run under, whatever the scenario says.
    fn engine(&self) -> Option<EngineKind> {
        None
    }

    /// The scenario under that engine, unless it can run as it is.
    fn adapted(&self, scenario: &Scenario) -> Result<Option<Scenario>, Problem> {
        let lacking = self.engine().filter(|&own| own != scenario.engine);
        lacking.map(|own| scenario.changed([Change::Engine(own)])).transpose()
    }

    /// The router's release, once it has been started.
    fn version(&self) -> Option<String> {
        None
    }

    /// A name for legends and headings, from the [`Kind::version`] that a run has recorded.
    fn short_name(&self, version: Option<&str>) -> String {
        version.map_or_else(|| self.to_string(), str::to_owned)
    }

    /// The programs that each run starts anew, which must not change during a study.
    fn programs(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    /// The further programs and files that it uses for this scenario, which must not change either.
    fn files_for(&self, _scenario: &Scenario) -> Result<Vec<PathBuf>, Problem> {
        Ok(Vec::new())
    }

    /// What its answers may depend on, and its [`Kind::identity`] leaves out.
    fn unchecked_inputs(&self) -> Option<&'static str> {
        None
    }

    /// A digest of the code and the algorithm that its answers depend on.
    fn identity(&self, _settings: &Settings, _config: &ConfigFile) -> Result<Key, RouterFailure> {
        let mut key =
            std::env::current_exe().and_then(|it| Key::of_files(&[it])).map_err(RouterFailure::new)?;
        key.add(&self.to_string());
        Ok(key)
    }

    /// Whether it starts the `dtn-cosim` program, which a user of the library may not have.
    fn needs_this_program(&self) -> bool {
        false
    }

    /// Whether it answers in this process, and so sooner than a thread could be woken.
    fn is_in_process(&self) -> bool {
        false
    }

    /// Whether it can find only the routes that bundles ask for.
    fn finds_routes_on_demand(&self) -> bool {
        false
    }

    /// Fails if it could not be started at all. This may start it.
    fn check_presence(&self, _settings: &Settings, _config: &ConfigFile) -> Result<(), RouterFailure> {
        Ok(())
    }

    /// Refuses a scenario that it cannot run, and says what is changed or ignored in one that it can.
    fn remarks_on(&self, _scenario: &Scenario, _settings: &Settings) -> Result<Remarks, Problem> {
        Ok(Remarks::default())
    }

    /// Why it cannot be told all that the scenario has, if it cannot. This may start it.
    fn inability(
        &self,
        _scenario: &Scenario,
        _settings: &Settings,
    ) -> Result<Option<&'static str>, RouterFailure> {
        Ok(None)
    }

    /// Fails if it follows another clock than the simulated one. This may start it.
    fn check_clock(&self, _settings: &Settings, _config: &ConfigFile) -> Result<(), RouterFailure> {
        Ok(())
    }

    /// The links as it is told of them, if their plans have to be rounded.
    fn rounded_network(&self, _scenario: &Scenario) -> Option<Network> {
        None
    }

    /// What it gets for these `contacts` of the scenario's first plan, unless it takes them as they are.
    fn fit_plan(&self, _scenario: &Scenario, _contacts: &[Contact]) -> Option<Fitted> {
        None
    }

    /// What it gets for a plan that is uploaded at `time`, unless it takes that as it is.
    fn fit_upload(&self, _scenario: &Scenario, _contacts: &[Contact], _time: Time) -> Option<Vec<Contact>> {
        None
    }

    /// The router's algorithm, if it is HDTN's. It then reads HDTN's config, and HDTN's known faults apply.
    fn hdtn_algorithm(&self) -> Option<hdtn::Algorithm> {
        None
    }

    /// The same build with each of its other algorithms, and their names.
    fn siblings(&self) -> Vec<(&'static str, Arc<dyn Kind>)> {
        Vec::new()
    }

    /// Whether a scheduler opens its node's links, as in HDTN 1.0. This is known once it has been started.
    fn has_scheduler(&self) -> bool {
        false
    }
}

/// What the routers of one run are started for.
pub struct Launch<'a> {
    pub scenario: &'a Scenario,
    pub destinations: Vec<NodeId>,
    pub settings: &'a Settings,
    pub(super) logs: Option<&'a Path>,
    pub(super) usage: Usage,
}

impl Launch<'_> {
    /// Makes a private folder in which to start processes.
    pub fn workspace(&self) -> Result<Workspace, RouterFailure> {
        Workspace::new(self.logs, self.usage.clone(), self.settings)
    }
}

/// The router of one node.
pub trait NodeRouter: Send {
    /// Blocks until the router could begin at once.
    fn get_ready(&mut self) -> Result<(), RouterFailure> {
        Ok(())
    }

    /// Begins its time 0. On the wall clock, all routers must do so together.
    fn set_off(&mut self) -> Result<(), RouterFailure> {
        Ok(())
    }

    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure>;

    /// How much of its last step went by while other programs had the cores.
    fn wait_for_core(&mut self) -> Duration {
        Duration::ZERO
    }
}

/// Starts the routers of one run.
pub trait Backend: Send {
    /// Starts a node's router. It does not wait for that to be ready, so that several can get ready at once.
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter>, RouterFailure>;

    /// All that the node's answers depend on, but for its events; and the path of its log. `None` if
    /// that cannot be known.
    fn cache_key(&self, _node: NodeId) -> Option<(Key, PathBuf)> {
        None
    }
}
