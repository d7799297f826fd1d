//! The simulator. It has no sockets, files, threads or clocks: it asks [`Routers`] for decisions
//! and tells a [`History`] what happened. `docs/simulation.md` states its rules.

mod agenda;
mod briefing;
mod bundle;
mod custody;
mod decisions;
mod diagnosis;
mod dispatch;
mod effort;
mod egress;
mod engine;
mod exchange;
mod family;
mod forwarding;
pub mod history;
mod lifecycle;
mod loops;
mod path;
mod pending;
pub mod router;
mod routing;
mod state;
mod storage;
mod store;

use std::collections::BTreeSet;

pub use briefing::Briefing;
pub use egress::Egress;
pub use path::Path;

use crate::input::Problem;
use crate::scenario::Scenario;
use crate::units::NodeId;
use history::History;
use router::{RouterFailure, Routers};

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
}

pub fn run(
    scenario: &Scenario,
    coverage: Coverage,
    routers: &mut dyn Routers,
    history: &mut dyn History,
) -> Result<(), Halt> {
    engine::Engine::new(scenario, coverage, routers, history).run()
}
