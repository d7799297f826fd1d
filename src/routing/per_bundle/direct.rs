//! A bundle waits at its source for a contact with its destination.

use super::Decider;
use crate::routing::RoutingContext;
use crate::routing::decision::{Action, Backlog, Order, Query};

pub struct Direct;

impl Decider for Direct {
    fn decide(&mut self, _: Option<&RoutingContext>, bundle: &Query, _: &mut Vec<Backlog>) -> Order {
        Action::Forward(bundle.destination).into()
    }
}
