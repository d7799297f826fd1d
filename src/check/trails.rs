//! Where each living bundle has been, to tell when one goes round a loop.

use std::collections::HashMap;

use crate::scenario::Scenario;
use crate::sim::history::{BundleId, Event, Form, Hop};
use crate::units::NodeId;

/// The nodes that each living bundle has left.
#[derive(Default)]
pub struct Trails(HashMap<BundleId, Vec<NodeId>>);

impl Trails {
    /// Gives the hop by which a bundle leaves a node again, having been elsewhere. Copies and fragments are not
    /// followed, nor are bundles in custody, whose repeats may overtake each other.
    pub fn follow(&mut self, scenario: &Scenario, event: &Event) -> Option<Hop> {
        match *event {
            Event::Sent(hop)
                if hop.cargo.form == Form::Whole && !scenario.flows.get(hop.cargo.flow)?.custody =>
            {
                let left = self.0.entry(hop.bundle).or_default();
                let earlier = left.iter().position(|&node| node == hop.from);
                let has_been_elsewhere = earlier.is_some_and(|position| position + 1 < left.len());
                left.truncate(earlier.unwrap_or(left.len()));
                left.push(hop.from);
                has_been_elsewhere.then_some(hop)
            }
            Event::Ended { bundle, .. } => self.0.remove(&bundle).and(None),
            _ => None,
        }
    }
}
