use std::path::{Path, PathBuf};

use crate::input::Problem;
use crate::router::{Cache, Router, RouterSpec, Settings, load_config};
use crate::sim::Coverage;

/// Which router to simulate with, and how. Each option is the flag of `dtn-cosim run` that has its name.
#[derive(Clone, Debug)]
pub struct Options {
    router: String,
    arguments: Vec<String>,
    hdtn_config: Option<PathBuf>,
    cache: Option<PathBuf>,
    pub(super) coverage: Coverage,
    pub(super) out: Option<PathBuf>,
}

impl Options {
    /// `router` is the path of an `hdtn-router`, with `:cmr` after it for that algorithm, or `builtin`,
    /// `builtin:ALGORITHM`, `ion:DIR` or `exec:COMMAND`. It takes the place of the scenario's `router`.
    ///
    /// It cannot be `bundled`, which needs the program itself.
    pub fn new(router: impl Into<String>) -> Self {
        Self {
            router: router.into(),
            arguments: Vec::new(),
            hdtn_config: None,
            cache: None,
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
    pub fn cache(self, folder: impl AsRef<Path>) -> Self {
        Self { cache: Some(folder.as_ref().to_owned()), ..self }
    }

    /// Passes `argument` on to each real or `exec:` router.
    pub fn router_arg(mut self, argument: impl Into<String>) -> Self {
        self.arguments.push(argument.into());
        self
    }

    /// Takes an HDTN config as the base of each node's.
    pub fn hdtn_config(self, file: impl AsRef<Path>) -> Self {
        Self { hdtn_config: Some(file.as_ref().to_owned()), ..self }
    }

    pub(crate) fn router(&self) -> Result<Router, Problem> {
        let spec = RouterSpec::parse(&self.router, Path::new(""), "router")?;
        if let RouterSpec::Bundled(_) = spec {
            return Err(Problem::new("router", "`bundled` needs the dtn-cosim program", "use `builtin`"));
        }
        let settings = Settings {
            run_ahead: true,
            cache: self.cache.clone().map(Cache::in_folder).transpose()?.map(Into::into),
            arguments: self.arguments.clone(),
            hdtn_config: self.hdtn_config.as_deref().map(load_config).transpose()?,
            ..Settings::default()
        };
        Ok(Router::new(spec, settings))
    }
}
