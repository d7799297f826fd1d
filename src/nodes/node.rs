//! One `hdtn-one-process`: its command, handing it bundles and calls, and following what it says.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use nix::sys::signal::Signal;

use super::layout::{LabLayout, NodePort};
use super::pipe::Pipe;
use super::wiring::BPSEC_FILE;
use super::zmtp::ZmtpSocket;
use crate::deployment::Member;
use crate::hdtn::Algorithm;
use crate::hdtn::log::LogLine;
use crate::hdtn::wire::{LinkEvent, link_event};
use crate::host::sockets::Loopback;
use crate::host::{Fault, Log};
use crate::plan::NodeIndex;
use crate::router::Workspace;
use crate::scenario::Skew;
use crate::sim::NodeRouting;
use crate::sim::history::History;
use crate::sim::router::{ContactNotice, LinkState, Reply};
use crate::units::{NodeId, Time};

pub const CONFIG_FILE: &str = "hdtn.json";
/// A node's clock may be ahead of ours by this much.
const CLOCK_SKEW: Time = Time(10_000_000);
/// This topic is longer than the topic of egress itself, so that the router does not take us for egress.
const TO_EGRESS: &[u8] = b"ba";

/// An `hdtn-one-process`, and how it is to route.
pub struct Build {
    program: PathBuf,
    algorithm: Algorithm,
    has_web_page: bool,
}

pub fn home_of(workspace: &Workspace, layout: &LabLayout, node: NodeIndex) -> PathBuf {
    workspace.path().join(layout.scenario.network.nodes[node].to_string())
}

impl Build {
    /// `help` is what it prints for `--help`.
    pub fn new(program: &Path, algorithm: Algorithm, help: &str) -> Self {
        Self { program: program.to_owned(), algorithm, has_web_page: help.contains("--port-number") }
    }

    /// Furnishes the node's folder in the workspace. Gives the command that starts it there, and its log.
    pub fn command(
        &self,
        workspace: &Workspace,
        layout: &LabLayout,
        node: NodeIndex,
        restarts: usize,
    ) -> Result<(Command, Log), Fault> {
        let home = home_of(workspace, layout, node);
        fs::create_dir_all(&home)?;
        fs::write(home.join(CONFIG_FILE), format!("{:#}\n", layout.config(node, restarts > 0)))?;
        let mut command = Command::new(&self.program);
        if let Some(policy) = layout.policy(node) {
            fs::write(home.join(BPSEC_FILE), format!("{policy:#}\n"))?;
            command.args(["--bpsec-config-file", BPSEC_FILE]);
        }
        if self.has_web_page {
            // Without a page to serve, a node logs a fatal error, although it goes on.
            fs::write(home.join("index.html"), "")?;
            let port = layout.node_port(node, NodePort::WebPage);
            command.args([&format!("--port-number={port}"), "--document-root=."]);
        }
        command.args(self.algorithm.flag()).args(&workspace.settings.arguments).current_dir(&home);
        command.args(["--hdtn-config-file", CONFIG_FILE, "--use-unix-timestamp", "--contact-plan-file"]);
        command.arg(Path::new("..").join(plan_file(layout.scenario.nodes[node].skew)));
        Ok((command, workspace.lasting_log(&layout.scenario.log_name(node, restarts))))
    }
}

/// A node whose clock is off gets a plan whose times are off by as much.
pub fn plan_file(skew: Skew) -> String {
    if skew.is_none() { "plan.json".to_owned() } else { format!("plan-{}-{}.json", skew.behind, skew.ahead) }
}

pub struct Node {
    index: NodeIndex,
    /// The start of a line that has not ended yet.
    unread: Vec<u8>,
    /// What its router has logged and the history has yet to hear.
    said: Reply,
    pub routing: NodeRouting,
    pub applications: Option<Pipe>,
    /// Whether its API is going to be called.
    pub needs_api: bool,
    api: Option<ZmtpSocket>,
    /// What its router tells egress of contacts, which the log does not have in full.
    notices: Option<ZmtpSocket>,
    has_plan: bool,
    /// Whether it will never take a bundle of the traffic, since it is an application or opens no induct.
    is_closed: bool,
    /// The node behind each of its outducts.
    neighbours: Vec<Option<NodeId>>,
    /// The signal that its process has been sent, until another is started.
    pub stopped_by: Option<Signal>,
    /// The bundles that its applications keep while it is away.
    kept: Option<Vec<Vec<u8>>>,
    pub has_run_out_of_storage: bool,
    /// The longest after the edge of a contact that its router was seen to act on it.
    pub most_late: Time,
    pub version: Option<String>,
}

