//! One `hdtn-one-process`: starting it, handing it bundles and commands, and following its log.

use std::fs::{self, File};
use std::io::Read;
use std::net::TcpStream;

use std::process::Command;

use super::bridge::Bridge;
use super::layout::{LabLayout, NodePort};
use super::relay::{Pipe, loopback};
use crate::hdtn::log::LogLine;
use crate::hdtn::wire::{LinkEvent, link_event};
use crate::host::{Fault, PrivateNetwork, Process};
use crate::plan::NodeIndex;
use crate::router::Workspace;
use crate::sim::NodeRouting;
use crate::sim::history::History;
use crate::sim::router::{ContactNotice, LinkState, Reply, RouterFailure};
use crate::units::{NodeId, Time};

pub const PLAN_FILE: &str = "plan.json";
/// A node's clock may be ahead of ours by this much.
const CLOCK_SKEW: Time = Time(10_000_000);
/// A tracer stops a process at each system call, but never for this long.
const LONGEST_SUSPENSION: Time = Time(200_000_000);
/// This topic is longer than the topic of egress itself, so that the router does not take us for egress.
const TO_EGRESS: &[u8] = b"ba";

pub struct RealNode {
    index: NodeIndex,
    id: NodeId,
    pub process: Process,
    network: PrivateNetwork,
    log: File,
    /// The start of a line that has not ended yet.
    unread: Vec<u8>,
    /// What its router has logged and the history has yet to hear.
    said: Reply,
    pub routing: NodeRouting,
    pub applications: Option<Pipe>,
    api: zmq::Socket,
    /// What its router tells egress of contacts, which the log does not have in full.
    notices: zmq::Socket,
    bridges: Vec<Bridge>,
    has_plan: bool,
    suspended_since: Option<Time>,
    pub has_run_out_of_storage: bool,
    /// The longest after the edge of a contact that its router was seen to act on it.
    pub most_late: Time,
    pub version: Option<String>,
}

impl RealNode {
    pub fn start(
        workspace: &mut Workspace,
        layout: &LabLayout,
        index: NodeIndex,
        mut command: Command,
        private: &PrivateNetwork,
    ) -> Result<Self, RouterFailure> {
        let (network, id) = (&layout.scenario.network, layout.scenario.network.nodes[index]);
        let home = workspace.subfolder(&id.to_string())?;
        fs::write(home.join("hdtn.json"), layout.config(index)).map_err(Fault::from)?;
        command.current_dir(&home).args(["--hdtn-config-file", "hdtn.json", "--use-unix-timestamp"]);
        private.confine(command.arg("--contact-plan-file").arg(workspace.path().join(PLAN_FILE)));
        let (api, notices, mut bridges) =
            (workspace.socket(zmq::DEALER)?, workspace.socket(zmq::SUB)?, Vec::new());
        let mut connect = |socket: &zmq::Socket, port| {
            let port = layout.node_port(index, port);
            let file = home.join(port.to_string());
            bridges.push(Bridge::new(&file, port)?);
            Ok::<_, Fault>(socket.connect(&format!("ipc://{}", file.display()))?)
        };
        connect(&api, NodePort::Api)?;
        notices.set_subscribe(TO_EGRESS).map_err(Fault::from)?;
        if layout.scenario.judges_routers() {
            connect(&notices, NodePort::LinkEvents)?;
        }
        let process = workspace.spawn(command, workspace.node_log(id))?;
        let log = File::open(&process.log().path).map_err(Fault::from)?;
        let links = network
            .outgoing(index)
            .map(|link| LinkState { neighbour: network.receiver(link), up: false })
            .collect();
        let said = Reply { links, gates_links: true, ..Reply::default() };
        Ok(Self {
            index,
            id,
            process,
            network: private.clone(),
            log,
            unread: Vec::new(),
            said,
            routing: NodeRouting::default(),
            applications: None,
            api,
            notices,
            bridges,
            has_plan: false,
            suspended_since: None,
            has_run_out_of_storage: false,
            most_late: Time::ZERO,
            version: None,
        })
    }

    pub fn is_ready(&self) -> bool {
        self.has_plan && self.applications.is_some()
    }

