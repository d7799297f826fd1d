//! One run's private folder, with its routers' configs and sockets.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tempfile::TempDir;

use super::{Fault, Log, Process, Usage, leftovers};
use crate::sim::router::RouterFailure;
use crate::units::NodeId;

/// A socket's path has about 100 bytes, and our part of it takes up to 50.
const LONGEST_BASE: usize = 50;
/// libzmq allows a context 1,023.
const SOCKETS_PER_CONTEXT: usize = 1_000;

pub struct Workspace {
    folder: TempDir,
    logs: Option<PathBuf>,
    usage: Usage,
    context: zmq::Context,
    sockets_made: usize,
}

impl Workspace {
    pub fn new(logs: Option<&Path>, usage: Usage) -> Result<Self, RouterFailure> {
        // Each router takes about ten descriptors. If this is refused, the limit may still do.
        let _ = getrlimit(Resource::RLIMIT_NOFILE)
            .and_then(|(_, hard)| setrlimit(Resource::RLIMIT_NOFILE, hard, hard));
        let base = base_folder();
        let mut leftovers = leftovers::lock();
        let folder = (tempfile::Builder::new().prefix("dtn-cosim-"))
            .permissions(fs::Permissions::from_mode(0o700))
            .tempdir_in(&base)
            .map_err(|error| {
                RouterFailure::new(format!(
                    "cannot make a folder in {}: {error}; set TMPDIR to another",
                    base.display()
                ))
            })?;
        leftovers.folders.push(folder.path().to_owned());
        Ok(Self {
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
        let name = format!("node-{node}.log");
        match &self.logs {
            Some(logs) => Log { path: logs.join(name), temporary: false },
            None => self.temporary_log(&name),
        }
    }

    pub fn temporary_log(&self, name: &str) -> Log {
        Log { path: self.path().join(name), temporary: true }
    }

    pub fn spawn(&self, command: Command, log: Log) -> Result<Process, Fault> {
        Process::spawn(command, log, self.usage.clone())
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        leftovers::lock().folders.retain(|folder| folder != self.folder.path());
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
