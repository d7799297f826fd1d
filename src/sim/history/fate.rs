//! How a bundle ends. These are stored in `history.bin`: add variants only at the end.

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use crate::units::NodeId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Fate {
    Delivered,
    Pending(Obstacle),
    Expired,
    StorageFull,
    Lost,
    /// The bundle was dropped to make room for another.
    PushedOut,
    EarlyDrop,
    /// The bundle landed at a node that had failed.
    NodeDown,
    /// No HF link could be made in time, or the shared channel stayed busy.
    #[strum(serialize = "link_timeout")]
    NoAnswer,
    /// An HDTN node sent the bundle when the link had no contact.
    AfterContact,
    /// The bundle was too large for an HDTN node's config, or for a datagram.
    Oversized,
    HopLimit,
    /// The bundle came to a UDP induct whose buffer was full.
    InductFull,
    /// The bundle came back to an HDTN node that still had it in custody.
    TakenForRepeat,
    /// The bundle was dropped by the order of a router that decides for each bundle.
    Discarded,
}

/// What last kept a pending bundle where it is. The node is the next hop concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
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
    Unacknowledged(NodeId),
    /// No copy of the bundle met its destination.
    NeverMet,
    /// A real node that may have discarded bundles was not seen to send this one.
    NotSeenAgain,
    /// The bundle's traffic may use no type of link that leads there.
    Barred(NodeId),
    /// There is no link back for the acknowledgements of ARQ or TCP.
    NoReturnLink(NodeId),
    /// The contact was shorter than the round trip of TCP's handshake.
    NoHandshake(NodeId),
}

impl Fate {
    pub fn name(self) -> &'static str {
        self.into()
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
        self.into()
    }

    pub fn next_hop(self) -> Option<NodeId> {
        match self {
            Self::NoRoute | Self::Circling | Self::NeverMet | Self::NotSeenAgain => None,
            Self::NotANeighbour(hop)
            | Self::NoContact(hop)
            | Self::HeldDown(hop)
            | Self::Barred(hop)
            | Self::NoReturnLink(hop)
            | Self::NoHandshake(hop)
            | Self::Outage(hop)
            | Self::TooLarge(hop)
            | Self::NoRoom(hop)
            | Self::Queued(hop)
            | Self::Unacknowledged(hop)
            | Self::InTransit(hop) => Some(hop),
        }
    }
}
