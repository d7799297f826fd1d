//! Skips the laps of routing loops, with the very result that walking them would give.
//!
//! If every bundle that has moved since some moment is back where it was, with its times one
//! period later, and nothing else has happened, then the period repeats until something else does.
//! The moment is chosen afresh at doubling intervals, as in Brent's cycle search.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use crate::plan::{NodeIndex, Volume};
use crate::sim::bundle::{Bundle, Place, Slot};
use crate::sim::engine::Engine;
use crate::sim::history::{Event, Hop};
use crate::units::Time;

const FIRST_PATIENCE: u64 = 16;

/// All of a bundle that bears on what it does next.
#[derive(Clone, Copy, PartialEq, Eq)]
struct State {
    node: NodeIndex,
    place: Place,
    since: Time,
    /// Of its transmission, if it is in one.
    outcome: Option<(Time, Volume)>,
}

#[derive(Clone, Copy)]
struct Before {
    state: State,
    hops: u64,
}

struct Reference {
    time: Time,
    /// A circling bundle that had just arrived, and where. States are compared when it is back.
    anchor: (Slot, NodeIndex),
    moved: BTreeMap<Slot, Before>,
    sent: Vec<Hop>,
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

    pub fn note_hop(&mut self, hop: &Hop) {
        self.reference.iter_mut().for_each(|reference| reference.sent.push(*hop));
    }

    pub fn note_arrival(&mut self, slot: Slot, bundle: &Bundle) {
        if bundle.path.is_circling() && !self.disabled {
            self.candidate = Some((slot, bundle.node()));
        }
        if let Some(reference) = &mut self.reference {
            reference.arrivals += 1;
            self.anchor_is_back |= reference.anchor == (slot, bundle.node());
        }
    }
}

impl Engine<'_> {
    fn state_of(&self, slot: Slot) -> State {
        let bundle = &self.bundles[slot];
        let link = if let Place::Sending { link, .. } = bundle.place { Some(link as usize) } else { None };
        let outcome = link.map(|link| self.links[link].outcome);
        State { node: bundle.node(), place: bundle.place, since: bundle.since, outcome }
    }

    /// To be called before a bundle's place or path changes.
    pub fn note_move(&mut self, slot: Slot) {
        if self.loops.watch.reference.is_some() {
            let before = Before { state: self.state_of(slot), hops: self.bundles[slot].path.hops() };
            self.loops.watch.reference.iter_mut().for_each(|it| _ = it.moved.entry(slot).or_insert(before));
        }
    }

    /// To be called at the end of each instant.
    pub fn skip_repeats(&mut self) -> io::Result<()> {
        let watch = &mut self.loops.watch;
        if watch.reference.is_none() && watch.candidate.is_none() {
            watch.anchor_is_back = false;
            return Ok(());
        }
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
            sent: Vec::new(),
            patience,
            arrivals: 0,
        });
        Ok(())
    }

    fn has_recurred(&self, reference: &Reference) -> bool {
        reference.moved.iter().all(|(&slot, before)| {
            let (bundle, period) = (&self.bundles[slot], self.now - reference.time);
            let State { place, since, .. } = before.state;
            self.state_of(slot)
                == State { place: place.later_by(period), since: since + period, ..before.state }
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
            (bundle.place, bundle.since) = (bundle.place.later_by(span), bundle.since + span);
            Arc::make_mut(&mut bundle.path).repeat(hops.saturating_mul(times));
        }
        reference
            .sent
            .iter()
            .try_for_each(|&hop| self.history.record(&Event::Repeated { hop, times, period }))
    }
}
