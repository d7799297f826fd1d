//! Starts one `hdtn-router` for each node, in the way that its release needs.

use std::path::PathBuf;
use std::sync::Arc;

use super::HdtnKind;
use super::detect::{Build, detect};
use super::dialogue::RealRouter;
use super::launch::Launcher;
use super::scheduled::Scheduled;
use super::self_timed::{OtherModules, SelfTimed};
use super::silence::Silence;
use crate::hdtn::Dialect;
use crate::hdtn::plan::{HdtnPlan, Numbers};
use crate::hdtn::wire::Module;
use crate::plan::hdtn::{TimerEntry, timer_entries};
use crate::plan::write::hdtn_text;
use crate::plan::{Contact, Network};
use crate::router::cache::Key;
use crate::router::kind::{Backend, Launch, NodeRouter};
use crate::scenario::{InertMessage, Message, OutageReport};
use crate::sim::router::RouterFailure;
use crate::units::NodeId;

pub struct Hdtn {
    launcher: Launcher,
    build: Build,
    contacts: Vec<Contact>,
    avoid_full_for: crate::units::Time,
    numbers: Numbers,
    network: Arc<Network>,
    /// How the router hears of each link's outages.
    told: Vec<OutageReport>,
    /// The nodes at which a module starts late.
    late: Vec<(NodeId, Module)>,
    destinations: Vec<NodeId>,
    /// The plan as the scheduler of 1.0 reads it, which the harness stands in for.
    timer_entries: Vec<TimerEntry>,
    /// What all nodes' keys have in common.
    key: Option<Key>,
}

impl Hdtn {
    pub fn new(kind: &HdtnKind, launch: Launch) -> Result<Self, RouterFailure> {
        let Launch { scenario, settings, .. } = launch;
        let hdtn_plan = HdtnPlan::of(&scenario.plan, settings.real_time);
        let launcher = Launcher::new(launch.workspace()?, kind, &hdtn_plan, scenario)?;
        let HdtnPlan { source, contacts, numbers, unix_origin, .. } = hdtn_plan;
        let destinations: Vec<_> = launch.destinations.iter().map(|&node| numbers.theirs(node)).collect();
        let network = scenario.network.clone();
        let build = kind
            .build
            .get()
            .cloned()
            .map_or_else(|| detect(&launcher, network.nodes.first().copied()), Ok)?;
        kind.build.get_or_init(|| build.clone());
        let is_scheduled = build.version.dialect.has_scheduler();
        if let Some(inability) = build.inability(scenario) {
            return Err(RouterFailure::new(inability));
        }
        let timer_entries =
            if is_scheduled { timer_entries(&source).map_err(RouterFailure::new)? } else { Vec::new() };

        let mut key = (settings.cache.is_some() && build.code.is_direct)
            .then(|| build.code.key(kind.algorithm, settings))
            .flatten();
        if let Some(key) = &mut key {
            let uploads: Vec<_> = scenario.uploads.iter().map(|upload| hdtn_text(&upload.contacts)).collect();
            key.add(&(&source.text, unix_origin, &numbers, uploads, launcher.has_custody));
            // Later releases route every destination, whichever are asked for.
            key.add(&is_scheduled.then_some(&destinations));
        }
        let told = scenario.links.iter().map(|link| link.told).collect();
        let late = scenario.router_events.iter().filter_map(|event| match event.message {
            Message::InertMessage(InertMessage::Late(module)) => Some((event.node, module)),
            _ => None,
        });
        let late = late.collect();
        let avoid_full_for = scenario.avoid_full_for();
        Ok(Self {
            launcher,
            build,
            contacts,
            avoid_full_for,
            numbers,
            network,
            told,
            late,
            destinations,
            timer_entries,
            key,
        })
    }

    /// A node's neighbours, in the order in which its outducts are numbered.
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
        let configs = self.launcher.configs(self.build.version.dialect, self.numbers.theirs(node));
        key.add(&(node, self.neighbours(node), configs));
        Some((key, self.launcher.workspace.node_log(node).path))
    }

    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter>, RouterFailure> {
        let (neighbours, numbers) = (self.neighbours(node), self.numbers.clone());
        let log = self.launcher.workspace.node_log(node);
        let late = self.late.iter().find(|(at, _)| *at == node).map(|&(_, module)| module);
        let (launcher, node) = (&mut self.launcher, numbers.theirs(node));
        let silence = Silence::new(node, &self.contacts, self.avoid_full_for, &launcher.workspace.settings);
        Ok(match self.build.version.dialect {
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
                SelfTimed::start(launcher, dialect, node, log, OtherModules { neighbours, late }, silence)?,
                numbers,
            )),
        })
    }
}
