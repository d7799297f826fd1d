//! The harness's end: one process for each node.

use std::collections::HashSet;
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

const MOST_REPLY_MIB: usize = 16;
const MOST_CALLS_IN_A_SECOND: u64 = 100_000;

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
        let (program, arguments) =
            (anchor.join(&words[0]), [&words[1..], &workspace.settings.arguments].concat());
        Self { workspace, program, arguments, folder, setup: setup("", plan, destinations) }
    }

    fn spawn(&mut self, node: NodeId) -> Result<Client, RouterFailure> {
        let address = endpoint(&self.workspace.path().join(node.to_string()));
        let socket = self.workspace.socket(zmq::REQ)?;
        socket.bind(&address).map_err(Fault::from)?;
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).env(ENDPOINT_VARIABLE, address);
        if let Some(folder) = &self.folder {
            command.current_dir(folder);
        }
        let process = self.workspace.spawn(command, self.workspace.node_log(node))?;
        let own = self.setup.contacts.iter().filter(|contact| contact.sender == node.0);
        let neighbours = own.map(|contact| contact.receiver).collect();
        Ok(Client {
            process,
            socket,
            neighbours,
            calls: (0, 0),
            setup: Some(messages::Setup { node: node.0, ..self.setup.clone() }),
        })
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
    neighbours: HashSet<u64>,
    /// A second of simulated time, and how many calls there have been in it.
    calls: (u64, u64),
    /// Until it has been sent.
    setup: Option<messages::Setup>,
}

impl Client {
    fn exchange(&mut self, call: &Call) -> Result<Reply, Fault> {
        self.process.begin(call);
        let second = call.time.whole_seconds();
        self.calls = (second, if second == self.calls.0 { self.calls.1 + 1 } else { 1 });
        if self.calls.1 > MOST_CALLS_IN_A_SECOND {
            return Err(Fault::Flood(format!(
                "over {MOST_CALLS_IN_A_SECOND} wake-ups in one simulated second"
            )));
        }
        let request = messages::Request {
            time_ns: call.time.0,
            setup: self.setup.take(),
            news: call.news.iter().map(Into::into).collect(),
        };
        self.process.send(&self.socket, &[&request.encode_to_vec()])?;
        let [frame] = &self.process.receive(&self.socket)?[..] else {
            return Err(Fault::Nonsense("a reply of several frames".into()));
        };
        if frame.len() > MOST_REPLY_MIB << 20 {
            return Err(Fault::Flood(format!("a reply of over {MOST_REPLY_MIB} MiB")));
        }
        let reply =
            messages::Reply::decode(&frame[..]).map_err(|error| Fault::Nonsense(error.to_string()))?;
        if let Some(state) = reply.links.iter().find(|state| !self.neighbours.contains(&state.neighbour)) {
            return Err(Fault::Nonsense(format!(
                "the state of a link to {}, which does not exist",
                state.neighbour
            )));
        }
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
