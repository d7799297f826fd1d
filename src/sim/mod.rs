//! The simulator. It has no sockets, files, threads or clocks: it asks [`router::Routers`] for decisions
//! and tells a [`history::History`] what happened. `docs/simulation.md` states its rules.
//!
//! There are two engines, `ideal` and `hdtn`. The files beside them are what they share.

mod demand;
mod diagnosis;
mod engine;
mod forwarding_table;
pub mod hdtn;
pub mod history;
mod ideal;
mod inbox;
mod meter;
mod path;
pub mod router;
mod routing;
mod speed;
mod traffic;
mod transmitter;

use std::collections::BTreeSet;

pub use diagnosis::{RouteLog, Wait};
pub use engine::{Engine, Holding, Lag, Mishaps, NodeFault, Observable, ProgramEnd, Tally};
pub use forwarding_table::ForwardingTable;
pub use ideal::IdealEngine;
pub use inbox::RouterInbox;
pub use path::Path;
pub use routing::NodeRouting;
pub use speed::{Computation, Speed, Stopwatch};
pub use transmitter::Transmitter;

use crate::input::Problem;
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};
use router::RouterFailure;

/// Which routers run, and for what. Bundles fare the same either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    /// Routers run from when a bundle needs them, for the traffic's destinations, until no bundle is left.
    AsNeeded,
    /// Every node's router runs, for every destination and the whole duration.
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

/// The problem of a run that has passed the limit `key` of `[limits]` at `now`.
pub fn over_limit(key: &str, now: Time, cause: &str, remedy: &str) -> Problem {
    let remedy = format!("{remedy}; or raise `{key}` in [limits]");
    Problem::new(format!("limits.{key}"), format!("at {now} s, {cause}"), remedy)
}
