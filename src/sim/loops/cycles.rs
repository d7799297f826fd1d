//! Finds the routing loops whose laps can be skipped, with the very result that walking them would give.
//!
//! If every bundle that has moved at a loop's nodes since some moment is back where it was, with
//! its times one period later, and nothing else has happened there, then the period repeats until
//! something else does. The moment is chosen afresh at doubling intervals, as in Brent's cycle search.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::plan::{NodeIndex, Volume};
use crate::sim::bundle::{Bundle, Bundles, Place, Slot};
use crate::sim::history::Hop;
use crate::sim::transmitter::Transmitter;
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

impl State {
    fn of(bundle: &Bundle, transmitters: &[Transmitter]) -> Self {
        let link = if let Place::Sending { link, .. } = bundle.place { Some(link as usize) } else { None };
        let outcome = link.map(|link| transmitters[link].outcome());
        Self { node: bundle.node(), place: bundle.place, since: bundle.since, outcome }
    }
}

/// What a group has done in the last period, and will do again.
pub struct Cycle {
    pub group: Group,
    pub period: Time,
    pub transmissions: Vec<Hop>,
    /// How many hops each of its bundles has taken.
    pub hops: Vec<(Slot, u64)>,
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
    moved: FxHashMap<Slot, Mover>,
    sent: Vec<(Slot, Hop)>,
    /// The nodes at which anything else has happened.
    touched: BTreeSet<NodeIndex>,
    /// Arrivals of circling bundles allowed before another reference is taken, and how many there have been.
    patience: u64,
    arrivals: u64,
}

/// The circling bundles that share nodes with each other, and those nodes.
pub struct Group {
    pub slots: FxHashSet<Slot>,
    pub nodes: BTreeSet<NodeIndex>,
}

impl Reference {
    fn group_of_anchor(&self) -> Group {
        let mut group = Group { slots: FxHashSet::default(), nodes: BTreeSet::from([self.anchor.1]) };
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

    fn has_recurred(
        &self,
        group: &Group,
        now: Time,
        bundles: &Bundles,
        transmitters: &[Transmitter],
    ) -> bool {
        group.slots.iter().all(|&slot| {
            let (bundle, before, period) = (&bundles[slot], &self.moved[&slot], now - self.time);
            let State { place, since, .. } = before.state;
            State::of(bundle, transmitters)
                == State { place: place.later_by(period), since: since + period, ..before.state }
                && bundle.path.can_repeat(bundle.path.hops() - before.hops)
        })
    }

    fn into_cycle(self, group: Group, now: Time, bundles: &Bundles) -> Cycle {
        let sent = self.sent.into_iter().filter(|(slot, _)| group.slots.contains(slot));
        Cycle {
            period: now - self.time,
            transmissions: sent.map(|(_, hop)| hop).collect(),
            hops: group
                .slots
                .iter()
                .map(|&slot| (slot, bundles[slot].path.hops() - self.moved[&slot].hops))
                .collect(),
            group,
        }
    }
}

#[derive(Default)]
pub struct CycleSearch {
    reference: Option<Reference>,
    /// In the current instant: the last circling bundle to arrive, and whether the anchor did.
    candidate: Option<(Slot, NodeIndex)>,
    anchor_is_back: bool,
    /// In the last cycle that was found. After a disturbance, the next is likely to be as long.
    last_arrivals: u64,
}

impl CycleSearch {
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
        if !bundle.path.is_circling() {
            return;
        }
        self.candidate = Some((slot, bundle.node()));
        if let Some(reference) = &mut self.reference {
            reference.arrivals += 1;
            self.anchor_is_back |= reference.anchor == (slot, bundle.node());
        }
    }

    /// To be called before a bundle goes to `next`, or its path changes.
    #[inline]
    pub fn note_move(&mut self, slot: Slot, bundle: &Bundle, next: Place, transmitters: &[Transmitter]) {
        match &mut self.reference {
            None => {}
            Some(reference) if bundle.path.is_circling() => {
                let mover = || Mover {
                    state: State::of(bundle, transmitters),
                    hops: bundle.path.hops(),
                    nodes: Vec::new(),
                };
                let nodes = &mut reference.moved.entry(slot).or_insert_with(mover).nodes;
                if !nodes.contains(&bundle.node()) {
                    nodes.push(bundle.node());
                }
            }
            // It has left its loop. It may come back by another, whose first lap would not have been seen whole.
            Some(reference) if reference.moved.contains_key(&slot) => self.reset(),
            Some(_) if bundle.place.is_at_node() || next.is_at_node() => self.touch(bundle.node()),
            Some(_) => {}
        }
    }

    /// To be called at the end of each instant.
    pub fn find(&mut self, now: Time, bundles: &Bundles, transmitters: &[Transmitter]) -> Option<Cycle> {
        let anchor_is_back = std::mem::take(&mut self.anchor_is_back);
        let (anchor, mut patience) = (self.candidate.take()?, FIRST_PATIENCE.max(self.last_arrivals));
        if let Some(reference) = self.reference.take() {
            match anchor_is_back.then(|| reference.group_of_anchor()) {
                Some(group) if !group.nodes.is_disjoint(&reference.touched) => patience = reference.patience,
                Some(group) if reference.has_recurred(&group, now, bundles, transmitters) => {
                    self.last_arrivals = reference.arrivals;
                    return Some(reference.into_cycle(group, now, bundles));
                }
                _ if reference.arrivals > reference.patience => patience = reference.patience * 2,
                _ => {
                    self.reference = Some(reference);
                    return None;
                }
            }
        }
        let (moved, sent, touched) = Default::default();
        self.reference = Some(Reference { time: now, anchor, moved, sent, touched, patience, arrivals: 0 });
        None
    }
}
