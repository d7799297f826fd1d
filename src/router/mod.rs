//! The back ends behind [`crate::sim::router::Routers`], and the processes that they run.

mod backend;
mod builtin;
mod cache;
mod fleet;
pub mod gauge;
pub mod hdtn;
pub mod ion;
mod lazy;
mod lookahead;
mod protocol;
mod settings;
mod spec;
mod speed;
mod tora;
mod transcript;
mod wall_clock;

pub use crate::host::{Fault, GUARD_COMMAND, Process, Usage, Workspace, enable_guard, guard, keep_guard};
pub use cache::Cache;
pub use fleet::{Fleet, Tally};
pub use protocol::{SERVE_COMMAND, serve};
pub use settings::{Settings, load_config};
pub use spec::{RouterSpec, knows_no_plan, program_on_path};
pub use speed::{Computation, Speed};
pub use transcript::Transcript;

use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::hdtn as hdtn_node;
use crate::input::Problem;
use crate::plan::write::{Notes, hdtn_text};
use crate::plan::{ContactPlan, Network};
use crate::routing::{Algorithm, Timetable};
use crate::scenario::{Message, RouteTables, Scenario};
use crate::sim::router::RouterFailure;

/// A router to run, with what has been found out about it.
pub struct Router {
    pub spec: RouterSpec,
    pub settings: Settings,
    /// Found once, however many runs there are.
    build: OnceLock<hdtn::Build>,
    ion_build: Arc<OnceLock<Result<ion::Build, String>>>,
    /// Of the last plan, for the many runs that one plan may have.
    timetable: Mutex<Option<Arc<Timetable>>>,
}

impl Router {
    pub fn new(spec: RouterSpec, settings: Settings) -> Self {
        Self {
            spec,
            settings,
            build: OnceLock::new(),
            ion_build: Arc::default(),
            timetable: Mutex::default(),
        }
    }

    /// The same with a gauge of its own, which runs on other cores would otherwise contend for.
    pub fn twin(&self) -> Self {
        let settings = Settings { gauge: Default::default(), ..self.settings.clone() };
        Self {
            spec: self.spec.clone(),
            settings,
            build: self.build.clone(),
            ion_build: self.ion_build.clone(),
            timetable: Mutex::default(),
        }
    }

    /// What a witness must hold under.
    pub fn reference() -> Self {
        Self::new(RouterSpec::Builtin(Algorithm::Cgr), Settings::default())
    }

    /// Of a real router that has run.
    pub fn version(&self) -> Option<String> {
        let of_ion = || Some(self.ion_build.get()?.as_ref().ok()?.version.clone());
        self.build.get().map(ToString::to_string).or_else(of_ion)
    }

    fn ion_build(&self, tree: &Path) -> Result<&ion::Build, RouterFailure> {
        self.ion_build.get_or_init(|| ion::Build::of(tree)).as_ref().map_err(RouterFailure::new)
    }

    fn timetable_of(&self, network: &Arc<Network>) -> Arc<Timetable> {
        let mut last = self.timetable.lock().unwrap_or_else(PoisonError::into_inner);
        last.take_if(|it| !Arc::ptr_eq(&it.network, network));
        last.get_or_insert_with(|| Timetable::new(network.clone()).into()).clone()
    }

    /// Whether it finds only the routes that bundles ask for, unless all routers are to run.
    fn routes_on_demand(&self, scenario: &Scenario) -> bool {
        matches!(self.spec, RouterSpec::Builtin(Algorithm::Cgr | Algorithm::Cmr))
            && !scenario.hdtn_nodes.are_modelled
            && scenario.route_tables.are_on_demand(&scenario.plan)
    }

    /// What has to be rounded or renumbered for this router.
    pub fn notes_on(&self, plan: &ContactPlan) -> Vec<String> {
        let mut notes = Notes::default();
        let name = match self.spec {
            RouterSpec::Hdtn { .. } => {
                notes = hdtn::HdtnPlan::of(plan, &self.settings).notes;
                "HDTN"
            }
            RouterSpec::Ion(_) => {
                ion::fit(&plan.contacts, &mut notes);
                "ION"
            }
            _ => return Vec::new(),
        };
        notes.lines().map(|note| format!("in the plan that {name} gets, {note}")).collect()
    }

    /// The links as this router is told of them, if their plans have to be rounded for it.
    pub fn rounded_network(&self, scenario: &Scenario) -> Option<Network> {
        match self.spec {
            RouterSpec::Hdtn { .. } => hdtn::rounded_network(scenario),
            RouterSpec::Ion(_) => ion::rounded_network(scenario),
            _ => None,
        }
    }

    /// Whether it is of HDTN 1.0. Known once it has been started.
    pub fn has_scheduler(&self) -> bool {
        self.build.get().is_some_and(|build| build.has_scheduler())
    }

