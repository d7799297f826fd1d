//! A bundle as an HDTN node holds it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::plan::NodeIndex;
use crate::sim::hdtn::Track;
use crate::sim::history::{BundleId, Fate};
use crate::units::{Size, Time};

/// A bundle at an HDTN node. Each clone is a further copy of it in the network.
#[derive(Clone)]
pub struct HdtnBundle {
    pub track: Track,
    pub destination: NodeIndex,
    pub priority: u8,
    pub expiry: Time,
    /// The size of the bundle on the wire.
    pub size: Size,
    pub wants_custody: bool,
    pub custodian: Option<NodeIndex>,
    pub payload: Payload,
}

#[derive(Clone)]
pub enum Payload {
    Data(Rc<SharedFate>),
    Signal(Rc<CustodySignal>),
}

/// What all copies of a bundle share. The bundle ends with its delivery, or with its last copy.
#[derive(Default)]
pub struct SharedFate {
    pub is_given: Cell<bool>,
    pub last_loss: RefCell<Option<(Fate, Track)>>,
}

/// A custody signal (RFC 5050, section 6.1.2), or an aggregate of them (CCSDS 734.2-B-1, annex D).
pub struct CustodySignal {
    pub sender: NodeIndex,
    pub has_accepted: bool,
    pub bundles: Vec<BundleId>,
}

/// The part of an outduct's pipeline that a bundle counts against.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Feed {
    /// Cut through, from ingress to egress.
    Ingress,
    /// Cut through by way of storage, without being stored.
    ThroughStorage,
    Disk,
}

/// A bundle that an outduct has been handed, and has to acknowledge or give back.
pub struct Parcel {
    pub bundle: HdtnBundle,
    pub feed: Feed,
    /// The outduct whose pipeline the bundle counts against. After a change of route, another may send it.
    pub port: usize,
    /// What the node stored when it handed the bundle over.
    pub stored: Size,
}
