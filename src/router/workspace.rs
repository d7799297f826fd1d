//! One run's private folder, with its routers' configs and sockets.

use std::fs;

use std::path::{Path, PathBuf};
use std::process::Command;

use super::Settings;
use crate::host::{Descriptors, Fault, Log, PrivateFolder, Process, Usage};
use crate::sim::router::RouterFailure;
use crate::units::NodeId;

/// libzmq allows a context 1,023.
const SOCKETS_PER_CONTEXT: usize = 1_000;
/// A workspace needs descriptors for a context, for a probe, and to start a process.
const DESCRIPTORS_OF_ITS_OWN: u64 = 20;
/// A socket needs its mailbox, its listener and its connection, and a share of what its process takes.
const DESCRIPTORS_PER_SOCKET: u64 = 4;

pub struct Workspace {
    pub settings: Settings,
    descriptors: Descriptors,
    folder: PrivateFolder,
    logs: Option<PathBuf>,
    usage: Usage,
    context: zmq::Context,
    sockets_made: usize,
}

impl Workspace {
    pub fn new(logs: Option<&Path>, usage: Usage, settings: &Settings) -> Result<Self, RouterFailure> {
        let mut descriptors = Descriptors::default();
        descriptors.reserve(DESCRIPTORS_OF_ITS_OWN)?;
        Ok(Self {
            settings: settings.clone(),
            descriptors,
            folder: PrivateFolder::new()?,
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
        self.lasting_log(&format!("node-{node}"))
    }

    /// A log that is written straight to the run's folder, if there is one.
    pub fn lasting_log(&self, name: &str) -> Log {
        let lasting = self.logs.as_ref().map(|logs| logs.join(format!("{name}.log")));
        Log { path: lasting.clone().unwrap_or(self.path().join(format!("{name}.log"))), lasting }
    }

    /// A log that becomes the node's only if its process fails.
    pub fn probe_log(&self, name: &str, node: NodeId) -> Log {
        Log { path: self.path().join(format!("{name}.log")), ..self.node_log(node) }
    }

    /// The end of what `program` prints when it is given only `flag`.
    pub fn output_of(&self, program: &Path, flag: &str) -> Result<String, RouterFailure> {
        let mut command = Command::new(program);
        command.current_dir(self.path()).arg(flag);
        let mut process = self.spawn(command, Log { path: self.path().join("output.log"), lasting: None })?;
        match process.wait_for_end() {
            Fault::Exited => Ok(process.log().tail()),
            fault => Err(process.explain(fault).into()),
        }
    }

    pub fn spawn(&self, command: Command, log: Log) -> Result<Process, RouterFailure> {
        Ok(Process::spawn(command, log, self.usage.clone(), self.settings.supervision.clone())?)
    }
}
