//! The harness's end: one process for each node.

use std::collections::HashSet;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use prost::Message;

use super::{ENDPOINT_VARIABLE, messages};
use crate::host::{Fault, Process};
use crate::plan::Network;
use crate::router::Workspace;
use crate::router::kind::{Backend, Launch, NodeRouter};
use crate::router::sockets::endpoint;

use crate::sim::router::{Call, Reply, RouterEvent, RouterFailure};
use crate::units::{NodeId, Time};

const MOST_REPLY_MIB: usize = 16;
const MOST_BYTES_PER_ORDER: usize = 32;
const MOST_CALLS_IN_A_SECOND: u64 = 100_000;
/// Two routers that answer each other over links that take no time would never let time go on.
const MOST_CALLS_IN_AN_INSTANT: u64 = 100_000;

pub struct Program {
    pub path: PathBuf,
    pub arguments: Vec<String>,
    pub folder: Option<PathBuf>,
}

pub struct Protocol {
    workspace: Workspace,
    program: Program,
    network: Arc<Network>,
    /// An encoded request with all of the setup but the node. Protobuf merges what follows it.
    setup: Vec<u8>,
}

impl Protocol {
    pub fn backend(
        program: Program,
        algorithm: &str,
        launch: Launch,
    ) -> Result<Box<dyn Backend>, RouterFailure> {
        let scenario = launch.scenario;
        let setup = messages::Setup {
            node: 0,
            algorithm: algorithm.to_owned(),
            contacts: scenario
                .typed_contacts()
                .map(|(contact, name)| messages::Contact { link_type: name.to_owned(), ..contact.into() })
                .collect(),
            destinations: launch.destinations.iter().map(|node| node.0).collect(),
            avoid_full_ns: scenario.avoid_full_for().0,
        };
        let setup = messages::Request { setup: Some(setup), ..Default::default() }.encode_to_vec();
        Ok(Box::new(Self {
            workspace: launch.workspace()?,
            program,
            network: scenario.network.clone(),
            setup,
        }))
    }
}

impl Backend for Protocol {
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter>, RouterFailure> {
        let address = endpoint(&self.workspace.path().join(node.to_string()));
        let socket = self.workspace.socket(zmq::REQ)?;
        socket.bind(&address).map_err(Fault::from)?;
        let mut command = Command::new(&self.program.path);
        command.args(&self.program.arguments).env(ENDPOINT_VARIABLE, address);
        if let Some(folder) = &self.program.folder {
            command.current_dir(folder);
        }
        let process = self.workspace.spawn(command, self.workspace.node_log(node))?;
        let links = self.network.index_of(node).map_or(0..0, |index| self.network.outgoing(index));
        let neighbours = links.map(|link| self.network.receiver(link).0).chain([node.0]).collect();
        Ok(Box::new(Client {
            process,
            socket,
            neighbours,
            calls: (0, 0),
            deliveries: (Time::ZERO, 0),
            setup: Some(self.setup.clone()),
        }))
    }
}

struct Client {
    process: Process,
    socket: zmq::Socket,
    neighbours: HashSet<u64>,
    /// A second of simulated time, and how many calls there have been in it.
    calls: (u64, u64),
    /// An instant, and how many calls have brought messages in it.
    deliveries: (Time, u64),
    /// The encoded setup, until it has been sent.
    setup: Option<Vec<u8>>,
}

impl Client {
    fn exchange(&mut self, call: &Call) -> Result<Reply, Fault> {
        self.process.begin_call(call);
        let (second, is_wake_up) =
            (call.time.whole_seconds(), call.events.is_empty() && call.bundles.is_empty());
        self.calls = (second, if second == self.calls.0 { self.calls.1 + u64::from(is_wake_up) } else { 1 });
        if self.calls.1 > MOST_CALLS_IN_A_SECOND {
            return Err(Fault::Flood(format!(
                "over {MOST_CALLS_IN_A_SECOND} wake-ups in one simulated second"
            )));
        }
        if call.events.iter().any(|event| matches!(event, RouterEvent::Message(_))) {
            self.deliveries =
                (call.time, if call.time == self.deliveries.0 { self.deliveries.1 + 1 } else { 1 });
        }
        if self.deliveries.1 > MOST_CALLS_IN_AN_INSTANT {
            return Err(Fault::Flood(format!(
                "over {MOST_CALLS_IN_AN_INSTANT} rounds of messages at one instant"
            )));
        }
        let setup = self.setup.is_some().then(|| messages::Setup { node: call.node.0, ..Default::default() });
        let mut request = self.setup.take().unwrap_or_default();
        let mut step = messages::Request { setup, ..call.into() };
        step.full_neighbours.retain(|node| self.neighbours.contains(node));
        request.extend(step.encode_to_vec());
        self.process.send(&self.socket, &[&request])?;
        let [frame] = &self.process.receive(&self.socket)?[..] else {
            return Err(Fault::Nonsense("a reply of several frames".into()));
        };
        if frame.len() > (MOST_REPLY_MIB << 20) + call.bundles.len() * MOST_BYTES_PER_ORDER {
            return Err(Fault::Flood(format!("a reply of over {MOST_REPLY_MIB} MiB")));
        }
        let reply =
            messages::Reply::decode(&frame[..]).map_err(|error| Fault::Nonsense(error.to_string()))?;
        let mut named =
            reply.links.iter().map(|it| it.neighbour).chain(reply.notices.iter().map(|it| it.neighbour));
        if let Some(stranger) = named.find(|neighbour| !self.neighbours.contains(neighbour)) {
            return Err(Fault::Nonsense(format!("the state of a link to {stranger}, which does not exist")));
        }
        match reply.wake_ns {
            _ if !reply.error.is_empty() => Err(Fault::Other(format!("it gave up: {}", reply.error))),
            _ if reply.orders.iter().any(|order| messages::Action::try_from(order.action).is_err()) => {
                Err(Fault::Nonsense("an order with an unknown action".into()))
            }
            Some(wake) if wake <= call.time.0 => {
                Err(Fault::Nonsense(format!("a wake_ns of {wake}, which is not after the request's time")))
            }
            _ => Ok(reply.into()),
        }
    }
}

impl NodeRouter for Client {
    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        self.exchange(call).map_err(|fault| self.process.explain(fault).into())
    }

    fn wait_for_core(&mut self) -> Duration {
        self.process.wait_for_core()
    }
}
