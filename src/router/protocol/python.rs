//! `python:`, a router that is a class in Python. The module `dtn_cosim` speaks the protocol for it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, OnceLock};
use std::{env, fmt, fs};

use serde::Deserialize;
use serde_json::json;

use super::client::{Client, gave_up, setup, start_process};
use super::wire::{JsonLines, MOST_REPLY_MIB};
use crate::hdtn::config::ConfigFile;
use crate::host::{Fault, Log, Process, Usage};
use crate::input::Problem;
use crate::plan::Network;
use crate::router::cache::Key;
use crate::router::kind::{Backend, Decisions, Kind, Launch, NodeRouter, Parsed, Registration};
use crate::router::{Settings, Workspace, hdtn};
use crate::scenario::RouterKey;
use crate::sim::router::RouterFailure;
use crate::units::NodeId;

inventory::submit!(Registration { prefix: "python", form: "python:FILE[:CLASS]", parse: Python::parse });

macro_rules! files_of_the_module {
    ($($name:literal),*) => {
        [$((concat!($name, ".py"), include_str!(concat!("../../../python/dtn_cosim/", $name, ".py")))),*]
    };
}

/// The program brings the module with it, so the two always match, and no Python needs it installed.
const MODULE: &[(&str, &str)] = &files_of_the_module!(
    "__init__",
    "_commands",
    "_errors",
    "_host",
    "_inputs",
    "_pickling",
    "_program",
    "_results",
    "_routing",
    "_session",
    "_sources",
    "_toml"
);
const MAIN: &str = "import sys
if sys.version_info < (3, 10):
    sys.exit('%s is older than Python 3.10; set DTN_COSIM_PYTHON to another' % sys.executable)
from dtn_cosim._host import main
main()
";

#[derive(Clone)]
struct Class {
    file: PathBuf,
    /// It is empty if the file has only one router.
    name: String,
}

struct Python {
    class: Class,
    sources: OnceLock<Sources>,
}

/// What the router's code comes from, as its process has found.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Sources {
    files: Vec<PathBuf>,
    /// A digest of the Python and its packages.
    installation: String,
    error: String,
}

/// The Python that is asked for, or that of the environment into which this program is installed.
fn interpreter() -> PathBuf {
    let beside = || Some(env::current_exe().ok()?.with_file_name("python3")).filter(|it| it.is_file());
    let named = env::var_os("DTN_COSIM_PYTHON").filter(|it| !it.is_empty());
    named.map(PathBuf::from).or_else(beside).unwrap_or("python3".into())
}

impl Python {
    fn parse(rest: Option<&str>, key: &RouterKey) -> Parsed {
        // An HDTN router may be in a file of this name.
        let Some(rest) = rest.filter(|it| !["cgr", "cmr"].contains(it)) else { return hdtn::parse(key) };
        let is_name =
            |text: &str| !text.is_empty() && text.chars().all(|it| it.is_alphanumeric() || it == '_');
        let (file, name) = rest.rsplit_once(':').filter(|(_, name)| is_name(name)).unwrap_or((rest, ""));
        let wrong = || Problem::new(&key.place, "`python:` needs a file", "write python:FILE[:CLASS]");
        let file = std::path::absolute(key.folder.join(file)).ok().filter(|_| !file.is_empty());
        let class = Class { file: file.ok_or_else(wrong)?, name: name.to_owned() };
        Ok(Arc::new(Self { class, sources: OnceLock::new() }))
    }

    /// Has a process load the router once.
    fn sources(&self, settings: &Settings) -> Result<&Sources, RouterFailure> {
        if let Some(known) = self.sources.get() {
            return Ok(known);
        }
        let mut launcher = Launcher::new(&self.class, Workspace::new(None, Usage::default(), settings)?)?;
        let (mut process, mut wire) = launcher.start("probe", launcher.workspace.lasting_log("probe"))?;
        let asked = wire.exchange::<Sources>(&mut process, &(), MOST_REPLY_MIB << 20);
        let found = asked.and_then(|it| if it.error.is_empty() { Ok(it) } else { Err(gave_up(&it.error)) });
        let found = found.map_err(|fault| process.explain(fault))?;
        Ok(self.sources.get_or_init(|| found))
    }
}

impl fmt::Display for Python {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Class { file, name } = &self.class;
        write!(f, "python:{}{}{name}", file.display(), if name.is_empty() { "" } else { ":" })
    }
}

impl Kind for Python {
    fn backend(&self, launch: Launch) -> Result<Box<dyn Backend>, RouterFailure> {
        self.check_presence(launch.settings, &ConfigFile::default())?;
        let launcher = Launcher::new(&self.class, launch.workspace()?)?;
        let shared = json!({"setup": setup("", &launch), "seed": launch.scenario.seed});
        fs::write(launcher.folder.join("setup.json"), shared.to_string()).map_err(Fault::from)?;
        Ok(Box::new(Nodes { launcher, network: launch.scenario.network.clone() }))
    }

    fn decisions(&self) -> Decisions {
        Decisions::Unknown
    }

    fn short_name(&self, _version: Option<&str>) -> String {
        let Class { file, name } = &self.class;
        let stem = || file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if name.is_empty() { stem() } else { name.clone() }
    }

    fn programs(&self) -> Vec<PathBuf> {
        self.sources.get().map_or_else(|| vec![self.class.file.clone()], |it| it.files.clone())
    }

    fn unchecked_inputs(&self) -> Option<&'static str> {
        Some("environment variables, and files that it opens while it routes or through a C library,")
    }

    fn check_presence(&self, _settings: &Settings, _config: &ConfigFile) -> Result<(), RouterFailure> {
        let missing = || RouterFailure::new(format!("there is no file {}", self.class.file.display()));
        self.class.file.is_file().then_some(()).ok_or_else(missing)
    }

    fn identity(&self, settings: &Settings, config: &ConfigFile) -> Result<Key, RouterFailure> {
        self.check_presence(settings, config)?;
        let Sources { files, installation, .. } = self.sources(settings)?;
        let mut key = Key::of_files(files).map_err(RouterFailure::new)?;
        key.add(&(&self.class.name, installation, MODULE));
        Ok(key)
    }
}

struct Launcher {
    class: Class,
    workspace: Workspace,
    /// What Python runs: the module, and a `__main__.py`.
    folder: PathBuf,
}

impl Launcher {
    fn new(class: &Class, workspace: Workspace) -> Result<Self, Fault> {
        let (folder, module) = (workspace.subfolder("python")?, workspace.subfolder("python/dtn_cosim")?);
        MODULE.iter().try_for_each(|(name, text)| fs::write(module.join(name), text))?;
        fs::write(folder.join("__main__.py"), MAIN)?;
        Ok(Self { class: class.clone(), workspace, folder })
    }

    fn start(&mut self, name: &str, log: Log) -> Result<(Process, JsonLines), RouterFailure> {
        let mut command = Command::new(interpreter());
        command.args([Path::new("-u"), &self.folder, &self.class.file]).arg(&self.class.name);
        // The order within a set of texts would otherwise differ from run to run.
        command.args(&self.workspace.settings.arguments).env("PYTHONHASHSEED", "0");
        let (process, socket) = start_process(&mut self.workspace, zmq::STREAM, name, command, log)?;
        Ok((process, JsonLines::new(socket)))
    }
}

struct Nodes {
    launcher: Launcher,
    network: Arc<Network>,
}

impl Backend for Nodes {
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter>, RouterFailure> {
        let (process, wire) =
            self.launcher.start(&node.to_string(), self.launcher.workspace.node_log(node))?;
        Ok(Box::new(Client::new(process, wire, &self.network, node)))
    }
}
