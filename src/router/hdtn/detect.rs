//! Finds out which HDTN a binary is.

use super::contract::ANNOUNCEMENT;
use super::identity::BuildFiles;
use super::launch::Launcher;
use super::session::{RouterSession, refused_clock};
use crate::hdtn::log::LogLine;
use crate::hdtn::{Dialect, Version};
use crate::host::Fault;
use crate::scenario::{OutageReport, Scenario};
use crate::sim::router::RouterFailure;
use crate::units::{NodeId, Time};

#[derive(Clone)]
pub struct Build {
    pub version: Version,
    pub code: BuildFiles,
}

impl Build {
    /// Why it cannot be told all that the scenario has, if it cannot.
    pub fn inability(&self, scenario: &Scenario) -> Option<&'static str> {
        let mut told = scenario.links.iter().map(|link| link.told);
        match self.version.dialect {
            Dialect::V1_0 if !scenario.uploads.is_empty() => {
                Some("the router of HDTN 1.0 cannot be given a new plan; use 1.1 or later")
            }
            Dialect::V1_0
                if !scenario.router_events.is_empty() || told.any(|it| it != OutageReport::LinkStatus) =>
            {
                Some("the router of HDTN 1.0 hears only of contacts and link status; use a later one")
            }
            Dialect::V1_1 if told.any(|it| it == OutageReport::Command) => {
                Some("the router of HDTN 1.1 takes no commands about links; use 1.2 or later")
            }
            _ => None,
        }
    }
}

/// Finds the release. A failure is put down to `first_node`, whose router would have been the first to fail so.
pub(super) fn detect(launcher: &Launcher, first_node: Option<NodeId>) -> Result<Build, RouterFailure> {
    let node = first_node.unwrap_or(NodeId(1));
    try_dialects(launcher, node).map_err(|failure| RouterFailure { at: Some((node, Time::ZERO)), ..failure })
}

fn try_dialects(launcher: &Launcher, node: NodeId) -> Result<Build, RouterFailure> {
    let number = ask_version(launcher, node)?;
    let likeliest = number.as_deref().map_or(Dialect::V1_2, Dialect::of_version);
    let build = |dialect, session: RouterSession| Build {
        version: Version { number, dialect },
        code: BuildFiles::of(&session.process, launcher),
    };
    let mut session = launcher.start_probe(likeliest, node)?;
    let refusal = match session.await_ready() {
        Ok(()) => return Ok(build(likeliest, session)),
        Err(fault) => fault,
    };
    // A router that refuses its config exits of its own accord. Anything else is a failure.
    if session.process.exit_status().and_then(|status| status.code()).is_none()
        || refused_clock(&session.process).is_some()
    {
        return Err(session.explain(refusal));
    }
    for dialect in Dialect::NEWEST_FIRST.into_iter().filter(|&dialect| dialect != likeliest) {
        let mut session = launcher.start_probe(dialect, node)?;
        if session.await_ready().is_ok() {
            return Ok(build(dialect, session));
        }
    }
    let cause = format!(
        "it exited on the config of each HDTN from 1.0 to 2.0 (below, that of {likeliest}); see --hdtn-config and --router-arg"
    );
    Err(session.process.explain(Fault::Other(cause)).into())
}

/// `--help` opens no socket, so it is also the safe way to see whether the shim takes hold.
/// Without the shim a router would listen on every interface.
fn ask_version(launcher: &Launcher, node: NodeId) -> Result<Option<String>, RouterFailure> {
    let mut command = launcher.command(&launcher.home("help")?);
    command.arg("--help");
    let mut process = launcher.workspace.spawn(command, launcher.workspace.probe_log("help", node))?;
    let end = process.wait_for_end();
    if let Some(fault) = refused_clock(&process) {
        return Err(process.explain(fault).into());
    }
    let output = process.log().tail();
    let program = launcher.program.display();
    let cause = match process.exit_status().and_then(|status| status.code()) {
        Some(_) if output.contains(ANNOUNCEMENT) => {
            let mut lines = output.lines().filter_map(LogLine::read);
            return Ok(lines
                .find_map(|line| if let LogLine::Version(it) = line { Some(it.to_owned()) } else { None }));
        }
        Some(0) if output.contains("cannot be preloaded") => format!(
            "the clock shim cannot be loaded from {}; set TMPDIR to a folder that is not mounted noexec",
            launcher.workspace.path().display()
        ),
        Some(0) => format!(
            "the clock shim cannot work on {program}: it is no hdtn-router, or it has a static libc or libzmq; link them dynamically"
        ),
        _ => format!("{end} when {program} was asked for its version"),
    };
    Err(process.explain(Fault::Other(cause)).into())
}

impl Launcher {
    fn start_probe(&self, dialect: Dialect, node: NodeId) -> Result<RouterSession, RouterFailure> {
        let name = format!("probe-{dialect}");
        self.start(&self.home(&name)?, dialect, NodeId(1), self.workspace.probe_log(&name, node))
    }
}
