//! Algorithms that decide for each bundle, and keep no table.

mod volume;

use super::{Algorithm, RoutingContext};
use crate::routing::decision::{Action, Backlog, Order, Query};

pub trait Decider: Send {
    /// Decides on a bundle, and adds to `backlogs` what it queues, since several may be decided at once.
    fn decide(
        &mut self,
        context: Option<&RoutingContext>,
        bundle: &Query,
        backlogs: &mut Vec<Backlog>,
    ) -> Order;
}

/// A new decider of `algorithm`; `None` if that keeps a table.
pub fn decider(algorithm: Algorithm) -> Option<Box<dyn Decider>> {
    match algorithm {
        Algorithm::Cgr | Algorithm::Cmr | Algorithm::Frozen | Algorithm::Tora => None,
        Algorithm::CgrVolume => Some(Box::<volume::CgrVolume>::default()),
        Algorithm::Direct => Some(Box::new(Oblivious(direct))),
        Algorithm::Epidemic => Some(Box::new(Oblivious(epidemic))),
        Algorithm::Spray => Some(Box::new(Oblivious(spray))),
    }
}

/// An algorithm that looks only at the bundle, and knows no plan.
struct Oblivious(fn(&Query) -> Action);

impl Decider for Oblivious {
    fn decide(&mut self, _: Option<&RoutingContext>, bundle: &Query, _: &mut Vec<Backlog>) -> Order {
        self.0(bundle).into()
    }
}

/// A bundle waits at its source for a contact with its destination.
fn direct(bundle: &Query) -> Action {
    Action::Forward(bundle.destination)
}

/// Every node that has a bundle gives a copy to every node that it meets.
fn epidemic(_: &Query) -> Action {
    Action::Flood
}

/// Binary spray and wait: hand on half of the copies; with the last, wait for the destination.
fn spray(bundle: &Query) -> Action {
    if bundle.copies > 1 { Action::Spray } else { direct(bundle) }
}
