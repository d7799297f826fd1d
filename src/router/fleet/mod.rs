//! One router for each node: started on its first call, consulted side by side.

mod gauge;
mod lazy;
mod lookahead;
mod own_clock;
mod wall_clock;

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rayon::prelude::*;

pub use gauge::Gauge;

use super::Router;
use super::cache::Recording;
use super::kind::{Launch, NodeRouter};
use crate::host::{Fault, Usage};
use crate::plan::Network;
use crate::scenario::Scenario;
use crate::sim::router::{Call, Reply, RouterFailure, Routers};
use crate::sim::{Coverage, RouterInbox, Tally};
use crate::units::{NodeId, Time};
use lazy::{LazyRouter, Starter};
use lookahead::Lookahead;
use wall_clock::WallClock;

pub struct Fleet<'a> {
    // Declared first, so that the routers are stopped before their folder goes.
    ahead: Option<Lookahead>,
    /// The routers that are not running ahead.
    routers: BTreeMap<NodeId, Box<LazyRouter>>,
    starter: Arc<Starter>,
    known: usize,
    is_light: bool,
    is_on_demand: bool,
    scenario: &'a Scenario,
    usage: Usage,
    wall_clock: Option<WallClock>,
    waited: Duration,
    router: &'a Router,
    rounded: OnceCell<Option<Network>>,
}

impl<'a> Fleet<'a> {
    /// Routers' logs go into `logs`; without it, only that of a router that fails is kept.
    pub fn new(
        router: &'a Router,
        scenario: &'a Scenario,
        coverage: Coverage,
        logs: Option<&Path>,
    ) -> Result<Self, RouterFailure> {
        let mut fleet = Self::in_step(router, scenario, coverage.destinations(scenario), logs)?;
        fleet.is_light &= coverage != Coverage::AllRouters;
        fleet.is_on_demand = coverage == Coverage::AsNeeded && router.routes_on_demand(scenario);
        let settings = &router.settings;
        if settings.run_ahead && !settings.real_time && !scenario.has_unforeseen_events() && !fleet.is_light {
            let last_creation = || scenario.last_creation().unwrap_or_default();
            let horizon = if coverage == Coverage::AsNeeded { last_creation() } else { scenario.duration };
            fleet.ahead = Some(Lookahead::new(horizon, fleet.usage.clone()));
        }
        Ok(fleet)
    }

    /// A fleet whose routers work only when they are asked.
    pub fn in_step(
        router: &'a Router,
        scenario: &'a Scenario,
        destinations: Vec<NodeId>,
        logs: Option<&Path>,
    ) -> Result<Self, RouterFailure> {
        let (usage, settings) = (Usage::default(), &router.settings);
        let backend = Mutex::new(router.backend(Launch {
            scenario,
            destinations,
            settings,
            logs,
            usage: usage.clone(),
        })?);
        let (gauge, speed) = (settings.gauge.clone(), Mutex::default());
        Ok(Self {
            ahead: None,
            routers: BTreeMap::new(),
            starter: Arc::new(Starter { backend, started: 0.into(), gauge, speed }),
            known: 0,
            is_light: router.is_in_process(),
            is_on_demand: false,
            scenario,
            usage,
            wall_clock: None,
            waited: Duration::ZERO,
            router,
            rounded: OnceCell::new(),
        })
    }

    fn enlist(&mut self, node: NodeId) {
        let Some(index) = self.scenario.network.index_of(node) else { return };
        let (inbox, skew) = (RouterInbox::new(self.scenario, index), self.scenario.nodes[index].skew);
        let cache = self.router.settings.cache.as_ref().filter(|_| !self.router.settings.real_time);
        let recording = cache.zip(self.starter.backend().cache_key(node)).map(|(cache, (mut key, log))| {
            key.add_events(inbox.events());
            // With no event, a router says the same in its own time whatever its clock.
            key.add(&inbox.events().next().map(|_| skew));
            // What it cannot foresee depends on the whole scenario. Each call is compared as well.
            key.add(&self.scenario.has_unforeseen_events().then(|| self.scenario.to_toml("", "")));
            Recording::open(cache.clone(), key, log)
        });
        let router = LazyRouter::new(self.starter.clone(), node, recording, skew);
        self.known += 1;
        match &self.ahead {
            Some(ahead) => ahead.add(node, router, inbox),
            None => drop(self.routers.insert(node, router.into())),
        }
    }

