//! What a real router's answers depend on, whichever its node.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::launch::{Launcher, SHIM};
use crate::host::Process;
use crate::router::Settings;
use crate::router::cache::{Files, Key};

/// The code that decides what a router is told and how its words are read.
const OUR_SIDE: [&str; 9] = [
    include_str!("config.rs"),
    include_str!("dialogue.rs"),
    include_str!("plan.rs"),
    include_str!("launch.rs"),
    include_str!("scheduled.rs"),
    include_str!("self_timed.rs"),
    include_str!("session.rs"),
    include_str!("silence.rs"),
    include_str!("wire.rs"),
];

/// The files that make up a build.
#[derive(Clone)]
pub struct Code {
    paths: Vec<PathBuf>,
    /// In its arguments, in their order.
    named: Vec<PathBuf>,
    /// Not a script that starts the router, and may do anything on the way.
    pub is_direct: bool,
    /// Read when it is first needed.
    files: Arc<OnceLock<Option<Arc<Files>>>>,
}

impl Code {
    /// From a router that is ready: the loader has then found all its libraries.
    pub fn of(process: &Process, launcher: &Launcher) -> Self {
        let (program, mut paths) = process.code();
        paths.retain(|path| {
            !path.starts_with(launcher.workspace.path())
                && !path.starts_with("/memfd:dtn-cosim-clock (deleted)")
        });
        let is_direct = program.is_some() && program == launcher.program.canonicalize().ok();
        if !is_direct {
            paths.push(launcher.program.clone());
        }
        let named = files_named_in(&launcher.workspace.settings.arguments, Path::new("/"));
        Self { paths, named, is_direct, files: Arc::default() }
    }

    /// `None` if a file cannot be read.
    pub fn key(&self, multigraph: bool, settings: &Settings) -> Option<Key> {
        let mut key = Key::default();
        key.add_files(
            self.files.get_or_init(|| Files::read(&self.paths, &self.named).ok().map(Arc::new)).clone()?,
        );
        key.add(&(env!("CARGO_PKG_VERSION"), OUR_SIDE, SHIM, multigraph, &settings.arguments));
        key.add(&serde_json::json!([settings.hdtn_config, settings.hdtn_distributed_config]).to_string());
        Some(key)
    }
}

/// As a whole argument, or after its `=`.
pub fn files_named_in(arguments: &[String], folder: &Path) -> Vec<PathBuf> {
    let words =
        arguments.iter().flat_map(|word| [Some(&**word), word.split_once('=').map(|(_, value)| value)]);
    words.flatten().map(|word| folder.join(word)).filter(|path| path.is_file()).collect()
}
