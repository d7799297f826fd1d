//! The harness's end: one process for each node.

use std::path::{Path, PathBuf};
use std::process::Command;

use prost::Message;

use super::{ENDPOINT_VARIABLE, SERVE_COMMAND, messages};
use crate::plan::ContactPlan;
use crate::router::fleet::{Backend, NodeRouter};
use crate::router::process::{Fault, Process, Workspace, endpoint};
use crate::routing::Algorithm;
use crate::sim::router::{Call, Reply, RouterFailure};
use crate::units::NodeId;

pub struct Protocol {
    workspace: Workspace,
    program: PathBuf,
    arguments: Vec<String>,
    folder: Option<PathBuf>,
    /// All but the node.
    setup: messages::Setup,
}

fn setup(algorithm: &str, plan: &ContactPlan, destinations: &[NodeId]) -> messages::Setup {
    messages::Setup {
        node: 0,
        algorithm: algorithm.to_owned(),
        contacts: plan.contacts.iter().map(Into::into).collect(),
        destinations: destinations.iter().map(|node| node.0).collect(),
    }
}

impl Protocol {
    pub fn bundled(
        workspace: Workspace,
        algorithm: Algorithm,
        plan: &ContactPlan,
        destinations: &[NodeId],
    ) -> Result<Self, Fault> {
        let (program, arguments) = (std::env::current_exe()?, vec![SERVE_COMMAND.into()]);
        Ok(Self {
            workspace,
            program,
            arguments,
            folder: None,
            setup: setup(algorithm.name(), plan, destinations),
        })
    }

    /// `words` has at least the program.
    pub fn exec(
        workspace: Workspace,
        words: &[String],
        folder: &Path,
        plan: &ContactPlan,
        destinations: &[NodeId],
    ) -> Self {
        let folder = std::path::absolute(folder).ok();
        let anchor = folder.as_deref().filter(|_| words[0].contains('/')).unwrap_or(Path::new(""));
        let (program, arguments) = (anchor.join(&words[0]), words[1..].to_vec());
        Self { workspace, program, arguments, folder, setup: setup("", plan, destinations) }
    }

    fn spawn(&mut self, node: NodeId) -> Result<Client, Fault> {
        let address = endpoint(&self.workspace.path().join(node.to_string()));
        let socket = self.workspace.socket(zmq::REQ)?;
        socket.bind(&address)?;
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).env(ENDPOINT_VARIABLE, address);
        if let Some(folder) = &self.folder {
            command.current_dir(folder);
        }
        let process = self.workspace.spawn(command, self.workspace.node_log(node))?;
        Ok(Client { process, socket, setup: Some(messages::Setup { node: node.0, ..self.setup.clone() }) })
    }
}

impl<'a> Backend<'a> for Protocol {
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter + 'a>, RouterFailure> {
        Ok(Box::new(self.spawn(node)?))
    }
}

struct Client {
    process: Process,
    socket: zmq::Socket,
    /// Until it has been sent.
    setup: Option<messages::Setup>,
}

impl Client {
    fn exchange(&mut self, call: &Call) -> Result<Reply, Fault> {
        let request = messages::Request {
            time_ns: call.time.0,
            setup: self.setup.take(),
            news: call.news.iter().map(Into::into).collect(),
        };
        self.process.send(&self.socket, &[&request.encode_to_vec()])?;
        let [frame] = &self.process.receive(&self.socket)?[..] else {
            return Err(Fault::Nonsense("a reply of several frames".into()));
        };
        let reply =
            messages::Reply::decode(&frame[..]).map_err(|error| Fault::Nonsense(error.to_string()))?;
        match reply.wake_ns {
            _ if !reply.error.is_empty() => Err(Fault::Other(format!("it gave up: {}", reply.error))),
            Some(wake) if wake <= call.time.0 => {
                Err(Fault::Nonsense(format!("a wake_ns of {wake}, which is not after the request's time")))
            }
            _ => Ok(reply.into()),
        }
    }
}

impl NodeRouter for Client {
    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        self.exchange(call).map_err(|fault| self.process.explain(fault))
    }
}