    fn keep_to_wall_clock(&mut self, tasks: &mut [(&Call, Box<LazyRouter>)]) -> Result<(), RouterFailure> {
        if self.wall_clock.is_none() {
            side_by_side(false, tasks, |router, _| router.get_ready())?;
            self.wall_clock = Some(WallClock::start());
            side_by_side(false, tasks, |router, _| router.set_off())?;
        }
        self.wall_clock
            .iter()
            .zip(tasks.first())
            .for_each(|(wall_clock, (call, _))| wall_clock.wait_until(call.time));
        Ok(())
    }
}

/// Does `work` for each task on all cores, or with `is_light`, one after another.
fn side_by_side<T: Send>(
    is_light: bool,
    tasks: &mut [(&Call, Box<LazyRouter>)],
    work: impl Fn(&mut LazyRouter, &Call) -> Result<T, RouterFailure> + Sync,
) -> Result<Vec<T>, RouterFailure> {
    let work = |(call, router): &mut (&Call, Box<LazyRouter>)| {
        work(router, call).map_err(|failure| failure.in_call(call))
    };
    if is_light || tasks.len() < 2 {
        tasks.iter_mut().map(work).collect()
    } else {
        tasks.par_iter_mut().map(work).collect()
    }
}

impl Routers for Fleet<'_> {
    fn consult(&mut self, calls: &[Call]) -> Result<Vec<Reply>, RouterFailure> {
        let asked = Instant::now();
        let replies = self.answer(calls);
        self.waited += asked.elapsed();
        replies
    }

    fn routes_on_demand(&self) -> bool {
        self.is_on_demand
    }

    fn has_scheduler(&self) -> bool {
        self.router.has_scheduler()
    }

    fn rounded_network(&self) -> Option<&Network> {
        self.rounded.get_or_init(|| self.router.rounded_network(self.scenario)).as_ref()
    }

    fn stop(&mut self) -> Tally {
        self.ahead = None;
        self.routers.clear();
        let (started, speed) = (self.starter.started(), *self.starter.speed());
        Tally {
            version: self.router.version(),
            resources: self.usage.resources(),
            started,
            cached: self.known - started,

            waited: self.waited,
            speed,
            routes_on_demand: self.is_on_demand,
            ..Tally::default()
        }
    }
}

impl Fleet<'_> {
    fn answer(&mut self, calls: &[Call]) -> Result<Vec<Reply>, RouterFailure> {
        if self.router.settings.supervision.cancellation.is_cancelled() {
            return Err(Fault::Cancelled.into());
        }
        for call in calls {
            self.router.settings.gauge.reach(call.time);
            let is_ahead = |ahead: &Lookahead| ahead.has(call.node);
            if call.time == Time::ZERO
                && !self.routers.contains_key(&call.node)
                && !self.ahead.as_ref().is_some_and(is_ahead)
            {
                self.enlist(call.node);
            }
        }
        if let Some(ahead) = &self.ahead {
            return ahead.consult(calls);
        }
        let mut tasks: Vec<_> =
            calls.iter().filter_map(|call| Some((call, self.routers.remove(&call.node)?))).collect();
        if self.router.settings.real_time {
            self.keep_to_wall_clock(&mut tasks)?;
        }
        let replies = side_by_side(self.is_light, &mut tasks, |router, call| router.step(call));
        self.routers.extend(tasks.into_iter().map(|(call, router)| (call.node, router)));
        replies
    }
}
