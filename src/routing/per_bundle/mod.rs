//! Algorithms that decide for each bundle, and keep no table.

mod volume;

use super::{Algorithm, RoutingContext};
use crate::routing::decision::{Action, Backlog, Order, Query};

pub trait Decider: Send {
    /// Gives an order for each bundle. A node that its plan lacks has no `context`.
    fn decide(
        &mut self,
        context: Option<&RoutingContext>,
        bundles: &[Query],
        backlogs: &[Backlog],
    ) -> Vec<Order>;
}

/// A new decider of `algorithm`; `None` if that keeps a table.
pub fn decider(algorithm: Algorithm) -> Option<Box<dyn Decider>> {
    match algorithm {
        Algorithm::Cgr | Algorithm::Cmr | Algorithm::Frozen | Algorithm::Tora => None,
        Algorithm::CgrVolume => Some(Box::<volume::CgrVolume>::default()),
        Algorithm::Direct | Algorithm::Epidemic | Algorithm::Spray => Some(Box::new(Oblivious(algorithm))),
    }
}

/// An algorithm that looks only at the bundle, and knows no plan.
struct Oblivious(Algorithm);

impl Decider for Oblivious {
    fn decide(&mut self, _: Option<&RoutingContext>, bundles: &[Query], _: &[Backlog]) -> Vec<Order> {
        let action = |bundle: &Query| match self.0 {
            // Every node that has a bundle gives a copy to every node that it meets.
            Algorithm::Epidemic => Action::Flood,
            // Binary spray and wait: hand on half of the copies, until one is left.
            Algorithm::Spray if bundle.copies > 1 => Action::Spray,
            // The bundle waits for a contact with its destination.
            _ => Action::Forward(bundle.destination),
        };
        bundles.iter().map(|bundle| action(bundle).into()).collect()
    }
}
