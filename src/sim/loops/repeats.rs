//! Skips the laps of routing loops, with the very result that walking them would give.
//!
//! If every bundle that has moved at a loop's nodes since some moment is back where it was, with
//! its times one period later, and nothing else has happened there, then the period repeats until
//! something else does. The moment is chosen afresh at doubling intervals, as in Brent's cycle search.

use std::collections::{BTreeMap, BTreeSet};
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

/// A circling bundle as it was at the reference, and the nodes that it has been at since.
struct Mover {
    state: State,
    hops: u64,
    nodes: Vec<NodeIndex>,
}

struct Reference {
    time: Time,
    /// A circling bundle that had just arrived, and where. States are compared when it is back.
    anchor: (Slot, NodeIndex),
    moved: BTreeMap<Slot, Mover>,
    sent: Vec<(Slot, Hop)>,
    /// The nodes at which anything else has happened.
    touched: BTreeSet<NodeIndex>,
    /// Arrivals of circling bundles allowed before another reference is taken, and how many there have been.
    patience: u64,
    arrivals: u64,
}

/// The circling bundles that share nodes with each other, and those nodes.
pub(super) struct Group {
    pub slots: BTreeSet<Slot>,
    pub nodes: BTreeSet<NodeIndex>,
}

impl Reference {
    fn group_of_anchor(&self) -> Group {
        let mut group = Group { slots: BTreeSet::new(), nodes: BTreeSet::from([self.anchor.1]) };
        loop {
            let known = group.nodes.len();
            for (&slot, mover) in &self.moved {
                if mover.nodes.iter().any(|node| group.nodes.contains(node)) && group.slots.insert(slot) {
                    group.nodes.extend(&mover.nodes);
                }
            }
            if group.nodes.len() == known {
                return group;
            }
        }
    }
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

    pub fn touch(&mut self, node: NodeIndex) {
        let Some(reference) = &mut self.reference else { return };
        if reference.moved.get(&reference.anchor.0).is_some_and(|anchor| anchor.nodes.contains(&node)) {
            self.reset();
        } else {
            reference.touched.insert(node);
        }
    }

    pub fn forget(&mut self, slot: Slot) {
        self.reference.take_if(|reference| reference.anchor.0 == slot || reference.moved.contains_key(&slot));
        self.candidate.take_if(|candidate| candidate.0 == slot);
    }

    pub fn note_hop(&mut self, slot: Slot, hop: &Hop) {
        if let Some(reference) = &mut self.reference {
            reference.sent.push((slot, *hop));
        }
    }

    pub fn note_arrival(&mut self, slot: Slot, bundle: &Bundle) {
        if !bundle.path.is_circling() || self.disabled {
            return;
        }
        self.candidate = Some((slot, bundle.node()));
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

    /// To be called before a bundle goes to `next`, or its path changes.
    pub fn note_move(&mut self, slot: Slot, next: Place) {
        if self.loops.watch.reference.is_none() {
            return;
        }
        let (bundle, state) = (&self.bundles[slot], self.state_of(slot));
        let is_at_node = |place| !matches!(place, Place::Nowhere | Place::Flying { .. });
        match &mut self.loops.watch.reference {
            Some(reference) if bundle.path.is_circling() => {
                let mover = || Mover { state, hops: bundle.path.hops(), nodes: Vec::new() };
                let nodes = &mut reference.moved.entry(slot).or_insert_with(mover).nodes;
                if !nodes.contains(&state.node) {
                    nodes.push(state.node);
                }
            }
            _ if is_at_node(state.place) || is_at_node(next) => self.loops.watch.touch(state.node),
            _ => {}
        }
    }

    /// To be called at the end of each instant.
    pub fn skip_repeats(&mut self) -> io::Result<()> {
        let watch = &mut self.loops.watch;
        let (candidate, anchor_is_back) = (watch.candidate.take(), std::mem::take(&mut watch.anchor_is_back));
        let Some(anchor) = candidate else { return Ok(()) };
        let mut patience = FIRST_PATIENCE;
        if let Some(reference) = watch.reference.take() {
            let group = anchor_is_back.then(|| reference.group_of_anchor());
            match group {
                Some(group) if !group.nodes.is_disjoint(&reference.touched) => patience = reference.patience,
                Some(group) if self.has_recurred(&reference, &group) => return self.skip(&reference, &group),
                _ if reference.arrivals > reference.patience => patience = reference.patience * 2,
                _ => {
                    self.loops.watch.reference = Some(reference);
                    return Ok(());
                }
            }
        }
        let (moved, sent, touched) = Default::default();
        self.loops.watch.reference =
            Some(Reference { time: self.now, anchor, moved, sent, touched, patience, arrivals: 0 });
        Ok(())
    }

    fn has_recurred(&self, reference: &Reference, group: &Group) -> bool {
        group.slots.iter().all(|&slot| {
            let (bundle, before, period) =
                (&self.bundles[slot], &reference.moved[&slot], self.now - reference.time);
            let State { place, since, .. } = before.state;
            self.state_of(slot)
                == State { place: place.later_by(period), since: since + period, ..before.state }
                && bundle.path.can_repeat(bundle.path.hops() - before.hops)
        })
    }

    fn skip(&mut self, reference: &Reference, group: &Group) -> io::Result<()> {
        let period = self.now - reference.time;
        let times = self.free_time(group, period).0 / period.0;
        if times == 0 {
            return Ok(());
        }
        let span = Time(period.0 * times);
        self.agenda.postpone(|slot| group.slots.contains(&slot), span);
        for &slot in &group.slots {
            let bundle = &mut self.bundles[slot];
            let hops = bundle.path.hops() - reference.moved[&slot].hops;
            (bundle.place, bundle.since) = (bundle.place.later_by(span), bundle.since + span);
            Arc::make_mut(&mut bundle.path).repeat(hops.saturating_mul(times));
        }
        let mut hops = reference.sent.iter().filter(|(slot, _)| group.slots.contains(slot));
        hops.try_for_each(|&(_, hop)| self.history.record(&Event::Repeated { hop, times, period }))
    }
}