    /// Hands the node a bundle, framed as STCP does.
    pub fn hand_in(&mut self, bundle: &[u8]) {
        if let Some(pipe) = &mut self.applications {
            pipe.outbox.extend((bundle.len() as u32).to_be_bytes().iter().chain(bundle));
        }
    }

    /// Whether the node listens for calls. A build with neither the web interface nor statistics does not.
    pub fn has_api(&self, layout: &LabLayout) -> bool {
        let address = loopback(layout.node_port(self.index, NodePort::Api));
        self.network.open(move || TcpStream::connect(address)).is_ok()
    }

    pub fn call_api(&mut self, request: &[u8], now: Time) -> Result<(), RouterFailure> {
        self.api
            .send_multipart([&[], request], zmq::DONTWAIT)
            .map_err(|error| self.failure(error.into(), now))
    }

    pub fn failure(&mut self, fault: Fault, now: Time) -> RouterFailure {
        RouterFailure { at: Some((self.id, now)), ..self.process.explain(fault).into() }
    }

    /// Takes in all that the node has said. It fails if the process has ended or stands still.
    pub fn follow_log(&mut self, layout: &LabLayout, now: Time) -> Result<(), RouterFailure> {
        if self.process.has_exited() {
            return Err(self.failure(Fault::Exited, now));
        }
        self.suspended_since = self.process.is_suspended().then(|| self.suspended_since.unwrap_or(now));
        if let Some(since) = self.suspended_since.filter(|&since| now > since + LONGEST_SUSPENSION) {
            let cause = "the node has been stopped, by a signal or a debugger, and the wall clock runs on";
            return Err(self.failure(Fault::Other(cause.to_owned()), since));
        }
        self.log.read_to_end(&mut self.unread).map_err(Fault::from)?;
        let whole = self.unread.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
        let text: Vec<_> = self.unread.drain(..whole).collect();
        let text = String::from_utf8_lossy(&text);
        text.lines().filter_map(LogLine::read).for_each(|line| self.note(layout, line, now));
        self.bridges.iter().try_for_each(|bridge| bridge.serve(&self.network)).map_err(Fault::from)?;
        while let Ok(message) = self.notices.recv_multipart(zmq::DONTWAIT) {
            let Ok(Some(LinkEvent { outduct, up, rate_bps, .. })) = link_event(&message) else { continue };
            let neighbour = layout
                .outducts(self.index)
                .nth(outduct as usize)
                .map(|it| layout.scenario.network.receiver(it));
            self.said.notices.extend(neighbour.map(|neighbour| ContactNotice { neighbour, up, rate_bps }));
        }
        if self.has_plan && self.applications.is_none() {
            let address = loopback(layout.node_port(self.index, NodePort::Applications));
            self.applications =
                self.network.open(move || TcpStream::connect(address)).and_then(Pipe::new).ok();
        }
        Ok(())
    }

    fn note(&mut self, layout: &LabLayout, line: LogLine, now: Time) {
        let ours = |number| layout.plan.numbers.ours(number);
        match line {
            LogLine::Route { destination, next_hop } => {
                self.said.routes.push((ours(destination), next_hop.map(ours)))
            }
            LogLine::Link { outduct, up } => {
                let neighbour =
                    layout.outducts(self.index).nth(outduct).map(|it| layout.scenario.network.receiver(it));
                self.said.links.extend(neighbour.map(|neighbour| LinkState { neighbour, up }));
            }
            LogLine::ContactEdge => {
                self.most_late = self.most_late.max(now - Time::seconds((now + CLOCK_SKEW).whole_seconds()));
            }
            LogLine::Version(version) => self.version = Some(format!("HDTN {version}")),
            LogLine::PlanRead => self.has_plan = true,
            LogLine::StorageFull => self.has_run_out_of_storage = true,
        }
    }

    pub fn record_routes(
        &mut self,
        layout: &LabLayout,
        now: Time,
        history: &mut dyn History,
    ) -> std::io::Result<()> {
        let said = std::mem::take(&mut self.said);
        if said == Reply::default() {
            return Ok(());
        }
        self.routing.apply((&layout.scenario.network, self.index), (now, &said), history, |_| true).map(drop)
    }
}
