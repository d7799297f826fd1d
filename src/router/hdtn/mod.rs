//! Real `hdtn-router` processes, unmodified, in simulated time. `docs/hdtn.md` has the whole story.

mod config;
#[path = "../../../shim/contract.rs"]
mod contract;
mod detect;
mod dialogue;
mod edition;
mod launch;
mod scheduled;
mod self_timed;
mod session;
mod shim_file;
mod silence;
pub mod wire;

use std::path::Path;
use std::sync::OnceLock;

use super::fleet::{Backend, NodeRouter};
use super::process::{Fault, Workspace};
use crate::plan::hdtn::{TimerEntry, timer_entries};
use crate::plan::{Contact, ContactPlan, Network};
use crate::sim::router::RouterFailure;
use crate::units::NodeId;
use config::Dialect;
pub use detect::Build;
use dialogue::RealRouter;
pub use edition::Edition;
use edition::Numbers;
use launch::Launcher;
use scheduled::Scheduled;
use self_timed::SelfTimed;
use silence::Silence;

pub struct Hdtn<'a> {
    launcher: Launcher,
    build: Build,
    contacts: Vec<Contact>,
    numbers: Numbers,
    network: &'a Network,
    destinations: Vec<NodeId>,
    /// Only for 1.0, whose scheduler the harness stands in for.
    timer_entries: Vec<TimerEntry>,
}

impl<'a> Hdtn<'a> {
    pub fn new(
        workspace: Workspace,
        program: &Path,
        multigraph: bool,
        known: &OnceLock<Build>,
        plan: &'a ContactPlan,
        destinations: Vec<NodeId>,
    ) -> Result<Self, RouterFailure> {
        let edition = Edition::of(plan, &workspace.settings);
        let launcher = Launcher::new(workspace, program, multigraph, &edition)?;
        let Edition { source, contacts, numbers, .. } = edition;
        let destinations = destinations.into_iter().map(|node| numbers.theirs(node)).collect();
        let build = known
            .get()
            .cloned()
            .map_or_else(|| detect::detect(&launcher, plan.network.nodes.first().copied()), Ok)?;
        known.get_or_init(|| build.clone());
        let timer_entries = match build.dialect {
            Dialect::V1_0 => timer_entries(&source).map_err(RouterFailure::new)?,
            _ => Vec::new(),
        };
        Ok(Self { launcher, build, contacts, numbers, network: &plan.network, destinations, timer_entries })
    }
}

impl<'a> Backend<'a> for Hdtn<'a> {
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter + 'a>, RouterFailure> {
        let index = self.network.index_of(node).ok_or(Fault::Other("the plan lacks this node".into()))?;
        // One outduct for each neighbour, numbered in this order.
        let theirs = |link| self.numbers.theirs(self.network.receiver(link));
        let mut neighbours: Vec<_> = self.network.outgoing(index).map(theirs).collect();
        neighbours.sort_unstable();
        let (log, numbers) = (self.launcher.workspace.node_log(node), self.numbers.clone());
        let (launcher, node) = (&mut self.launcher, numbers.theirs(node));
        Ok(match self.build.dialect {
            Dialect::V1_0 => {
                let router = Scheduled::start(
                    launcher,
                    node,
                    log,
                    neighbours,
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
                    neighbours,
                    Silence::new(node, &self.contacts),
                )?,
                numbers,
            )),
        })
    }
}
