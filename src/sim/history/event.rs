//! One thing that happened. Each event stands alone, so that a reader need not follow bundles.
//!
//! This is also the stored form of `history.bin`: add variants only at the end of an enum, and never
//! change one.

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::Fate;
use crate::scenario::models::convergence::Incident;
use crate::sim::router::Action;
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
    /// A transmission has finished.
    Sent(Hop),
    /// A transmission that began at `time` was stopped by an outage, by the bundle's expiry or by
    /// the end of the run.
    CutOff {
        time: Time,
        bundle: BundleId,
        from: NodeId,
        to: NodeId,
        length: Time,
    },
    /// In a routing loop, `hop` happens `times` more, each `period` after the last.
    Repeated {
        hop: Hop,
        times: u64,
        period: Time,
    },
    /// The fate of a bundle as a whole, however many copies or fragments it has had.
    Ended {
        time: Time,
        bundle: BundleId,
        node: NodeId,
        fate: Fate,
        flow: usize,
        size: Size,
        age: Time,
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
    /// Something ends at a node, or on its way from it, other than by being delivered.
    Left {
        time: Time,
        bundle: BundleId,
        node: NodeId,
        cargo: Cargo,
        stay: Stay,
        why: Departure,
    },
    /// What a convergence layer has put on the air. With no frames, it is an acknowledgement.
    Frames {
        time: Time,
        from: NodeId,
        to: NodeId,
        length: Time,
        bytes: Size,
        frames: u64,
        repeats: u64,
    },
    /// An HF call that began at `time` was answered `length` later.
    Linked {
        time: Time,
        from: NodeId,
        to: NodeId,
        length: Time,
    },
    /// A router that decides for each bundle has done so.
    Directed {
        time: Time,
        bundle: BundleId,
        node: NodeId,
        action: Action,
    },
    /// A router is told that a neighbour has refused custody for want of room.
    NeighbourFull {
        time: Time,
        node: NodeId,
        neighbour: NodeId,
    },
    /// A TCP segment that is sure to arrive has so much of a bundle that no earlier one has brought.
    Streamed {
        time: Time,
        bundle: BundleId,
        from: NodeId,
        to: NodeId,
        length: Time,
        size: Size,
    },
    Incident {
        time: Time,
        from: NodeId,
        to: NodeId,
        incident: Incident,
    },
    /// A router's message to a neighbour's, or one frame of it, whether or not it arrives.
    RoutingMessage {
        time: Time,
        from: NodeId,
        to: NodeId,
        length: Time,
        bytes: Size,
    },
    /// An HDTN node writes a bundle to its disk, or frees its room there. The disk had `stored` just before.
    Disk {
        time: Time,
        bundle: BundleId,
        node: NodeId,
        cargo: Cargo,
        stored: Size,
        is_freed: bool,
    },
    /// In a routing loop, the frame that began at `time` goes `times` more, each `period` after the last.
    RepeatedFrame {
        time: Time,
        from: NodeId,
        to: NodeId,
        length: Time,
        times: u64,
        period: Time,
    },
    /// The frame that an HDTN node repeats at `time` is of this bundle. Its sessions take turns on a link.
    Resent {
        time: Time,
        bundle: BundleId,
        node: NodeId,
        cargo: Cargo,
    },
}

/// One transmission. It began at `time`, and lands `owlt` after its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hop {
    pub time: Time,
    pub bundle: BundleId,
    pub from: NodeId,
    pub to: NodeId,
    pub length: Time,
    pub owlt: Time,
    pub cargo: Cargo,
    /// The bundle's stay at the sender, up to `time`.
    pub stay: Stay,
    pub is_lost: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cargo {
    pub flow: usize,
    pub size: Size,
    pub form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Form {
    Whole,
    Fragment,
    /// A copy of a bundle that stays at the sender.
    Copy,
    /// A custody signal about the bundle. It has the top priority and takes no storage.
    Signal,
}

/// The time that something has spent at a node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stay {
    pub length: Time,
    /// All the bytes in the node's storage, just before it left.
    pub stored: Size,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Departure {
    /// Dropped, or pending at the end of the run.
    Fate(Fate),
    /// The next node has taken custody.
    Released,
    /// No custody signal came in time, so it joins the queue again.
    TimedOut,
    /// This node has had the bundle already.
    Duplicate,
    /// The bundle was dropped, or the run ended, while it waited for a custody signal.
    Abandoned,
}

impl Form {
    pub fn name(self) -> &'static str {
        self.into()
    }
}
