//! What a run tells the outside, as it happens.
//!
//! [`Event`] is also the stored form of `history.bin`: add variants only at the end of an enum, and
//! never change one.

use std::io;

use serde::{Deserialize, Serialize};

use super::Path;
use crate::units::{NodeId, Size, Time};

/// Bundles are numbered from 1 in the order of their creation.
pub type BundleId = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Event {
    Created {
        time: Time,
        bundle: BundleId,
        source: NodeId,
        destination: NodeId,
        size: Size,
        flow: usize,
    },
    /// A transmission that began at `time` has finished. The bundle lands `owlt` later.
    Sent {
        time: Time,
        bundle: BundleId,
        from: NodeId,
        to: NodeId,
        length: Time,
        owlt: Time,
    },
    /// A transmission that began at `time` was stopped by an outage or by the bundle's expiry.
    CutOff {
        time: Time,
        bundle: BundleId,
        from: NodeId,
        to: NodeId,
        length: Time,
    },
    /// The bundle's last `hops` transmissions happen `times` more, each round `period` later.
    Repeated {
        time: Time,
        bundle: BundleId,
        hops: u64,
        times: u64,
        period: Time,
    },
    Ended {
        time: Time,
        bundle: BundleId,
        node: NodeId,
        fate: Fate,
    },
    /// A change in a settled table. A router that starts late reports its past when it starts.
    Route {
        time: Time,
        node: NodeId,
        destination: NodeId,
        next_hop: Option<NodeId>,
    },
    /// A router holds a link down, or releases it.
    Hold {
        time: Time,
        node: NodeId,
        neighbour: NodeId,
        held: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Fate {
    Delivered,
    Pending(Obstacle),
    Expired,
    StorageFull,
    Lost,
}

/// What last kept a pending bundle where it is. The node is the next hop concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Obstacle {
    NoRoute,
    NotANeighbour(NodeId),
    NoContact(NodeId),
    HeldDown(NodeId),
    Outage(NodeId),
    TooLarge(NodeId),
    NoRoom(NodeId),
    Queued(NodeId),
    InTransit(NodeId),
    Circling,
}

impl Fate {
    pub fn name(self) -> &'static str {
        match self {
            Self::Delivered => "delivered",
            Self::Pending(_) => "pending",
            Self::Expired => "expired",
            Self::StorageFull => "storage_full",
            Self::Lost => "lost",
        }
    }

    pub fn obstacle(self) -> Option<Obstacle> {
        match self {
            Self::Pending(obstacle) => Some(obstacle),
            _ => None,
        }
    }
}

impl Obstacle {
    pub fn name(self) -> &'static str {
        match self {
            Self::NoRoute => "no_route",
            Self::NotANeighbour(_) => "not_a_neighbour",
            Self::NoContact(_) => "no_contact",
            Self::HeldDown(_) => "held_down",
            Self::Outage(_) => "outage",
            Self::TooLarge(_) => "too_large",
            Self::NoRoom(_) => "no_room",
            Self::Queued(_) => "queued",
            Self::InTransit(_) => "in_transit",
            Self::Circling => "circling",
        }
    }

    pub fn next_hop(self) -> Option<NodeId> {
        match self {
            Self::NoRoute | Self::Circling => None,
            Self::NotANeighbour(hop)
            | Self::NoContact(hop)
            | Self::HeldDown(hop)
            | Self::Outage(hop)
            | Self::TooLarge(hop)
            | Self::NoRoom(hop)
            | Self::Queued(hop)
            | Self::InTransit(hop) => Some(hop),
        }
    }
}

/// One bundle's whole story, told when it ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Journey {
    pub id: BundleId,
    /// Its position in the scenario's flows.
    pub flow: usize,
    pub source: NodeId,
    pub destination: NodeId,
    pub size: Size,
    pub created: Time,
    /// The end of the run, if it is pending.
    pub ended: Time,
    pub fate: Fate,
    pub path: Path,
}

pub trait History {
    fn record(&mut self, _event: &Event) -> io::Result<()> {
        Ok(())
    }

    /// Follows the bundle's [`Event::Ended`].
    fn conclude(&mut self, _journey: &Journey) -> io::Result<()> {
        Ok(())
    }
}

impl<A: History, B: History> History for (A, B) {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.0.record(event)?;
        self.1.record(event)
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.0.conclude(journey)?;
        self.1.conclude(journey)
    }
}

impl<H: History> History for Option<H> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.as_mut().map_or(Ok(()), |history| history.record(event))
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.as_mut().map_or(Ok(()), |history| history.conclude(journey))
    }
}

impl History for &mut (dyn History + '_) {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        (**self).record(event)
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        (**self).conclude(journey)
    }
}
