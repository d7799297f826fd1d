//! A bundle, or a piece of one, that has not ended yet. There may be ten million, so it is small.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use slab::Slab;

use super::{BundleEvent, FamilyId, Receipt};
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::Path;
use crate::sim::history::{BundleId, Form};
use crate::units::{Size, Time};

/// A bundle's position among the live ones. It is used again once the bundle has ended.
pub type Slot = u32;

/// How a stored bundle is to leave its node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ForwardingState {
    /// The bundle leaves by the route table.
    Table,
    /// The node's router, which decides for each bundle, is about to be asked.
    Undecided,
    Held,
    Via(LinkIndex),
    Flood,
    Spray,
}

impl ForwardingState {
    pub fn spreads(self) -> bool {
        matches!(self, Self::Flood | Self::Spray)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// Between two locations, within one step of the engine.
    Nowhere,
    Stored(ForwardingState),
    /// Parked in a loop whose laps take no time.
    Parked,
    /// Being sent. With a convergence layer, `until` is never.
    Sending {
        link: u32,
        started: Time,
        until: Time,
    },
    Flying {
        link: u32,
        until: Time,
    },
    /// Retained in custody: sent over `link`, and waiting for a signal.
    Retained {
        link: u32,
    },
}

impl Location {
    pub fn is_at_node(self) -> bool {
        !matches!(self, Self::Nowhere | Self::Flying { .. })
    }

    pub fn later_by(mut self, span: Time) -> Self {
        match &mut self {
            Self::Sending { started, until, .. } => (*started, *until) = (*started + span, *until + span),
            Self::Flying { until, .. } => *until = *until + span,
            _ => {}
        }
        self
    }
}

/// What only a fragment, a copy, a bundle in custody or a custody signal has.
#[derive(Clone, Debug)]
pub enum Role {
    Piece {
        family: FamilyId,
        offset: u64,
        form: Form,
        copies: u32,
        /// Whether it is on its way as a copy, and the sender has kept its own.
        is_copy: bool,
        receipt: Option<Receipt>,
    },
    /// A custody signal. `full` is the node that refuses custody.
    Signal { receipt: Receipt, full: Option<NodeIndex> },
}

#[derive(Clone)]
pub struct LiveBundle {
    pub id: BundleId,
    pub flow: u32,
    /// The last node that the bundle reached.
    node: u32,
    pub size: Size,
    pub created: Time,
    /// When the bundle came to its present node.
    pub since: Time,
    pub location: Location,
    pub path: Arc<Path>,
    /// Names the bundle's current event in the queue. One with another ticket is out of date.
    pub ticket: u64,
    pub role: Option<Box<Role>>,
}

impl LiveBundle {
    pub fn new(id: BundleId, flow: u32, node: NodeIndex, size: Size, now: Time, path: Arc<Path>) -> Self {
        let (node, location) = (node as u32, Location::Nowhere);
        Self { id, flow, node, size, created: now, since: now, location, path, ticket: 0, role: None }
    }

    pub fn node(&self) -> NodeIndex {
        self.node as NodeIndex
    }

    pub fn reach(&mut self, node: NodeIndex, now: Time) {
        (self.node, self.since) = (node as u32, now);
    }

    pub fn form(&self) -> Form {
        match self.role.as_deref() {
            None => Form::Whole,
            Some(Role::Piece { form, .. }) => *form,
            Some(Role::Signal { .. }) => Form::Signal,
        }
    }

    pub fn family(&self) -> Option<FamilyId> {
        if let Role::Piece { family, .. } = self.role.as_deref()? { Some(*family) } else { None }
    }

    /// The transfer of custody that the bundle is part of, if it is a piece.
    pub fn receipt_mut(&mut self) -> Option<&mut Option<Receipt>> {
        if let Role::Piece { receipt, .. } = self.role.as_deref_mut()? { Some(receipt) } else { None }
    }

    pub fn takes_storage(&self) -> bool {
        self.location.is_at_node() && matches!(self.form(), Form::Whole | Form::Fragment)
    }
}

#[derive(Default)]
pub struct Bundles(Slab<LiveBundle>);

impl Bundles {
    /// The bundle that an event is for, unless it has moved on or ended since.
    pub fn awaiting(&self, BundleEvent { ticket, slot }: BundleEvent) -> Option<&LiveBundle> {
        self.get(slot).filter(|bundle| bundle.ticket == ticket)
    }

    pub fn insert(&mut self, bundle: LiveBundle) -> Slot {
        self.0.insert(bundle) as Slot
    }

    pub fn remove(&mut self, slot: Slot) -> LiveBundle {
        self.0.remove(slot as usize)
    }

    pub fn get(&self, slot: Slot) -> Option<&LiveBundle> {
        self.0.get(slot as usize)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn slots(&self) -> Vec<Slot> {
        self.0.iter().map(|(slot, _)| slot as Slot).collect()
    }
}

impl Index<Slot> for Bundles {
    type Output = LiveBundle;
    fn index(&self, slot: Slot) -> &LiveBundle {
        &self.0[slot as usize]
    }
}

impl IndexMut<Slot> for Bundles {
    fn index_mut(&mut self, slot: Slot) -> &mut LiveBundle {
        &mut self.0[slot as usize]
    }
}

#[cfg(test)]
impl LiveBundle {
    /// A bundle at node 0, of the first flow, and the only piece of family 0.
    pub fn piece_for_test(size: u64, copies: u32) -> Self {
        let path = Arc::new(Path::starting_at(crate::units::NodeId(1)));
        let role =
            Role::Piece { family: 0, offset: 0, form: Form::Whole, copies, is_copy: false, receipt: None };
        Self { role: Some(role.into()), ..Self::new(1, 0, 0, Size(size), Time::ZERO, path) }
    }
}
