//! Real `hdtn-router` processes, unmodified, in simulated time. `docs/hdtn.md` has the whole story.

mod config;
#[path = "../../../shim/contract.rs"]
mod contract;
mod detect;
mod dialogue;
mod identity;
mod launch;
mod outducts;
mod plan;
mod scheduled;
mod self_timed;
mod session;
mod silence;
pub mod wire;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::backend::{Backend, NodeRouter};
use super::cache::Key;
use crate::host::Workspace;
use crate::plan::hdtn::{TimerEntry, timer_entries};
use crate::plan::write::hdtn_text;
use crate::plan::{Contact, Network};
use crate::scenario::{InertMessage, Message, Module, OutageReport, Scenario};
use crate::sim::router::RouterFailure;
use crate::units::NodeId;
use config::Dialect;
pub use config::check_depletion_delay;
pub use detect::Build;
use dialogue::RealRouter;
pub use identity::files_named_in;
use launch::Launcher;
pub use outducts::check_outducts;
use plan::Numbers;
pub use plan::{HdtnPlan, fit_upload, rounded_network, upload_request};
use scheduled::Scheduled;
use self_timed::{SelfTimed, Surroundings};
use silence::Silence;
pub use wire::{LinkEvent, link_command as link_request, link_event};

pub struct Hdtn {
    launcher: Launcher,
    build: Build,
    contacts: Vec<Contact>,
    numbers: Numbers,
    network: Arc<Network>,
    /// By link.
    told: Vec<OutageReport>,
    /// The nodes at which a module starts late.
    late: Vec<(NodeId, Module)>,
    destinations: Vec<NodeId>,
    /// Only for 1.0, whose scheduler the harness stands in for.
    timer_entries: Vec<TimerEntry>,
    /// What all nodes' keys have in common.
    key: Option<Key>,
}

impl Hdtn {
    pub fn new(
        workspace: Workspace,
        program: &Path,
        multigraph: bool,
        known: &OnceLock<Build>,
        scenario: &Scenario,
        destinations: Vec<NodeId>,
    ) -> Result<Self, RouterFailure> {
        let hdtn_plan = HdtnPlan::of(&scenario.plan, &workspace.settings);
        let launcher = Launcher::new(workspace, program, multigraph, &hdtn_plan, scenario)?;
        let HdtnPlan { source, contacts, numbers, unix_origin, .. } = hdtn_plan;
        let destinations: Vec<_> = destinations.into_iter().map(|node| numbers.theirs(node)).collect();
        let network = scenario.network.clone();
        let build = known
            .get()
            .cloned()
            .map_or_else(|| detect::detect(&launcher, network.nodes.first().copied()), Ok)?;
        known.get_or_init(|| build.clone());
        let is_scheduled = build.dialect == Dialect::V1_0;
        if let Some(inability) = build.inability(scenario) {
            return Err(RouterFailure::new(inability));
        }
        let timer_entries =
            if is_scheduled { timer_entries(&source).map_err(RouterFailure::new)? } else { Vec::new() };
        let settings = &launcher.workspace.settings;
        let mut key = (settings.cache.is_some() && build.code.is_direct)
            .then(|| build.code.key(multigraph, settings))
            .flatten();
        if let Some(key) = &mut key {
            let uploads: Vec<_> = scenario.uploads.iter().map(|upload| hdtn_text(&upload.contacts)).collect();
            let avoidance =
                launcher.custody.map(|custody| (custody.avoid_full_for, custody.is_avoidance_fixed));
            key.add(&(&source.text, unix_origin, &numbers, uploads, avoidance));
            // Later releases route every destination, whichever are asked for.
            key.add(&is_scheduled.then_some(&destinations));
        }
        let told = scenario.links.iter().map(|link| link.told).collect();
        let late = scenario.router_events.iter().filter_map(|event| match event.message {
            Message::InertMessage(InertMessage::Late(module)) => Some((event.node, module)),
            _ => None,
        });
        let late = late.collect();
        Ok(Self { launcher, build, contacts, numbers, network, told, late, destinations, timer_entries, key })
    }

    /// Outducts are numbered in this order.
    fn neighbours(&self, node: NodeId) -> Vec<(NodeId, OutageReport)> {
        let links = self.network.index_of(node).map_or(0..0, |index| self.network.outgoing(index));
        let mut neighbours: Vec<_> =
            links.map(|link| (self.numbers.theirs(self.network.receiver(link)), self.told[link])).collect();
        neighbours.sort_unstable_by_key(|&(neighbour, _)| neighbour);
        neighbours
    }
}

impl Backend for Hdtn {
    fn cache_key(&self, node: NodeId) -> Option<(Key, PathBuf)> {
        let mut key = self.key.clone()?;
        key.add(&(node, self.neighbours(node)));
        Some((key, self.launcher.workspace.node_log(node).path))
    }

    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter>, RouterFailure> {
        let (neighbours, numbers) = (self.neighbours(node), self.numbers.clone());
        let log = self.launcher.workspace.node_log(node);
        let late = self.late.iter().find(|(at, _)| *at == node).map(|&(_, module)| module);
        let (launcher, node) = (&mut self.launcher, numbers.theirs(node));
        Ok(match self.build.dialect {
            Dialect::V1_0 => {
                let router = Scheduled::start(
                    launcher,
                    node,
                    log,
                    neighbours.into_iter().map(|(neighbour, _)| neighbour).collect(),
                    &self.destinations,
                    &self.timer_entries,
                );
                Box::new(RealRouter(router?, numbers))
            }
            dialect => Box::new(RealRouter(
                SelfTimed::start(
                    launcher,
                    dialect,
                    node,
                    log,
                    Surroundings { neighbours, late },
                    Silence::new(node, &self.contacts),
                )?,
                numbers,
            )),
        })
    }
}
