//! Every node that has a bundle gives a copy to every node that it meets.

use super::Decider;
use crate::routing::RoutingContext;
use crate::routing::decision::{Action, Backlog, Order, Query};

pub struct Epidemic;

impl Decider for Epidemic {
    fn decide(&mut self, _: Option<&RoutingContext>, _: &Query, _: &mut Vec<Backlog>) -> Order {
        Action::Flood.into()
    }
}
