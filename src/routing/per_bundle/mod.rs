//! Algorithms that decide for each bundle, and keep no table.

mod direct;
mod epidemic;
mod spray;
mod volume;

use super::{Algorithm, RoutingContext};
use crate::routing::decision::{Backlog, Order, Query};

pub trait Decider: Send {
    /// It adds to `backlogs` what it queues, since several bundles may be decided at once.
    fn decide(
        &mut self,
        context: Option<&RoutingContext>,
        bundle: &Query,
        backlogs: &mut Vec<Backlog>,
    ) -> Order;
}

/// `None` for an algorithm that keeps a table.
pub fn decider(algorithm: Algorithm) -> Option<Box<dyn Decider>> {
    match algorithm {
        Algorithm::Cgr | Algorithm::Cmr | Algorithm::Frozen | Algorithm::Tora => None,
        Algorithm::CgrVolume => Some(Box::<volume::Volume>::default()),
        Algorithm::Direct => Some(Box::new(direct::Direct)),
        Algorithm::Epidemic => Some(Box::new(epidemic::Epidemic)),
        Algorithm::Spray => Some(Box::new(spray::Spray)),
    }
}
