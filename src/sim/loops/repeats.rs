//! Skips the laps of routing loops, with the very result that walking them would give.
//!
//! If every bundle that has moved since some moment is back where it was, with its times one
//! period later, and nothing else has happened, then the period repeats until something else does.
//! The moment is chosen afresh at doubling intervals, as in Brent's cycle search.

use std::collections::BTreeMap;
use std::io;

use crate::plan::NodeIndex;
use crate::sim::bundle::{Bundle, Place, Slot};
use crate::sim::engine::Engine;
use crate::sim::history::Event;
use crate::units::Time;

const FIRST_PATIENCE: u64 = 16;

struct Before {
    node: NodeIndex,
    place: Place,
    hops: u64,
}

struct Reference {
    time: Time,
    /// A circling bundle that had just arrived, and where. States are compared when it is back.
    anchor: (Slot, NodeIndex),
    moved: BTreeMap<Slot, Before>,
    /// Arrivals allowed before another reference is taken, and how many there have been.
    patience: u64,
    arrivals: u64,
}

#[derive(Default)]
pub struct Watch {
    reference: Option<Reference>,
    /// In the current instant: the last circling bundle to arrive, and whether the anchor did.
    candidate: Option<(Slot, NodeIndex)>,
    anchor_is_back: bool,
    pub disabled: bool,
}

impl Watch {
    pub fn reset(&mut self) {
        self.reference = None;
    }

    pub fn note_move(&mut self, slot: Slot, bundle: &Bundle) {
        if let Some(reference) = &mut self.reference {
            let before = Before { node: bundle.node, place: bundle.place, hops: bundle.path.hops() };
            reference.moved.entry(slot).or_insert(before);
        }
    }

    pub fn note_arrival(&mut self, slot: Slot, bundle: &Bundle) {
        if bundle.path.is_circling() && !self.disabled {
            self.candidate = Some((slot, bundle.node));
        }
        if let Some(reference) = &mut self.reference {
            reference.arrivals += 1;
            self.anchor_is_back |= reference.anchor == (slot, bundle.node);
        }
    }
}

impl Engine<'_> {
    /// To be called at the end of each instant.
    pub fn skip_repeats(&mut self) -> io::Result<()> {
        let watch = &mut self.loops.watch;
        let (candidate, anchor_is_back) = (watch.candidate.take(), std::mem::take(&mut watch.anchor_is_back));
        let patience = match watch.reference.take() {
            None => FIRST_PATIENCE,
            Some(reference) if anchor_is_back && self.has_recurred(&reference) => {
                return self.skip(&reference);
            }
            Some(reference) if reference.arrivals > reference.patience => reference.patience * 2,
            unfinished => {
                self.loops.watch.reference = unfinished;
                return Ok(());
            }
        };
        self.loops.watch.reference = candidate.map(|anchor| Reference {
            time: self.now,
            anchor,
            moved: BTreeMap::new(),
            patience,
            arrivals: 0,
        });
        Ok(())
    }

    fn has_recurred(&self, reference: &Reference) -> bool {
        reference.moved.iter().all(|(&slot, before)| {
            let bundle = &self.bundles[slot];
            bundle.node == before.node
                && bundle.place == before.place.later_by(self.now - reference.time)
                && bundle.path.can_repeat(bundle.path.hops() - before.hops)
        })
    }

    fn skip(&mut self, reference: &Reference) -> io::Result<()> {
        let moved = |slot| reference.moved.contains_key(&slot);
        let (latest, horizon) = self.agenda.slack(moved);
        let last_free = (horizon - Time::TICK).min(self.scenario.duration);
        let period = self.now - reference.time;
        let times = (last_free - latest.max(self.now)).0 / period.0;
        if times == 0 {
            return Ok(());
        }
        let span = Time(period.0 * times);
        self.agenda.postpone(moved, span);
        for (&slot, before) in &reference.moved {
            let bundle = &mut self.bundles[slot];
            let hops = bundle.path.hops() - before.hops;
            bundle.place = bundle.place.later_by(span);
            bundle.path.repeat(hops.saturating_mul(times));
            self.history.record(&Event::Repeated {
                time: self.now,
                bundle: bundle.id,
                hops,
                times,
                period,
            })?;
        }
        Ok(())
    }
}
