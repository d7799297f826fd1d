//! A router that is started only when it is asked something that the cache cannot answer.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::Gauge;
use super::own_clock::OwnClock;
use crate::router::cache::Recording;
use crate::router::kind::{Backend, NodeRouter};
use crate::scenario::Skew;
use crate::sim::router::{Call, Reply, RouterFailure};
use crate::sim::{Computation, Speed, Stopwatch};
use crate::units::{NodeId, Time};

pub struct Starter {
    pub backend: Mutex<Box<dyn Backend>>,
    pub started: AtomicUsize,
    pub gauge: Arc<Gauge>,
    /// How long the routers that have stopped took over their answers.
    pub speed: Mutex<Speed>,
}

impl Starter {
    pub fn backend(&self) -> MutexGuard<'_, Box<dyn Backend>> {
        self.backend.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn speed(&self) -> MutexGuard<'_, Speed> {
        self.speed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn started(&self) -> usize {
        self.started.load(Relaxed)
    }
}

/// The fields are dropped in this order: the router stops, its log is saved, its folder goes.
pub struct LazyRouter {
    live: Option<Box<dyn NodeRouter>>,
    recording: Option<Recording>,
    starter: Arc<Starter>,
    node: NodeId,
    stopwatch: Stopwatch,
    clock: Option<OwnClock>,
}

impl LazyRouter {
    pub fn new(starter: Arc<Starter>, node: NodeId, recording: Option<Recording>, skew: Skew) -> Self {
        Self {
            live: None,
            recording,
            starter,
            node,
            stopwatch: Stopwatch::default(),
            clock: OwnClock::new(skew),
        }
    }

    /// Takes a new router through the calls that the cache has answered.
    fn catch_up(&mut self) -> Result<(), RouterFailure> {
        self.get_ready()?;
        self.set_off()?;
        match (&mut self.live, &mut self.recording) {
            (Some(router), Some(recording)) => recording.retell(|call| router.step(call)),
            _ => Ok(()),
        }
    }

    /// Asks the real router, and gives its reply and how long that took.
    fn compute(&mut self, call: &Call) -> Result<(Reply, Time), RouterFailure> {
        if self.live.is_none() {
            self.catch_up()?;
        }
        let router = self.live.as_mut().ok_or_else(|| RouterFailure::new("it did not start"))?;
        let asked = Instant::now();
        let reply = router.step(call)?;
        let length = asked.elapsed().saturating_sub(router.wait_for_core());
        Ok((reply, Time(length.as_nanos() as u64)))
    }

    /// The call is in the router's own time.
    fn answer(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        let (reply, length) = match self.recording.as_mut().and_then(|recording| recording.recall(call)) {
            Some(answer) => answer,
            None => {
                let (reply, length) =
                    self.starter.gauge.clone().while_working(self.node, || self.compute(call))?;
                self.recording.iter_mut().for_each(|recording| recording.note(call, &reply, length));
                (reply, length)
            }
        };
        self.stopwatch.note(Computation { length, node: self.node, due: call.time });
        Ok(reply)
    }
}

impl NodeRouter for LazyRouter {
    fn get_ready(&mut self) -> Result<(), RouterFailure> {
        let router = self.starter.backend().start(self.node)?;
        self.starter.started.fetch_add(1, Relaxed);
        self.live.insert(router).get_ready()
    }

    fn set_off(&mut self) -> Result<(), RouterFailure> {
        self.live.iter_mut().try_for_each(|router| router.set_off())
    }

    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        let Some(mut clock) = self.clock.take() else { return self.answer(call) };
        let reply = clock.step(call, |own| self.answer(own));
        self.clock = Some(clock);
        reply
    }
}

impl Drop for LazyRouter {
    fn drop(&mut self) {
        self.starter.speed().add(self.stopwatch.speed);
    }
}
