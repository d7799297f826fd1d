//! One router for each node: started on its first call, consulted side by side.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::Router;
use super::builtin::Builtin;
use super::hdtn::Hdtn;
use super::pace::Pace;
use super::process::{Usage, Workspace};
use super::protocol::Protocol;
use super::spec::RouterSpec;
use crate::plan::ContactPlan;
use crate::sim::router::{Call, Reply, RouterFailure, Routers};
use crate::units::NodeId;

const NOTICE_EVERY: Duration = Duration::from_secs(10);

pub trait NodeRouter: Send {
    /// Blocks until the router could begin at once.
    fn get_ready(&mut self) -> Result<(), RouterFailure> {
        Ok(())
    }

    /// Begins its time 0. On the wall clock, all routers must do so together.
    fn set_off(&mut self) -> Result<(), RouterFailure> {
        Ok(())
    }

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
    real_time: bool,
    pace: Option<Pace>,
    on_slow: fn(&str),
    next_notice: Instant,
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
        let workspace = || Workspace::new(logs, usage.clone(), &router.settings);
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
        Ok(Self {
            routers: BTreeMap::new(),
            backend,
            usage,
            real_time: router.settings.real_time,
            pace: None,
            on_slow: router.settings.on_slow,
            next_notice: Instant::now() + NOTICE_EVERY,
        })
    }

    pub fn stop(mut self) -> Tally {
        let started = self.routers.len();
        self.routers.clear();
        Tally { peak_memory: self.usage.peak_memory(), started, cpu: self.usage.cpu() }
    }
}

type Task<'a, 'b> = (&'b Call, Box<dyn NodeRouter + 'a>);

fn during(call: &Call, failure: RouterFailure) -> RouterFailure {
    RouterFailure { at: Some((call.node, call.time)), ..failure }
}

fn side_by_side<T: Send>(
    tasks: &mut [Task],
    work: impl Fn(&mut dyn NodeRouter, &Call) -> Result<T, RouterFailure> + Sync,
) -> Result<Vec<T>, RouterFailure> {
    let work = |(call, router): &mut Task| work(&mut **router, call).map_err(|failure| during(call, failure));
    match tasks {
        [] | [_] => tasks.iter_mut().map(work).collect(),
        several => several.par_iter_mut().map(work).collect(),
    }
}

impl Routers for Fleet<'_> {
    fn consult(&mut self, calls: &[Call]) -> Result<Vec<Reply>, RouterFailure> {
        let (mut new, mut tasks) = (Vec::new(), Vec::with_capacity(calls.len()));
        for call in calls {
            match self.routers.remove(&call.node) {
                Some(router) => tasks.push((call, router)),
                // Started on this thread: the kernel kills a router when the thread that made it ends.
                None => {
                    new.push((call, self.backend.start(call.node).map_err(|failure| during(call, failure))?))
                }
            }
        }
        side_by_side(&mut new, |router, _| router.get_ready())?;
        if self.real_time {
            self.pace.get_or_insert_with(Pace::start);
        }
        side_by_side(&mut new, |router, _| router.set_off())?;
        if let Some((pace, first)) = self.pace.as_ref().zip(calls.first()) {
            pace.wait_until(first.time);
        }
        tasks.append(&mut new);
        tasks.sort_by_key(|(call, _)| call.node);
        let replies = side_by_side(&mut tasks, |router, call| router.step(call));
        self.routers.extend(tasks.into_iter().map(|(call, router)| (call.node, router)));
        if let Some(call) = calls.first().filter(|_| Instant::now() >= self.next_notice) {
            self.next_notice = Instant::now() + NOTICE_EVERY;
            (self.on_slow)(&format!(
                "simulated time {} s; routers started: {}",
                call.time,
                self.routers.len()
            ));
        }
        replies
    }
}
