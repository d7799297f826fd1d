//! One run's private folder, with its routers' configs and sockets.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::descriptors::Descriptors;
use super::leftovers::{Leftover, guard};
use super::{Fault, Log, Process, Usage};
use crate::router::Settings;
use crate::sim::router::RouterFailure;
use crate::units::NodeId;

/// A socket's path has about 100 bytes, and our part of it takes up to 50.
const LONGEST_BASE: usize = 50;
/// libzmq allows a context 1,023.
const SOCKETS_PER_CONTEXT: usize = 1_000;
/// A context's, a probe's, and those of starting a process.
const DESCRIPTORS_OF_ITS_OWN: u64 = 20;
/// Its mailbox, its listener and its connection, and a share of what its process takes.
const DESCRIPTORS_PER_SOCKET: u64 = 4;

pub struct Workspace {
    pub settings: Settings,
    descriptors: Descriptors,
    folder: TempDir,
    logs: Option<PathBuf>,
    usage: Usage,
    context: zmq::Context,
    sockets_made: usize,
}

impl Workspace {
    pub fn new(logs: Option<&Path>, usage: Usage, settings: &Settings) -> Result<Self, RouterFailure> {
        let mut descriptors = Descriptors::default();
        descriptors.reserve(DESCRIPTORS_OF_ITS_OWN)?;
        let base = base_folder();
        let mut guard = guard();
        guard.start().map_err(Fault::from)?;
        let folder = (tempfile::Builder::new().prefix("dtn-cosim-"))
            .permissions(fs::Permissions::from_mode(0o700))
            .tempdir_in(&base)
            .map_err(|error| {
                RouterFailure::new(format!(
                    "cannot make a folder in {}: {error}; set TMPDIR to another",
                    base.display()
                ))
            })?;
        guard.tell(true, Leftover::Folder(folder.path()));
        Ok(Self {
            settings: settings.clone(),
            descriptors,
            folder,
            logs: logs.map(Path::to_owned),
            usage,
            context: zmq::Context::new(),
            sockets_made: 0,
        })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn subfolder(&self, name: &str) -> Result<PathBuf, Fault> {
        let path = self.path().join(name);
        fs::create_dir(&path)?;
        Ok(path)
    }

    /// A socket that never drops a message and never delays the end of a run.
    pub fn socket(&mut self, kind: zmq::SocketType) -> Result<zmq::Socket, Fault> {
        self.descriptors.reserve(DESCRIPTORS_PER_SOCKET)?;
        self.sockets_made += 1;
        if self.sockets_made.is_multiple_of(SOCKETS_PER_CONTEXT) {
            self.context = zmq::Context::new();
        }
        let socket = self.context.socket(kind)?;
        socket.set_linger(0)?;
        socket.set_sndhwm(0)?;
        socket.set_rcvhwm(0)?;
        Ok(socket)
    }

    pub fn node_log(&self, node: NodeId) -> Log {
        let log = self.probe_log(&format!("node-{node}"), node);
        Log { path: log.lasting.clone().unwrap_or(log.path), ..log }
    }

    /// It becomes the node's log only if the probe fails.
    pub fn probe_log(&self, name: &str, node: NodeId) -> Log {
        let lasting = self.logs.as_ref().map(|logs| logs.join(format!("node-{node}.log")));
        Log { path: self.path().join(format!("{name}.log")), lasting }
    }

    /// The end of what `program` prints when it is given only `flag`.
    pub fn output_of(&self, program: &Path, flag: &str) -> Result<String, RouterFailure> {
        let mut command = Command::new(program);
        command.current_dir(self.path()).arg(flag);
        let mut process = self.spawn(command, Log { path: self.path().join("output.log"), lasting: None })?;
        match process.wait_for_end() {
            Fault::Exited => Ok(process.log().tail()),
            fault => Err(process.explain(fault)),
        }
    }

    pub fn spawn(&self, command: Command, log: Log) -> Result<Process, RouterFailure> {
        Process::spawn(command, log, self.usage.clone(), &self.settings)
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(self.path());
        guard().tell(false, Leftover::Folder(self.path()));
    }
}

pub fn endpoint(socket: &Path) -> String {
    format!("ipc://{}", socket.display())
}

/// The usual temporary folder, unless its path would not do in a socket's address or in
/// `LD_PRELOAD`, which splits at spaces and colons.
fn base_folder() -> PathBuf {
    let usual = std::env::temp_dir();
    let usable = |text: &str| text.len() <= LONGEST_BASE && !text.contains([' ', ':', '$']);
    if usual.is_absolute() && usual.to_str().is_some_and(usable) { usual } else { PathBuf::from("/tmp") }
}
