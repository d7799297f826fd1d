//! `bundled` and `exec:`, the two kinds of router that speak the protocol themselves.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::SERVE_COMMAND;
use super::client::{Program, Protocol};
use crate::hdtn::config::ConfigFile;
use crate::host::Fault;
use crate::input::Problem;
use crate::router::cache::Key;
use crate::router::kind::{Backend, Decisions, Kind, Launch, Parsed, Registration};
use crate::router::{Settings, builtin, files_named_in, hdtn, program_on_path};
use crate::routing::Algorithm;
use crate::scenario::RouterKey;
use crate::sim::router::RouterFailure;

inventory::submit!(Registration {
    prefix: "bundled",
    form: "bundled[:ALGORITHM]",
    parse: |name, key| Ok(Arc::new(Bundled(builtin::algorithm(name, key)?))),
});
inventory::submit!(Registration { prefix: "exec", form: "exec:COMMAND", parse: Exec::parse });

/// Our own algorithms, each node's in a process of its own.
struct Bundled(Algorithm);

impl fmt::Display for Bundled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "bundled:{}", self.0)
    }
}

impl Kind for Bundled {
    fn backend(&self, launch: Launch) -> Result<Box<dyn Backend>, RouterFailure> {
        let path = std::env::current_exe().map_err(Fault::from)?;
        Protocol::backend(
            Program { path, arguments: vec![SERVE_COMMAND.into()], folder: None },
            self.0.name(),
            launch,
        )
    }

    fn decisions(&self) -> Decisions {
        builtin::decisions(self.0)
    }

    fn programs(&self) -> Vec<PathBuf> {
        Vec::from_iter(std::env::current_exe())
    }

    fn needs_this_program(&self) -> bool {
        true
    }
}

/// A user's program and its arguments, to be run in a folder. No shell reads them.
struct Exec {
    words: Vec<String>,
    folder: PathBuf,
}

impl Exec {
    fn parse(command: Option<&str>, key: &RouterKey) -> Parsed {
        let Some(command) = command else { return hdtn::parse(key) };
        let cause = "`exec:` needs a command with its quotes closed";
        let words = shlex::split(command).filter(|words| !words.is_empty());
        let words = words.ok_or_else(|| Problem::new(&key.place, cause, "write exec:PROGRAM ARGUMENTS"))?;
        Ok(Arc::new(Self { words, folder: key.folder.clone() }))
    }

    /// Any word may be the router, as after `env` or `nice`.
    fn programs_on_path(&self) -> impl Iterator<Item = PathBuf> {
        self.words.iter().filter_map(|word| program_on_path(word))
    }
}

impl fmt::Display for Exec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "exec:{}", shlex::try_join(self.words.iter().map(String::as_str)).unwrap_or_default())
    }
}

impl Kind for Exec {
    fn backend(&self, launch: Launch) -> Result<Box<dyn Backend>, RouterFailure> {
        let folder = std::path::absolute(&self.folder).ok();
        let anchor = folder.as_deref().filter(|_| self.words[0].contains('/')).unwrap_or(Path::new(""));
        let (path, arguments) =
            (anchor.join(&self.words[0]), [&self.words[1..], &launch.settings.arguments].concat());
        Protocol::backend(Program { path, arguments, folder }, "", launch)
    }

    fn decisions(&self) -> Decisions {
        Decisions::Unknown
    }

    fn short_name(&self, _version: Option<&str>) -> String {
        // After an interpreter, the script is the router.
        let program = self.words.iter().rfind(|word| word.contains(['/', '.']) && !word.contains('='));
        let name = Path::new(program.unwrap_or(&self.words[0])).file_name();
        name.map_or_else(|| self.to_string(), |name| name.to_string_lossy().into_owned())
    }

    fn programs(&self) -> Vec<PathBuf> {
        // Later words may name files that the router writes.
        let first = self.words.iter().map(|word| self.folder.join(word)).find(|path| path.is_file());
        self.programs_on_path().chain(first).collect()
    }

    fn unchecked_inputs(&self) -> Option<&'static str> {
        Some("files that those import or read")
    }

    fn check_presence(&self, _settings: &Settings, _config: &ConfigFile) -> Result<(), RouterFailure> {
        let program = &self.words[0];
        let is_there = if program.contains('/') {
            self.folder.join(program).is_file()
        } else {
            program_on_path(program).is_some()
        };
        is_there.then_some(()).ok_or_else(|| RouterFailure::new(format!("there is no program {program}")))
    }

    fn identity(&self, settings: &Settings, _config: &ConfigFile) -> Result<Key, RouterFailure> {
        let named = files_named_in(&[&self.words[..], &settings.arguments].concat(), &self.folder);
        let mut key = Key::of_files(&Vec::from_iter(self.programs_on_path().chain(named)))
            .map_err(RouterFailure::new)?;
        key.add(&self.words);
        Ok(key)
    }
}
