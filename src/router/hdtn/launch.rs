//! Writes a router's files and starts it under the clock shim.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::os::unix::net::UnixListener;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use super::HdtnKind;
use super::contract::{
    CONTROL_SOCKET, EPOCH_VARIABLE, EVERY_WAKE_UP_VARIABLE, FOLDER_VARIABLE, HEAP_VARIABLE, PARENT_VARIABLE,
    REAL_TIME_VARIABLE,
};
use super::session::RouterSession;
use crate::hdtn::config::Config;
use crate::hdtn::plan::HdtnPlan;
use crate::hdtn::{Algorithm, Dialect};
use crate::host::{Fault, Log, PreloadedFile};
use crate::router::Workspace;
use crate::router::sockets::endpoint;
use crate::scenario::{OutageReport, Scenario};
use crate::sim::router::RouterFailure;
use crate::units::{NodeId, Time};

const SHIM: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/clock.so"));

const PLAN_FILE: &str = "plan.json";

pub struct Launcher {
    pub workspace: Workspace,
    pub program: PathBuf,
    /// The Unix time of time 0, if the plan is in Unix times.
    pub unix_origin: Option<Time>,
    pub has_custody: bool,
    /// The run may call the router's API.
    pub needs_api: bool,
    algorithm: Algorithm,
    /// Each node's config, by the number that HDTN has for it.
    configs: BTreeMap<NodeId, Config>,
    /// The config of a router that is started only to see which release it is.
    shared_config: Config,
    shim: PreloadedFile,
}

/// One router's own folder.
pub struct Home(PathBuf);

impl Home {
    /// Where the shim puts what the config calls `port`.
    pub fn endpoint(&self, port: u16) -> String {
        endpoint(&self.0.join(port.to_string()))
    }
}

impl Launcher {
    pub fn new(
        mut workspace: Workspace,
        kind: &HdtnKind,
        plan: &HdtnPlan,
        scenario: &Scenario,
    ) -> Result<Self, Fault> {
        if SHIM.is_empty() {
            return Err(Fault::Other(
                "real HDTN routers need Linux with glibc; use `--router bundled` here".into(),
            ));
        }
        let shim = PreloadedFile::write(workspace.path(), "clock.so", SHIM).map_err(Fault::from)?;
        workspace.settings.supervision.dies_unaided = true;
        // A copy, so that a router that starts late reads what the simulator read.
        fs::write(workspace.path().join(PLAN_FILE), &plan.source.text)?;
        let config = |(index, &node)| (plan.numbers.theirs(node), scenario.hdtn_config(index));
        Ok(Self {
            workspace,
            program: kind.program.clone(),
            unix_origin: plan.unix_origin,
            has_custody: scenario.custody.is_some(),
            needs_api: !scenario.uploads.is_empty()
                || !scenario.router_events.is_empty()
                || scenario.links.iter().any(|link| link.told == OutageReport::Command),
            algorithm: kind.algorithm,
            configs: scenario.network.nodes.iter().enumerate().map(config).collect(),
            shared_config: scenario.shared_hdtn_config(),
            shim,
        })
    }

    /// The texts of the two config files that a node's router gets.
    pub fn configs(&self, dialect: Dialect, node: NodeId) -> [String; 2] {
        let config = self.configs.get(&node).unwrap_or(&self.shared_config);
        config.for_router(dialect, node, &self.workspace.settings.hdtn_distributed_config)
    }

    pub fn home(&self, name: &str) -> Result<Home, Fault> {
        self.workspace.subfolder(name).map(Home)
    }

    pub fn bind(&mut self, kind: zmq::SocketType, home: &Home, port: u16) -> Result<zmq::Socket, Fault> {
        let socket = self.workspace.socket(kind)?;
        socket.bind(&home.endpoint(port))?;
        Ok(socket)
    }

    /// The program under the shim, with no arguments yet.
    pub fn command(&self, home: &Home) -> Command {
        let mut preload = OsString::from(&self.shim.path);
        if let Some(others) = env::var_os("LD_PRELOAD") {
            preload.push(":");
            preload.push(others);
        }
        let mut command = Command::new(&self.program);
        // Some builds write log files into the working folder.
        command
            .current_dir(&home.0)
            .env("LD_PRELOAD", preload)
            .env(FOLDER_VARIABLE, &home.0)
            .env(PARENT_VARIABLE, std::process::id().to_string())
            .env("TZ", "UTC");
        if let Some(libraries) = env::var_os("LD_LIBRARY_PATH") {
            let anchored = env::split_paths(&libraries).filter_map(|folder| std::path::absolute(folder).ok());
            command.env("LD_LIBRARY_PATH", env::join_paths(anchored).unwrap_or(libraries));
        }
        command
    }

    pub fn start(
        &self,
        home: &Home,
        dialect: Dialect,
        node: NodeId,
        log: Log,
    ) -> Result<RouterSession, RouterFailure> {
        let (command, listener) = self.prepare(home, dialect, node)?;
        Ok(RouterSession::new(
            self.workspace.spawn(command, log)?,
            listener,
            self.workspace.settings.real_time,
        ))
    }

    fn prepare(&self, home: &Home, dialect: Dialect, node: NodeId) -> Result<(Command, UnixListener), Fault> {
        let (mut command, settings) = (self.command(home), &self.workspace.settings);
        let files =
            [("--hdtn-config-file", "hdtn.json"), ("--hdtn-distributed-config-file", "distributed.json")];
        for ((flag, name), config) in files.into_iter().zip(self.configs(dialect, node)) {
            fs::write(home.0.join(name), config)?;
            command.arg(flag).arg(home.0.join(name));
        }
        command.arg("--contact-plan-file").arg(self.workspace.path().join(PLAN_FILE));
        command.args(self.algorithm.flag());
        if let Some(origin) = self.unix_origin {
            command.arg("--use-unix-timestamp").env(EPOCH_VARIABLE, origin.to_string());
        }
        let switches = [
            (REAL_TIME_VARIABLE, settings.real_time),
            (EVERY_WAKE_UP_VARIABLE, settings.every_wake_up),
            (HEAP_VARIABLE, settings.supervision.watches_growth),
        ];
        command.args(&settings.arguments).envs(switches.iter().filter(|it| it.1).map(|it| (it.0, "1")));
        Ok((command, UnixListener::bind(home.0.join(CONTROL_SOCKET))?))
    }
}