    /// Where the user's HDTN config disagrees with the plan or the scenario, and what the node model ignores.
    pub fn warnings_on(&self, scenario: &Scenario) -> Vec<Problem> {
        let mut warnings = Vec::new();
        if let Some(config) = self.settings.hdtn_config.as_ref().filter(|_| self.spec.is_hdtn()) {
            warnings.extend(hdtn::check_outducts(config, &scenario.network));
            warnings.extend(hdtn::check_depletion_delay(config, scenario));
        }
        if matches!(self.spec, RouterSpec::Ion(_))
            && scenario.flows.iter().any(|flow| flow.fragment.is_some())
        {
            let cause = "ION routes each bundle as if it could not be fragmented";
            warnings.push(Problem::new(
                "traffic.fragment",
                cause,
                "make the bundles small enough for a contact",
            ));
        }
        if scenario.route_tables.are_on_demand(&scenario.plan) && !self.routes_on_demand(scenario) {
            let remedy =
                "builtin:cgr or builtin:cmr, with ideal nodes, finds only the routes that bundles ask for";
            if scenario.route_tables == RouteTables::OnDemand {
                let cause = match scenario.hdtn_nodes.are_modelled {
                    true => "it has no effect with HDTN's nodes".to_owned(),
                    false => format!("it has no effect under {}", self.spec),
                };
                warnings.push(Problem::new("route_tables", cause, remedy));
            } else if !self.spec.decides_bundles()
                && !self.spec.senses_neighbours()
                && self.spec != RouterSpec::Builtin(Algorithm::Frozen)
            {
                let cause = format!(
                    "{} keeps whole route tables here, which may take very long in so large a plan",
                    self.spec
                );
                warnings.push(Problem::new(scenario.plan.source.path.display(), cause, remedy));
            }
        }
        if scenario.hdtn_nodes.are_modelled {
            warnings.extend(hdtn_node::ignored_by_the_model(scenario, self.settings.hdtn_config.as_ref()));
        }
        warnings
    }

    /// Runs a real router, unless it has run already.
    fn detect(&self) -> Result<Option<&hdtn::Build>, RouterFailure> {
        if self.spec.is_hdtn() && self.build.get().is_none() {
            let plan = ContactPlan::of_hdtn_text("plan.json", hdtn_text(&[])).map_err(RouterFailure::new)?;
            let scenario = Scenario::around(plan, "").map_err(RouterFailure::new)?;
            Fleet::in_step(self, &scenario, Vec::new(), None)?;
        }
        Ok(self.build.get())
    }

    /// Why this router cannot be told all that the scenario has, if it cannot.
    pub fn inability(&self, scenario: &Scenario) -> Result<Option<&'static str>, RouterFailure> {
        if let RouterSpec::Ion(_) = self.spec {
            let has_full =
                scenario.router_events.iter().any(|it| matches!(it.message, Message::NeighbourFull(_)));
            let is_too_long = (scenario.duration > ion::LAST).then_some("the plan outlasts ION's clock");
            return Ok(has_full.then_some("ION is never told that a neighbour is full").or(is_too_long));
        }
        Ok(self.detect()?.and_then(|build| build.inability(scenario)))
    }

    /// A digest of the router's code, flags and config. A real router is run to find its libraries.
    pub fn identity(&self) -> Result<String, RouterFailure> {
        let own_program = || std::env::current_exe().map(|program| vec![program]).map_err(RouterFailure::new);
        let paths = match &self.spec {
            RouterSpec::Hdtn { multigraph, .. } => {
                let key = self.detect()?.and_then(|build| build.code.key(*multigraph, &self.settings));
                return key
                    .map(|key| key.name())
                    .ok_or_else(|| RouterFailure::new("its files cannot be read"));
            }
            RouterSpec::Ion(tree) => return Ok(self.ion_build(tree)?.identity.clone()),
            RouterSpec::Exec { words, folder } => {
                // Any word may be the router, as after `env` or `nice`.
                let programs = words.iter().filter_map(|word| program_on_path(word));
                programs
                    .chain(hdtn::files_named_in(&[&words[..], &self.settings.arguments].concat(), folder))
                    .collect()
            }
            RouterSpec::Builtin(_) | RouterSpec::Bundled(_) => own_program()?,
        };
        let mut key = cache::Key::default();
        key.add_files(cache::Files::read(&[], &paths).map_err(RouterFailure::new)?.into());
        key.add(&(self.spec.to_string(), &self.settings.arguments));
        // The model of HDTN's nodes follows it under any router.
        self.settings.hdtn_config.iter().for_each(|config| key.add(&serde_json::json!(config).to_string()));
        Ok(key.name())
    }

    pub fn title(&self) -> String {
        self.version().map_or(self.spec.to_string(), |version| format!("{} ({version})", self.spec))
    }
}
