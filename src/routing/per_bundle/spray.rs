//! Binary spray and wait: hand on half of the copies; with the last, wait for the destination.

use super::Decider;
use crate::routing::RoutingContext;
use crate::routing::decision::{Action, Backlog, Order, Query};

pub struct Spray;

impl Decider for Spray {
    fn decide(&mut self, _: Option<&RoutingContext>, bundle: &Query, _: &mut Vec<Backlog>) -> Order {
        if bundle.copies > 1 { Action::Spray } else { Action::Forward(bundle.destination) }.into()
    }
}
