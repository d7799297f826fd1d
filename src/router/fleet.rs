//! One router for each node: started on its first call, consulted side by side.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use rayon::prelude::*;

use super::Router;
use super::builtin::Builtin;
use super::hdtn::Hdtn;
use super::process::{Usage, Workspace};
use super::protocol::Protocol;
use super::spec::RouterSpec;
use crate::plan::ContactPlan;
use crate::sim::router::{Call, Reply, RouterFailure, Routers};
use crate::units::NodeId;

pub trait NodeRouter: Send {
    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure>;
}

pub trait Backend<'a> {
    /// Does not wait for the router to be ready, so that several can get ready at once.
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter + 'a>, RouterFailure>;
}

pub struct Fleet<'a> {
    // Declared first, so that the routers are stopped before their folder goes.
    routers: BTreeMap<NodeId, Box<dyn NodeRouter + 'a>>,
    backend: Box<dyn Backend<'a> + 'a>,
    usage: Usage,
}

/// What a run's routers cost.
pub struct Tally {
    /// Of the largest process, in bytes.
    pub peak_memory: Option<u64>,
    pub started: usize,
    pub cpu: Duration,
}

impl<'a> Fleet<'a> {
    /// Routers' logs go into `logs`; without it, only that of a router that fails is kept.
    pub fn new(
        router: &Router,
        plan: &'a ContactPlan,
        destinations: Vec<NodeId>,
        logs: Option<&Path>,
    ) -> Result<Self, RouterFailure> {
        let usage = Usage::default();
        let workspace = || Workspace::new(logs, usage.clone());
        let backend: Box<dyn Backend> = match &router.spec {
            &RouterSpec::Builtin(algorithm) => {
                Box::new(Builtin { network: &plan.network, algorithm, destinations })
            }
            &RouterSpec::Bundled(algorithm) => {
                Box::new(Protocol::bundled(workspace()?, algorithm, plan, &destinations)?)
            }
            RouterSpec::Exec { words, folder } => {
                Box::new(Protocol::exec(workspace()?, words, folder, plan, &destinations))
            }
            RouterSpec::Hdtn { program, multigraph } => {
                Box::new(Hdtn::new(workspace()?, program, *multigraph, &router.build, plan, destinations)?)
            }
        };
        Ok(Self { routers: BTreeMap::new(), backend, usage })
    }

    pub fn stop(mut self) -> Tally {
        let started = self.routers.len();
        self.routers.clear();
        Tally { peak_memory: self.usage.peak_memory(), started, cpu: self.usage.cpu() }
    }
}

impl Routers for Fleet<'_> {
    fn consult(&mut self, calls: &[Call]) -> Result<Vec<Reply>, RouterFailure> {
        let during = |call: &Call, failure| RouterFailure { at: Some((call.node, call.time)), ..failure };
        let mut busy = Vec::with_capacity(calls.len());
        for call in calls {
            // Started on this thread: the kernel kills a router when the thread that made it ends.
            let router = self.routers.remove(&call.node).map_or_else(|| self.backend.start(call.node), Ok);
            busy.push((call, router.map_err(|failure| during(call, failure))?));
        }
        let step = |(call, router): &mut (&Call, Box<dyn NodeRouter>)| {
            router.step(call).map_err(|failure| during(call, failure))
        };
        let replies = match &mut busy[..] {
            [only] => step(only).map(|reply| vec![reply]),
            several => several.par_iter_mut().map(step).collect(),
        };
        self.routers.extend(busy.into_iter().map(|(call, router)| (call.node, router)));
        replies
    }
}
