//! Other people's programs as our children: started, confined, watched, and never left behind.

mod child;
mod contention;
mod descriptors;
mod folder;
mod leftovers;
mod log;
pub mod memory;
mod network;
mod preload;
mod resources;
pub mod simulated;
pub mod slurm;
pub mod sockets;
mod spawn;
mod supervision;
mod tree;
mod usage;
mod watchdog;

pub use child::{Process, Woken};
pub use descriptors::Descriptors;
pub use folder::PrivateFolder;
pub use leftovers::{GUARD_COMMAND, delay_the_end, enable_guard, end_with_caller, guard, keep_guard};
pub use log::Log;
pub use network::PrivateNetwork;
pub use preload::PreloadedFile;
pub use resources::{Holdings, MOST_FILES_GROWTH, MOST_MEMORY_GROWTH, Resources, steady_growth};
pub use supervision::{Cancellation, Supervision};
pub use tree::{copy_tree, files_under};
pub use usage::Usage;

/// What went wrong with a child.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("it exited")]
    Exited,
    #[error("it hung: it gave no answer and used no CPU time for {} s", watchdog::PATIENCE.as_secs())]
    Hung,
    #[error("it gave no answer within the limit of {} s; --router-timeout sets that", .0.as_secs_f64())]
    TimedOut(std::time::Duration),
    #[error("it has taken over {} MiB of memory", .0 >> 20)]
    Bloated(u64),
    #[error("it keeps a time that the harness does not control: {0}")]
    ForeignClock(String),
    #[error("it cannot run on a simulated host: {0}")]
    Unsimulable(String),
    #[error("it deadlocks: {0}")]
    Deadlock(String),
    /// The fault of a program with this name, which runs beside a node.
    #[error("{1}")]
    OfProgram(String, Box<Fault>),
    #[error("the run is over")]
    Cancelled,
    #[error("it floods: {0}")]
    Flood(String),
    #[error("it sent nonsense: {0}")]
    Nonsense(String),
    #[error("{0}")]
    Other(String),
    #[error("cannot start {0}: {1}")]
    Unstarted(String, #[source] std::io::Error),
    #[error("cannot run or reach it: {0}")]
    System(#[from] std::io::Error),
    #[error("cannot reach it: {0}")]
    Unreachable(#[source] Box<dyn std::error::Error + Send + Sync>),
}

impl Fault {
    pub fn without_its_program(&self) -> &Self {
        if let Self::OfProgram(_, fault) = self { fault } else { self }
    }
}

/// A fault, with what a user needs to look into it.
pub struct Failure {
    pub fault: Fault,
    /// Lines that give the exit status, the last output and the log's path.
    pub evidence: Vec<String>,
}
