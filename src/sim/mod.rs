//! The simulator. It has no sockets, files, threads or clocks: it asks [`router::Routers`] for decisions
//! and tells a [`history::History`] what happened. `docs/simulation.md` states its rules.
//!
//! Each mechanism is a type that owns its state and knows nothing of the others. Only `ideal` sees them all.

mod bundle;
mod convergence;
mod custody;
mod demand;
mod diagnosis;
mod engine;
mod event_queue;
mod family;
mod forwarding_table;
mod fragmentation;
pub mod hdtn;
pub mod history;
mod ideal;
mod inbox;
mod loops;
mod node;
mod path;
mod replication;
pub mod router;
mod routing;
mod signalling;
mod speed;
mod transmitter;
mod work;

use std::collections::BTreeSet;

pub use engine::{Engine, Lag, Observable, Tally};
pub use forwarding_table::ForwardingTable;
pub use ideal::IdealEngine;
pub use inbox::RouterInbox;
pub use path::Path;
pub use routing::NodeRouting;
pub use speed::{Computation, Speed, Stopwatch};
pub use transmitter::Transmitter;

use crate::input::Problem;
use crate::scenario::Scenario;
use crate::units::NodeId;
use router::RouterFailure;

/// Which routers run, and for what. Bundles fare the same either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    /// From when a bundle first needs them, for the traffic's destinations, until no bundle is left.
    AsNeeded,
    /// Every node, every destination, the whole duration.
    AllRouters,
}

impl Coverage {
    pub fn destinations(self, scenario: &Scenario) -> Vec<NodeId> {
        let nodes = &scenario.network.nodes;
        match self {
            Self::AllRouters => nodes.clone(),
            // A custody signal may be bound for any node.
            Self::AsNeeded if scenario.custody.is_some() => nodes.clone(),
            Self::AsNeeded => {
                let used: BTreeSet<_> = scenario.flows.iter().map(|flow| nodes[flow.to]).collect();
                used.into_iter().collect()
            }
        }
    }
}

/// Why a run stopped early.
#[derive(Debug, thiserror::Error)]
pub enum Halt {
    #[error(transparent)]
    Router(#[from] RouterFailure),
    #[error(transparent)]
    History(#[from] std::io::Error),
    #[error(transparent)]
    Limit(#[from] Problem),
    #[error(transparent)]
    Input(Problem),
    #[error("it was cancelled")]
    Cancelled,
}
