//! What a real router's answers depend on, whichever its node.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::launch::Launcher;
use crate::hdtn::Algorithm;
use crate::host::Process;
use crate::router::cache::{Files, Key};
use crate::router::{Settings, files_named_in};

/// The digest of all our source, any of which may decide what a router is told and how its words are read.
const OUR_SOURCE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/source.sha256"));

/// The files that make up a build.
#[derive(Clone)]
pub struct BuildFiles {
    paths: Vec<PathBuf>,
    /// The files that its arguments name, in their order.
    named: Vec<PathBuf>,
    /// The program is the router itself, not a script that starts the router, and may do anything on the way.
    pub is_direct: bool,
    /// The files' contents, which are read when they are first needed.
    files: Arc<OnceLock<Option<Arc<Files>>>>,
}

impl BuildFiles {
    /// Asks a router that is ready, since the loader has then found all its libraries.
    pub fn of(process: &Process, launcher: &Launcher) -> Self {
        let (program, mut paths) = process.code();
        paths.retain(|path| {
            !path.starts_with(launcher.workspace.path()) && !path.starts_with("/memfd:dtn-cosim (deleted)")
        });
        let is_direct = program.is_some() && program == launcher.program.canonicalize().ok();
        if !is_direct {
            paths.push(launcher.program.clone());
        }
        let named = files_named_in(&launcher.workspace.settings.arguments, Path::new("/"));
        Self { paths, named, is_direct, files: Arc::default() }
    }

    /// The part of a key that all nodes share, unless a file cannot be read.
    pub fn key(&self, algorithm: Algorithm, settings: &Settings) -> Option<Key> {
        let mut key = Key::default();
        key.add_files(
            self.files.get_or_init(|| Files::read(&self.paths, &self.named).ok().map(Arc::new)).clone()?,
        );
        key.add(&(
            OUR_SOURCE,
            algorithm.name(),
            &settings.arguments,
            settings.every_wake_up,
            settings.hdtn_distributed_config.identity(),
        ));
        Some(key)
    }
}