impl Node {
    pub fn new(layout: &LabLayout, index: NodeIndex) -> Self {
        let network = &layout.scenario.network;
        let links =
            network.outgoing(index).map(|link| LinkState { neighbour: network.receiver(link), up: false });
        Self {
            index,
            unread: Vec::new(),
            said: Reply { links: links.collect(), gates_links: true, ..Reply::default() },
            routing: NodeRouting::default(),
            applications: None,
            needs_api: false,
            api: None,
            notices: None,
            has_plan: false,
            is_closed: layout.scenario.nodes[index].is_application
                || layout.scenario.deployment.at(network.nodes[index]).iter().any(Member::is_deaf),
            neighbours: layout
                .outducts(index)
                .into_iter()
                .map(|it| it.0.map(|link| network.receiver(link)))
                .collect(),
            stopped_by: None,
            kept: None,
            has_run_out_of_storage: false,
            most_late: Time::ZERO,
            version: None,
        }
    }

    pub fn is_ready(&self) -> bool {
        self.is_closed || (self.has_plan && self.applications.is_some())
    }

    /// A build with neither the web interface nor statistics does not listen for calls.
    pub fn lacks_its_api(&self) -> bool {
        self.needs_api && self.api.is_none()
    }

    pub fn hand_in(&mut self, bundle: &[u8]) {
        match &mut self.kept {
            Some(kept) => kept.push(bundle.to_vec()),
            None => self.applications.iter_mut().for_each(|pipe| pipe.put_bundle(bundle)),
        }
    }

    /// Forgets all that ends with the node's process, its routes too.
    pub fn note_stop(&mut self, layout: &LabLayout, signal: Signal) {
        let Self { routing, has_run_out_of_storage, most_late, version, .. } =
            std::mem::replace(self, Self::new(layout, self.index));
        (self.routing, self.has_run_out_of_storage, self.most_late, self.version) =
            (routing, has_run_out_of_storage, most_late, version);
        (self.stopped_by, self.kept) = (Some(signal), Some(Vec::new()));
        self.said.routes.extend(layout.scenario.network.nodes.iter().map(|&destination| (destination, None)));
    }

    /// Fails unless the signal that the node was sent explains how it has ended.
    pub fn check_exit(&self, status: ExitStatus) -> Result<(), Fault> {
        let is_as_told = |signal| status.success() || status.signal() == Some(signal as i32);
        if self.stopped_by.is_some_and(is_as_told) { Ok(()) } else { Err(Fault::Exited) }
    }

    pub fn take_back(&mut self) {
        self.kept.take().into_iter().flatten().for_each(|bundle| self.hand_in(&bundle));
    }

    pub fn call_api(&mut self, request: &[u8]) -> Result<(), Fault> {
        self.api.iter_mut().for_each(|api| api.send(&[&[], request]));
        self.serve_the_api()
    }

    fn serve_the_api(&mut self) -> Result<(), Fault> {
        let has_gone = self.api.as_mut().is_some_and(|api| api.exchange().is_none());
        if has_gone { Err(Fault::Other("it closed the connection to its API".to_owned())) } else { Ok(()) }
    }

    /// Takes in more of its log.
    pub fn hear(&mut self, layout: &LabLayout, output: &[u8], now: Time) {
        self.unread.extend(output.iter().filter(|_| self.stopped_by.is_none()));
        let whole = self.unread.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
        let text: Vec<_> = self.unread.drain(..whole).collect();
        String::from_utf8_lossy(&text)
            .lines()
            .filter_map(LogLine::read)
            .for_each(|line| self.note(layout, line, now));
    }

    /// Connects to those of its ports that have opened, and takes in what has come from them.
    pub fn follow(&mut self, layout: &LabLayout, loopback: &dyn Loopback) -> Result<(), Fault> {
        let connect = |port| loopback.connect(self.index, layout.node_port(self.index, port)).ok();
        if self.notices.is_none() && layout.scenario.judges_routers() {
            self.notices = connect(NodePort::LinkEvents).map(|it| ZmtpSocket::subscriber(it, TO_EGRESS));
        }
        if self.has_plan && self.applications.is_none() {
            self.applications = connect(NodePort::Applications).map(Pipe::new);
        }
        if self.is_ready() && self.lacks_its_api() {
            self.api = connect(NodePort::Api).map(ZmtpSocket::dealer);
        }
        for message in self.notices.as_mut().and_then(ZmtpSocket::exchange).unwrap_or_default() {
            let Ok(Some(LinkEvent { outduct, up, rate_bps, .. })) = link_event(&message) else { continue };
            let neighbour = self.neighbours.get(outduct as usize).copied().flatten();
            self.said.notices.extend(neighbour.map(|neighbour| ContactNotice { neighbour, up, rate_bps }));
        }
        self.serve_the_api()
    }

    fn note(&mut self, layout: &LabLayout, line: LogLine, now: Time) {
        let ours = |number| layout.plan.numbers.ours(number);
        match line {
            LogLine::Route { destination, next_hop } => {
                self.said.routes.push((ours(destination), next_hop.map(ours)))
            }
            LogLine::Link { outduct, up } => {
                let neighbour = self.neighbours.get(outduct).copied().flatten();
                self.said.links.extend(neighbour.map(|neighbour| LinkState { neighbour, up }));
            }
            // A router that has just been started acts on all the contacts of its past.
            LogLine::ContactEdge if self.kept.is_some() => {}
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
