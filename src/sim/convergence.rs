//! The convergence layers of a run, and which link has which.

use std::collections::HashMap;
use std::sync::Arc;

use super::history::Event;
use crate::plan::LinkIndex;
use crate::scenario::Scenario;
use crate::scenario::models::convergence::ConvergenceLayer;

pub struct ConvergenceLayers {
    /// One is out of here while it works, since it then has the engine for its channel.
    layers: Vec<Option<Box<dyn ConvergenceLayer>>>,
    /// By link: a position in `layers`. Links with the very same settings share one.
    of_link: Vec<Option<usize>>,
    open_transfers: usize,
    unrecorded: Vec<Event>,
    /// The streams that wait for their nodes to add bundles, each with the ticket of its next step.
    refilling: Vec<(LinkIndex, u64)>,
}

impl ConvergenceLayers {
    pub fn new(scenario: &Scenario) -> Self {
        let (mut layers, mut positions) = (Vec::new(), HashMap::new());
        let of_link = scenario.links_and_lanes().map(|link| {
            let settings = scenario.lane_settings(link).models.layer.as_ref()?;
            Some(*positions.entry(Arc::as_ptr(settings).addr()).or_insert_with(|| {
                layers.push(Some(settings.start(scenario.nodes.len(), scenario.seed)));
                layers.len() - 1
            }))
        });
        Self {
            of_link: of_link.collect(),
            layers,
            open_transfers: 0,
            unrecorded: Vec::new(),
            refilling: Vec::new(),
        }
    }

    pub fn lend(&mut self, link: LinkIndex) -> Option<Box<dyn ConvergenceLayer>> {
        self.layers[self.of_link[link]?].take()
    }

    pub fn take_back(&mut self, link: LinkIndex, layer: Box<dyn ConvergenceLayer>) {
        if let Some(position) = self.of_link[link] {
            self.layers[position] = Some(layer);
        }
    }

    pub fn are_same(&self, link: LinkIndex, other: LinkIndex) -> bool {
        self.of_link[link] == self.of_link[other]
    }

    pub fn await_refill(&mut self, link: LinkIndex, ticket: u64) {
        self.refilling.push((link, ticket));
    }

    pub fn take_refilled(&mut self) -> Option<(LinkIndex, u64)> {
        self.refilling.pop()
    }

    pub fn note_transfer_begun(&mut self) {
        self.open_transfers += 1;
    }

    pub fn note_transfer_ended(&mut self) {
        self.open_transfers -= 1;
    }

    pub fn are_idle(&self) -> bool {
        self.open_transfers == 0
    }

    /// Keeps an event until the layer that caused it has returned.
    pub fn defer(&mut self, event: Event) {
        self.unrecorded.push(event);
    }

    pub fn deferred(&mut self) -> impl Iterator<Item = Event> {
        self.unrecorded.drain(..)
    }
}
