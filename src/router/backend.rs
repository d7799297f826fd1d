//! What every kind of router has to offer.

use std::path::PathBuf;
use std::time::Duration;

use super::cache::Key;
use crate::sim::router::{Call, Reply, RouterFailure};
use crate::units::NodeId;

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

    /// How much of its last step went by while other programs had the cores.
    fn wait_for_core(&mut self) -> Duration {
        Duration::ZERO
    }
}

pub trait Backend: Send {
    /// Does not wait for the router to be ready, so that several can get ready at once.
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter>, RouterFailure>;

    /// All that the node's answers depend on, but for its events; and the path of its log. `None` if
    /// that cannot be known.
    fn cache_key(&self, _node: NodeId) -> Option<(Key, PathBuf)> {
        None
    }
}
