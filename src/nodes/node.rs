//! One `hdtn-one-process`: starting it, handing it bundles and commands, and following its log.

use std::fs::{self, File};
use std::io::Read;
use std::net::TcpStream;
use std::path::Path;
use std::process::Command;

use super::config::{Layout, NodePort};
use super::relay::{Pipe, loopback};
use crate::plan::NodeIndex;
use crate::router::hdtn::{LinkEvent, link_event};
use crate::router::{Fault, Process, Workspace};
use crate::sim::NodeRouting;
use crate::sim::history::History;
use crate::sim::router::{ContactNotice, LinkState, Reply, RouterFailure};
use crate::units::{NodeId, Time};

pub const PLAN_FILE: &str = "plan.json";
/// By so much, a node's clock may be ahead of ours.
const CLOCK_SKEW: Time = Time(10_000_000);
const READY: &str = "Epoch Time";
/// Longer than the topic of egress itself, so that the router does not take us for egress.
const TO_EGRESS: &[u8] = b"ba";

pub struct RealNode {
    index: NodeIndex,
    id: NodeId,
    process: Process,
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
    has_plan: bool,
    pub has_run_out_of_storage: bool,
    /// The longest after the edge of a contact that its router was seen to act on it.
    pub most_late: Time,
    pub version: Option<String>,
}

impl RealNode {
    pub fn start(
        workspace: &mut Workspace,
        layout: &Layout,
        index: NodeIndex,
        program: &Path,
        flags: &[String],
    ) -> Result<Self, RouterFailure> {
        let (network, id) = (&layout.scenario.network, layout.scenario.network.nodes[index]);
        let home = workspace.subfolder(&id.to_string())?;
        fs::write(home.join("hdtn.json"), layout.config(index)).map_err(Fault::from)?;
        let mut command = Command::new(program);
        command.current_dir(&home).args([
            "--hdtn-config-file",
            "hdtn.json",
            "--use-unix-timestamp",
            "--contact-plan-file",
        ]);
        command.arg(workspace.path().join(PLAN_FILE)).args(flags);
        let api = workspace.socket(zmq::DEALER)?;
        let address = |port| format!("tcp://{}", loopback(layout.node_port(index, port)));
        api.connect(&address(NodePort::Api)).map_err(Fault::from)?;
        let notices = workspace.socket(zmq::SUB)?;
        notices.set_subscribe(TO_EGRESS).map_err(Fault::from)?;
        if layout.scenario.judges_routers() {
            notices.connect(&address(NodePort::LinkEvents)).map_err(Fault::from)?;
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
            log,
            unread: Vec::new(),
            said,
            routing: NodeRouting::default(),
            applications: None,
            api,
            notices,
            has_plan: false,
            has_run_out_of_storage: false,
            most_late: Time::ZERO,
            version: None,
        })
    }

    pub fn is_ready(&self) -> bool {
        self.has_plan && self.applications.is_some()
    }

    /// As STCP frames it.
    pub fn hand_in(&mut self, bundle: &[u8]) {
        if let Some(pipe) = &mut self.applications {
            pipe.outbox.extend((bundle.len() as u32).to_be_bytes().iter().chain(bundle));
        }
    }

    pub fn call_api(&mut self, request: &[u8], now: Time) -> Result<(), RouterFailure> {
        self.api
            .send_multipart([&[], request], zmq::DONTWAIT)
            .map_err(|error| self.failure(error.into(), now))
    }

    pub fn failure(&mut self, fault: Fault, now: Time) -> RouterFailure {
        RouterFailure { at: Some((self.id, now)), ..self.process.explain(fault) }
    }

    /// Fails if the process has ended.
    pub fn follow_log(&mut self, layout: &Layout, now: Time) -> Result<(), RouterFailure> {
        if self.process.has_exited() {
            return Err(self.failure(Fault::Exited, now));
        }
        self.log.read_to_end(&mut self.unread).map_err(Fault::from)?;
        let whole = self.unread.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
        let text: Vec<_> = self.unread.drain(..whole).collect();
        let text = String::from_utf8_lossy(&text);
        text.lines().for_each(|line| self.read_line(layout, line));
        if text.contains("(time based) for source") {
            self.most_late = self.most_late.max(now - Time::seconds((now + CLOCK_SKEW).whole_seconds()));
        }
        while let Ok(message) = self.notices.recv_multipart(zmq::DONTWAIT) {
            let Ok(Some(LinkEvent { outduct, up, rate_bps, .. })) = link_event(&message) else { continue };
            let neighbour = layout
                .outducts(self.index)
                .nth(outduct as usize)
                .map(|it| layout.scenario.network.receiver(it));
            self.said.notices.extend(neighbour.map(|neighbour| ContactNotice { neighbour, up, rate_bps }));
        }
        if self.has_plan && self.applications.is_none() {
            self.applications =
                TcpStream::connect(loopback(layout.node_port(self.index, NodePort::Applications)))
                    .and_then(Pipe::new)
                    .ok();
        }
        Ok(())
    }

    fn read_line(&mut self, layout: &Layout, line: &str) {
        let word_after = |start: &str| line.split_once(start)?.1.split_whitespace().next();
        let number_after = |start| word_after(start)?.parse::<u64>().ok();
        let node_after = |start| number_after(start).map(|number| layout.plan.numbers.ours(NodeId(number)));
        let network = &layout.scenario.network;
        if let Some(destination) = node_after("RouteUpdate event to Egress final dest:") {
            self.said.routes.push((destination, node_after("next hop:")));
        } else if let Some(outduct) = number_after("Event sent for outductArrayIndex=") {
            let link = layout.outducts(self.index).nth(outduct as usize);
            self.said.links.extend(
                link.map(|link| LinkState {
                    neighbour: network.receiver(link),
                    up: line.contains("LINK UP"),
                }),
            );
        } else if let Some(version) = word_after("This is HDTN version") {
            self.version = Some(format!("HDTN {version}"));
        }
        self.has_plan |= line.contains(READY);
        self.has_run_out_of_storage |= line.contains("out of storage space");
    }

    pub fn record_routes(
        &mut self,
        layout: &Layout,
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
