//! The harness's end: one process for each node.

use std::collections::HashSet;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use prost::Message;

use super::wire::{MOST_REPLY_MIB, Protobuf, Wire};
use super::{ENDPOINT_VARIABLE, messages};
use crate::host::{Fault, Log, Process};
use crate::plan::Network;
use crate::router::Workspace;
use crate::router::kind::{Backend, Launch, NodeRouter};
use crate::router::sockets::endpoint;
use crate::sim::router::{Call, Reply, RouterEvent, RouterFailure};
use crate::units::{NodeId, Time};

const MOST_BYTES_PER_ORDER: usize = 32;
const MOST_CALLS_IN_A_SECOND: u64 = 100_000;
/// Two routers that answer each other over links that take no time would never let time go on.
const MOST_CALLS_IN_AN_INSTANT: u64 = 100_000;

pub struct Program {
    pub path: PathBuf,
    pub arguments: Vec<String>,
    pub folder: Option<PathBuf>,
}

/// All of the setup but the node.
pub fn setup(algorithm: &str, Launch { scenario, destinations, .. }: &Launch) -> messages::Setup {
    messages::Setup {
        node: 0,
        algorithm: algorithm.to_owned(),
        contacts: scenario
            .typed_contacts()
            .map(|(contact, name)| messages::Contact { link_type: name.to_owned(), ..contact.into() })
            .collect(),
        destinations: destinations.iter().map(|node| node.0).collect(),
        avoid_full_ns: scenario.avoid_full_for().0,
    }
}

/// Starts a process that is to connect to a new socket of this `kind` and `name`.
pub fn start_process(
    workspace: &mut Workspace,
    kind: zmq::SocketType,
    name: &str,
    mut command: Command,
    log: Log,
) -> Result<(Process, zmq::Socket), RouterFailure> {
    let (address, socket) = (endpoint(&workspace.path().join(name)), workspace.socket(kind)?);
    socket.bind(&address).map_err(Fault::from)?;
    command.env(ENDPOINT_VARIABLE, address);
    Ok((workspace.spawn(command, log)?, socket))
}

pub fn gave_up(error: &str) -> Fault {
    Fault::Other(format!("it gave up: {error}"))
}

pub struct Protocol {
    workspace: Workspace,
    program: Program,
    network: Arc<Network>,
    /// An encoded request with the setup.
    setup: Vec<u8>,
}

impl Protocol {
    pub fn backend(
        program: Program,
        algorithm: &str,
        launch: Launch,
    ) -> Result<Box<dyn Backend>, RouterFailure> {
        let setup = messages::Request { setup: Some(setup(algorithm, &launch)), ..Default::default() };
        Ok(Box::new(Self {
            workspace: launch.workspace()?,
            program,
            network: launch.scenario.network.clone(),
            setup: setup.encode_to_vec(),
        }))
    }
}

impl Backend for Protocol {
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter>, RouterFailure> {
        let mut command = Command::new(&self.program.path);
        command.args(&self.program.arguments);
        if let Some(folder) = &self.program.folder {
            command.current_dir(folder);
        }
        let log = self.workspace.node_log(node);
        let (process, socket) =
            start_process(&mut self.workspace, zmq::REQ, &node.to_string(), command, log)?;
        let wire = Protobuf { socket, setup: self.setup.clone() };
        Ok(Box::new(Client::new(process, wire, &self.network, node)))
    }
}

pub struct Client<W> {
    process: Process,
    wire: W,
    neighbours: HashSet<u64>,
    /// A second of simulated time, and how many calls there have been in it.
    calls: (u64, u64),
    /// An instant, and how many calls have brought messages in it.
    deliveries: (Time, u64),
    is_set_up: bool,
}

impl<W: Wire> Client<W> {
    pub fn new(process: Process, wire: W, network: &Network, node: NodeId) -> Self {
        let links = network.index_of(node).map_or(0..0, |index| network.outgoing(index));
        let neighbours = links.map(|link| network.receiver(link).0).chain([node.0]).collect();
        Self { process, wire, neighbours, calls: (0, 0), deliveries: (Time::ZERO, 0), is_set_up: false }
    }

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
        let is_first = !std::mem::replace(&mut self.is_set_up, true);
        let setup = is_first.then(|| messages::Setup { node: call.node.0, ..Default::default() });
        let mut request = messages::Request { setup, ..call.into() };
        request.full_neighbours.retain(|node| self.neighbours.contains(node));
        let most_bytes = (MOST_REPLY_MIB << 20) + call.bundles.len() * MOST_BYTES_PER_ORDER;
        let reply = self.wire.ask(&mut self.process, &request, most_bytes)?;
        let mut named =
            reply.links.iter().map(|it| it.neighbour).chain(reply.notices.iter().map(|it| it.neighbour));
        if let Some(stranger) = named.find(|neighbour| !self.neighbours.contains(neighbour)) {
            return Err(Fault::Nonsense(format!("the state of a link to {stranger}, which does not exist")));
        }
        match reply.wake_ns {
            _ if !reply.error.is_empty() => Err(gave_up(&reply.error)),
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

impl<W: Wire> NodeRouter for Client<W> {
    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        self.exchange(call).map_err(|fault| self.process.explain(fault).into())
    }

    fn wait_for_core(&mut self) -> Duration {
        self.process.wait_for_core()
    }
}
