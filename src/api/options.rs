use std::path::{Path, PathBuf};

use crate::input::Problem;
use crate::job::{RouterOptions, Watcher};
use crate::router::Router;
use crate::scenario::RouterKey;
use crate::sim::Coverage;

/// Which router to simulate with, and how. Each option is the flag of `dtn-cosim run` that has its name.
#[derive(Clone, Debug)]
pub struct Options {
    router: String,
    pub(super) routers: RouterOptions,
    pub(super) coverage: Coverage,
    pub(super) out: Option<PathBuf>,
}

impl Options {
    /// `router` is the path of an `hdtn-router`, with `:cmr` after it for that algorithm, or `builtin`,
    /// `builtin:ALGORITHM`, `ion:DIR`, `exec:COMMAND` or `python:FILE`. It takes the place of the scenario's
    /// `router`.
    ///
    /// It cannot be `bundled`, which needs the program itself.
    pub fn new(router: impl Into<String>) -> Self {
        Self {
            router: router.into(),
            routers: RouterOptions::default(),
            coverage: Coverage::AsNeeded,
            out: None,
        }
    }

    /// Runs every node's router, for every destination, to the end. Without this a router starts when a
    /// bundle first needs it, so its table cannot be seen before then. Bundles fare the same either way.
    pub fn all_routers(self) -> Self {
        Self { coverage: Coverage::AllRouters, ..self }
    }

    /// Writes the results and the routers' logs into `folder` when the simulation finishes.
    pub fn out(self, folder: impl AsRef<Path>) -> Self {
        Self { out: Some(folder.as_ref().to_owned()), ..self }
    }

    /// Keeps real routers' answers in `folder`, and uses those that it has. Without this there is no cache.
    pub fn cache(mut self, folder: impl AsRef<Path>) -> Self {
        self.routers.cache = Some(folder.as_ref().to_owned());
        self
    }

    /// Passes `argument` on to each real or `exec:` router.
    pub fn router_arg(mut self, argument: impl Into<String>) -> Self {
        self.routers.setup.router_arguments.push(argument.into());
        self
    }

    /// Takes an HDTN config as the base of each node's.
    pub fn hdtn_config(mut self, file: impl AsRef<Path>) -> Self {
        self.routers.setup.hdtn_config = Some(file.as_ref().to_owned());
        self
    }

    pub(crate) fn router(&self) -> Result<Router, Problem> {
        let mut router =
            self.routers.router(&RouterKey::of_flag("router", &self.router), &Watcher::silent())?;
        if router.needs_this_program() {
            return Err(Problem::new("router", "`bundled` needs the dtn-cosim program", "use `builtin`"));
        }
        router.settings.run_ahead = true;
        Ok(router)
    }
}
