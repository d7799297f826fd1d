//! A router that is started only when it is asked something that the cache cannot answer.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::backend::{Backend, NodeRouter};
use super::cache::Recording;
use crate::gauge::Gauge;
use crate::sim::router::{Call, Reply, RouterFailure};
use crate::units::NodeId;

pub struct Starter {
    pub backend: Mutex<Box<dyn Backend>>,
    pub started: AtomicUsize,
    pub gauge: Arc<Gauge>,
}

impl Starter {
    pub fn backend(&self) -> MutexGuard<'_, Box<dyn Backend>> {
        self.backend.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn started(&self) -> usize {
        self.started.load(Relaxed)
    }
}

/// The fields are dropped in this order: the router stops, its log is saved, its folder goes.
pub struct Deferred {
    live: Option<Box<dyn NodeRouter>>,
    recording: Option<Recording>,
    starter: Arc<Starter>,
    node: NodeId,
}

impl Deferred {
    pub fn new(starter: Arc<Starter>, node: NodeId, recording: Option<Recording>) -> Self {
        Self { live: None, recording, starter, node }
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
}

impl NodeRouter for Deferred {
    fn get_ready(&mut self) -> Result<(), RouterFailure> {
        let router = self.starter.backend().start(self.node)?;
        self.starter.started.fetch_add(1, Relaxed);
        self.live.insert(router).get_ready()
    }

    fn set_off(&mut self) -> Result<(), RouterFailure> {
        self.live.iter_mut().try_for_each(|router| router.set_off())
    }

    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        if let Some(reply) = self.recording.as_mut().and_then(|recording| recording.recall(call)) {
            return Ok(reply);
        }
        let reply = self.starter.gauge.clone().while_working(|| {
            if self.live.is_none() {
                self.catch_up()?;
            }
            self.live
                .as_mut()
                .map_or_else(|| Err(RouterFailure::new("it did not start")), |router| router.step(call))
        })?;
        self.recording.iter_mut().for_each(|recording| recording.note(call, &reply));
        Ok(reply)
    }
}
