//! Whether a node takes a bundle in, and what it drops to do so.

use std::io;

use super::bundle::Slot;
use super::engine::Engine;
use super::history::{Fate, Form, Why};
use super::state::Node;
use crate::models::{Purpose, stream};
use crate::plan::NodeIndex;
use crate::scenario::{NodeSettings, Scenario};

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
        let NodeSettings { storage, most_bundles, .. } = self.scenario.nodes[index];
        if (storage.is_none() && most_bundles.is_none()) || bundle.form() == Form::Signal {
            return Ok(None);
        }
        let (most_bytes, most_bundles) =
            (storage.map_or(u128::MAX, |size| size.0.into()), most_bundles.unwrap_or(u64::MAX));
        let (worth, node) = (self.worth_of(slot), &mut self.nodes[index]);
        let mut needed = (node.used + u128::from(bundle.size.0), node.bundles + 1);
        let fits = |(bytes, bundles)| bytes <= most_bytes && bundles <= most_bundles;
        if let Some((model, random)) = node.admission.as_deref_mut().filter(|_| worth.is_none()) {
            self.loops.disturb_at(index);
            let fill = (node.used as f64 / most_bytes.max(1) as f64)
                .max(node.bundles as f64 / most_bundles.max(1) as f64);
            if model.refuses(fill, random) && fits(needed) {
                return Ok(Some(Fate::EarlyDrop));
            }
        }
        let (mut cheaper, mut victims) = (node.expendable.range(..(worth.unwrap_or(0), 0, 0)), Vec::new());
        while !fits(needed) {
            let Some(&(.., victim)) = cheaper.next() else { return Ok(Some(Fate::StorageFull)) };
            needed = (needed.0 - u128::from(self.bundles[victim].size.0), needed.1 - 1);
            victims.push(victim);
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
            let bundle = &self.bundles[slot];
            let (expendable, entry) =
                (&mut self.nodes[bundle.node()].expendable, (worth, bundle.ticket, slot));
            let _ = if is_waiting { expendable.insert(entry) } else { expendable.remove(&entry) };
        }
    }
}
