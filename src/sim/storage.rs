//! Whether a node takes a bundle in, and what it drops to do so.

use std::io;

use super::bundle::Slot;
use super::engine::Engine;
use super::history::{Fate, Form, Why};
use super::state::Node;
use crate::models::{Purpose, stream};
use crate::plan::NodeIndex;
use crate::scenario::Scenario;

impl Node {
    pub fn new(scenario: &Scenario, node: NodeIndex) -> Self {
        let random = || stream(scenario.seed, Purpose::Admission, [scenario.network.nodes[node]; 2], 0);
        let admission =
            scenario.nodes[node].admission.as_ref().map(|recipe| Box::new((recipe.make(), random())));
        Self { admission, ..Self::default() }
    }
}

impl Engine<'_> {
    /// Why the bundle's node does not take it. If it does, there is room now.
    pub fn refusal(&mut self, slot: Slot) -> io::Result<Option<Fate>> {
        let bundle = &self.bundles[slot];
        let index = bundle.node();
        let Some(limit) = self.scenario.nodes[index].storage.filter(|_| bundle.form() != Form::Signal) else {
            return Ok(None);
        };
        let (worth, node) = (self.worth_of(slot), &mut self.nodes[index]);
        let mut excess = (node.used + u128::from(bundle.size.0)).saturating_sub(limit.0.into());
        if let Some((model, random)) = node.admission.as_deref_mut().filter(|_| worth.is_none()) {
            self.loops.disturb();
            if model.refuses(node.used as f64 / limit.0.max(1) as f64, random) && excess == 0 {
                return Ok(Some(Fate::EarlyDrop));
            }
        }
        let mut victims = Vec::new();
        for &(_, victim) in node.expendable.range(..(worth.unwrap_or(0), 0)) {
            if excess == 0 {
                break;
            }
            excess = excess.saturating_sub(self.bundles[victim].size.0.into());
            victims.push(victim);
        }
        if excess > 0 {
            return Ok(Some(Fate::StorageFull));
        }
        victims.into_iter().try_for_each(|victim| self.end(victim, Why::Fate(Fate::PushedOut)))?;
        Ok(None)
    }

    fn worth_of(&self, slot: Slot) -> Option<u64> {
        let bundle = &self.bundles[slot];
        let (model, _) = self.nodes[bundle.node()].admission.as_deref()?;
        model.worth(self.flow_of(slot).priority, bundle.id as u32)
    }

    /// A bundle in custody is never pushed out.
    pub fn mark_expendable(&mut self, slot: Slot, is_waiting: bool) {
        if let Some(worth) = self.worth_of(slot).filter(|_| !self.flow_of(slot).custody) {
            let expendable = &mut self.nodes[self.bundles[slot].node()].expendable;
            let _ =
                if is_waiting { expendable.insert((worth, slot)) } else { expendable.remove(&(worth, slot)) };
        }
    }
}
