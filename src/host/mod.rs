//! Starts router processes, watches them, and sees that none outlives the run.

mod child;
mod contention;
mod descriptors;
mod leftovers;
mod log;
pub mod memory;
pub mod network;
mod preload;
pub mod slurm;
mod spawn;
mod usage;
mod watchdog;
mod workspace;

pub use child::Process;
pub use leftovers::{GUARD_COMMAND, enable_guard, guard, keep_guard};
pub use log::Log;
pub use preload::PreloadedFile;
pub use usage::Usage;
pub use workspace::{Workspace, endpoint};

use crate::sim::router::RouterFailure;

/// What went wrong with a router, before the evidence is added.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("it exited")]
    Exited,
    #[error("it hung: it gave no answer and used no CPU time for {} s", watchdog::PATIENCE.as_secs())]
    Hung,
    #[error("it gave no answer within the limit of {} s; --router-timeout sets that", .0.as_secs_f64())]
    TimedOut(std::time::Duration),
    #[error("the run is over")]
    Cancelled,
    #[error("it floods: {0}")]
    Flood(String),
    #[error("it sent nonsense: {0}")]
    Nonsense(String),
    #[error("{0}")]
    Other(String),
    #[error("cannot run or reach it: {0}")]
    System(#[from] std::io::Error),
    #[error("cannot reach it: {0}")]
    Socket(#[from] zmq::Error),
}

impl From<Fault> for RouterFailure {
    fn from(fault: Fault) -> Self {
        Self::new(fault)
    }
}
