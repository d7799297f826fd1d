//! Whole, unmodified HDTN nodes, on the wall clock or in simulated time. `docs/whole-nodes.md` has the story.
//!
//! The two engines, `Lab` and `WholeNodes`, share their configs, links and bundles through a `Bench`.

mod audit;
mod bench;
mod capture;
mod lab;
mod launch;
mod layout;
mod node;
mod operator;
mod pipe;
mod programs;
mod relay;
mod tap;
mod whole;
mod wiring;
mod zmtp;

use std::path::PathBuf;

pub use bench::lead_time;
pub use lab::Lab;
pub use layout::LabLayout;
pub use operator::jitter;
pub use whole::WholeNodes;

use crate::host::PrivateNetwork;
use crate::input::Problem;

/// The folders for what the nodes leave, where that is to be kept.
#[derive(Clone, Default)]
pub struct Keepsakes {
    pub logs: Option<PathBuf>,
    pub packets: Option<PathBuf>,
    /// For the files that programs write.
    pub programs: Option<PathBuf>,
}

/// HDTN listens on every interface, so its nodes get a network that has only loopback.
pub fn private_network() -> Result<PrivateNetwork, Problem> {
    let remedy = "allow unprivileged user namespaces, as docs/emulate.md describes; --export needs none";
    PrivateNetwork::new().map_err(Problem::cannot("make a private network for the nodes", "emulate", remedy))
}
