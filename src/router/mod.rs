//! The back ends behind [`crate::sim::router::Routers`], and the processes that they run.

mod builtin;
mod fleet;
pub mod hdtn;
mod pace;
mod process;
mod protocol;
mod settings;
mod spec;

pub use fleet::{Fleet, Tally};
pub use process::{GUARD_COMMAND, enable_guard, guard, keep_guard};
pub use protocol::{SERVE_COMMAND, serve};
pub use settings::{Settings, load_config};
pub use spec::RouterSpec;

use std::sync::OnceLock;

use crate::plan::ContactPlan;
use crate::routing::Algorithm;

/// A router to run, with what has been found out about it.
pub struct Router {
    pub spec: RouterSpec,
    pub settings: Settings,
    /// Found once, however many runs there are.
    build: OnceLock<hdtn::Build>,
}

impl Router {
    pub fn new(spec: RouterSpec, settings: Settings) -> Self {
        Self { spec, settings, build: OnceLock::new() }
    }

    /// What a witness must hold under.
    pub fn reference() -> Self {
        Self::new(RouterSpec::Builtin(Algorithm::Cgr), Settings::default())
    }

    /// Of a real router that has run.
    pub fn version(&self) -> Option<String> {
        self.build.get().map(ToString::to_string)
    }

    /// What has to be rounded or renumbered for this router.
    pub fn notes_on(&self, plan: &ContactPlan) -> Vec<String> {
        let notes = if self.spec.is_hdtn() {
            hdtn::Edition::of(plan, &self.settings).notes
        } else {
            Default::default()
        };
        notes.lines().map(|note| format!("in the plan that HDTN gets, {note}")).collect()
    }

    pub fn title(&self) -> String {
        self.version().map_or(self.spec.to_string(), |version| format!("{} ({version})", self.spec))
    }
}
