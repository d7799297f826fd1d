//! A bundle, or a piece of one, that has not ended yet. There may be ten million, so it is small.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use slab::Slab;

use super::Path;
use super::history::{BundleId, Form};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::{Size, Time};

/// A bundle's position among the live ones. It is used again once the bundle has ended.
pub type Slot = u32;

/// How a stored bundle is to leave its node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Way {
    /// By the route table.
    Table,
    /// Its router, which decides for each bundle, is about to be asked.
    Undecided,
    Held,
    Via(LinkIndex),
    Flood,
    Spray,
}

impl Way {
    pub fn spreads(self) -> bool {
        matches!(self, Self::Flood | Self::Spray)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// Between two places, within one step of the engine.
    Nowhere,
    Stored(Way),
    /// In a loop whose laps take no time.
    Parked,
    /// With ARQ or HF radio, `until` is never.
    Sending {
        link: u32,
        started: Time,
        until: Time,
    },
    Flying {
        link: u32,
        until: Time,
    },
    /// In custody, sent over `link` and waiting for a signal.
    Retained {
        link: u32,
    },
}

impl Place {
    pub fn later_by(mut self, span: Time) -> Self {
        match &mut self {
            Self::Sending { started, until, .. } => (*started, *until) = (*started + span, *until + span),
            Self::Flying { until, .. } => *until = *until + span,
            _ => {}
        }
        self
    }
}

/// One handing-over of custody, from the node that is to hear of it.
#[derive(Clone, Copy, Debug)]
pub struct Receipt {
    pub custodian: NodeIndex,
    pub serial: u64,
}

/// What only a fragment, a copy, a bundle in custody or a custody signal has.
#[derive(Clone, Debug)]
pub enum Role {
    Piece {
        family: usize,
        offset: u64,
        form: Form,
        copies: u32,
        /// It is on its way as a copy, and the sender has kept its own.
        is_copy: bool,
        receipt: Option<Receipt>,
    },
    /// `full` is the node that refuses custody.
    Signal { receipt: Receipt, full: Option<NodeIndex> },
}

#[derive(Clone)]
pub struct Bundle {
    pub id: BundleId,
    pub flow: u32,
    /// The last node that it reached.
    node: u32,
    pub size: Size,
    pub created: Time,
    /// When it came to that node.
    pub since: Time,
    pub place: Place,
    pub path: Arc<Path>,
    /// Names its current entry in the agenda; entries with another are out of date.
    pub ticket: u64,
    pub role: Option<Box<Role>>,
}

impl Bundle {
    pub fn new(id: BundleId, flow: u32, node: NodeIndex, size: Size, now: Time, path: Arc<Path>) -> Self {
        let (node, place) = (node as u32, Place::Nowhere);
        Self { id, flow, node, size, created: now, since: now, place, path, ticket: 0, role: None }
    }

    pub fn unplaced(self) -> Self {
        Self { place: Place::Nowhere, ticket: 0, ..self }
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

    pub fn family(&self) -> Option<usize> {
        if let Role::Piece { family, .. } = self.role.as_deref()? { Some(*family) } else { None }
    }

    pub fn takes_storage(&self) -> bool {
        !matches!(self.place, Place::Nowhere | Place::Flying { .. })
            && matches!(self.form(), Form::Whole | Form::Fragment)
    }
}

#[derive(Default)]
pub struct Bundles(Slab<Bundle>);

impl Bundles {
    pub fn insert(&mut self, bundle: Bundle) -> Slot {
        self.0.insert(bundle) as Slot
    }

    pub fn remove(&mut self, slot: Slot) -> Bundle {
        self.0.remove(slot as usize)
    }

    pub fn get(&self, slot: Slot) -> Option<&Bundle> {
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
    type Output = Bundle;
    fn index(&self, slot: Slot) -> &Bundle {
        &self.0[slot as usize]
    }
}

impl IndexMut<Slot> for Bundles {
    fn index_mut(&mut self, slot: Slot) -> &mut Bundle {
        &mut self.0[slot as usize]
    }
}
