//! The conditions under which a node or a program starts on its simulated host.

use std::process::Command;

use rand::RngExt;

use super::layout::LabLayout;
use super::node::{Build, CONFIG_FILE, home_of};
use super::wiring::BPSEC_FILE;
use crate::host::simulated::{Conditions, Launch};
use crate::host::{Fault, Log, files_under};
use crate::plan::NodeIndex;
use crate::router::Workspace;
use crate::router::whole::{Debugging, EPOCH};
use crate::scenario::models::{Purpose, stream};
use crate::scenario::{Scenario, USUAL_SEED};
use crate::units::Time;

/// The variants below this are those of a node's first process and of its programs.
const VARIANTS_FOR_EACH_LIFE: u64 = 1 << 10;

/// `variant` tells the processes of one host apart.
pub fn launch(
    scenario: &Scenario,
    workspace: &Workspace,
    (machine, variant): (NodeIndex, u64),
    (command, log): (Command, Log),
    is_debugged: impl Fn(&Debugging) -> bool,
) -> Launch {
    let draw = |seed, purpose| stream(seed, purpose, [scenario.network.nodes[machine]; 2], variant).random();
    let conditions = Conditions {
        thread_order: (scenario.thread_order != USUAL_SEED)
            .then(|| draw(scenario.thread_order, Purpose::ThreadOrder)),
        disk_left: None,
        disk_delay: Time::ZERO,
        halt: workspace.settings.debugging.as_ref().filter(|it| is_debugged(it)).map(|it| EPOCH + it.time),
    };
    Launch { machine, command, log, seed: draw(scenario.seed, Purpose::Program), conditions }
}

pub fn of_node(
    build: &Build,
    workspace: &Workspace,
    layout: &LabLayout,
    node: NodeIndex,
    restarts: usize,
) -> Result<Launch, Fault> {
    let (scenario, started) = (layout.scenario, build.command(workspace, layout, node, restarts)?);
    let is_debugged = |it: &Debugging| it.is_of_node(&scenario.network, scenario.network.nodes[node]);
    let mut launch =
        launch(scenario, workspace, (node, restarts as u64 * VARIANTS_FOR_EACH_LIFE), started, is_debugged);
    launch.conditions.disk_delay = scenario.nodes[node].disk_delay;
    if let Some(disk) = scenario.nodes[node].disk {
        let home = home_of(workspace, layout, node);
        let files = files_under(&home)?
            .into_iter()
            .filter(|file| ![CONFIG_FILE, BPSEC_FILE].iter().any(|ours| file.as_os_str() == *ours));
        let used = files.map(|file| Ok(home.join(file).metadata()?.len())).sum::<Result<u64, Fault>>()?;
        launch.conditions.disk_left = Some(disk.0.saturating_sub(used));
    }
    Ok(launch)
}
