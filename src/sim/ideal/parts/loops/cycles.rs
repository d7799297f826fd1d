//! Finds the routing loops whose laps can be skipped, with the very result that walking them would give.
//!
//! If every bundle that has moved at a loop's nodes since some moment is back where it was, with
//! its times one period later, and nothing else has happened there, then the period repeats until
//! something else does. The moment is chosen afresh at doubling intervals, as in Brent's cycle search.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::plan::{NodeIndex, Volume};
use crate::sim::Transmitter;
use crate::sim::history::Hop;
use crate::sim::ideal::parts::{Bundles, LiveBundle, Location, Slot};
use crate::units::Time;

const FIRST_PATIENCE: u64 = 16;

/// All of a bundle that bears on what it does next.
#[derive(Clone, Copy, PartialEq, Eq)]
struct BundleSnapshot {
    node: NodeIndex,
    location: Location,
    since: Time,
    /// The light time and spare volume of the bundle's transmission, if it is in one.
    outcome: Option<(Time, Volume)>,
}

impl BundleSnapshot {
    fn of(bundle: &LiveBundle, transmitters: &[Transmitter]) -> Self {
        let link =
            if let Location::Sending { link, .. } = bundle.location { Some(link as usize) } else { None };
        let outcome = link.map(|link| transmitters[link].outcome);
        Self { node: bundle.node(), location: bundle.location, since: bundle.since, outcome }
    }
}

/// What a group has done in the last period, and will do again.
pub struct Cycle {
    pub group: LoopGroup,
    pub period: Time,
    pub transmissions: Vec<Hop>,
    /// How many hops each of the group's bundles has taken.
    pub hops: Vec<(Slot, u64)>,
}

/// A circling bundle as it was at the reference, and the nodes that it has been at since.
struct Mover {
    state: BundleSnapshot,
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
pub struct LoopGroup {
    pub slots: FxHashSet<Slot>,
    pub nodes: BTreeSet<NodeIndex>,
}

impl Reference {
    fn group_of_anchor(&self) -> LoopGroup {
        let mut group = LoopGroup { slots: FxHashSet::default(), nodes: BTreeSet::from([self.anchor.1]) };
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
        group: &LoopGroup,
        now: Time,
        bundles: &Bundles,
        transmitters: &[Transmitter],
    ) -> bool {
        group.slots.iter().all(|&slot| {
            let (bundle, before, period) = (&bundles[slot], &self.moved[&slot], now - self.time);
            let BundleSnapshot { location, since, .. } = before.state;
            BundleSnapshot::of(bundle, transmitters)
                == BundleSnapshot {
                    location: location.later_by(period),
                    since: since + period,
                    ..before.state
                }
                && bundle.path.can_repeat(bundle.path.hops() - before.hops)
        })
    }

    fn into_cycle(self, group: LoopGroup, now: Time, bundles: &Bundles) -> Cycle {
        let sent = self.sent.into_iter().filter(|(slot, _)| group.slots.contains(slot));
        let hops = group.slots.iter().map(|&slot| (slot, bundles[slot].path.hops() - self.moved[&slot].hops));
        let transmissions = sent.map(|(_, hop)| hop).collect();
        Cycle { period: now - self.time, transmissions, hops: hops.collect(), group }
    }
}

#[derive(Default)]
pub struct CycleSearch {
    reference: Option<Reference>,
    /// The last circling bundle to arrive in the current instant, and where.
    candidate: Option<(Slot, NodeIndex)>,
    anchor_is_back: bool,
    /// The arrivals in the last cycle found. After a disturbance, the next is likely to have as many.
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

    pub fn note_arrival(&mut self, slot: Slot, bundle: &LiveBundle) {
        if !bundle.path.is_circling() {
            return;
        }
        self.candidate = Some((slot, bundle.node()));
        if let Some(reference) = &mut self.reference {
            reference.arrivals += 1;
            self.anchor_is_back |= reference.anchor == (slot, bundle.node());
        }
    }

    /// Notes that a bundle is about to go to `next`, or that its path is about to change.
    #[inline]
    pub fn note_move(
        &mut self,
        slot: Slot,
        bundle: &LiveBundle,
        next: Location,
        transmitters: &[Transmitter],
    ) {
        if self.reference.is_some() {
            self.follow_move(slot, bundle, next, transmitters);
        }
    }

    fn follow_move(&mut self, slot: Slot, bundle: &LiveBundle, next: Location, transmitters: &[Transmitter]) {
        match &mut self.reference {
            None => {}
            Some(reference) if bundle.path.is_circling() => {
                let mover = || Mover {
                    state: BundleSnapshot::of(bundle, transmitters),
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
            Some(_) if bundle.location.is_at_node() || next.is_at_node() => self.touch(bundle.node()),
            Some(_) => {}
        }
    }

    /// Ends an instant, and gives the cycle that it has closed, if any.
    #[inline]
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
