//! What a node or an outduct asks of the rest of the simulation.

use std::collections::VecDeque;

use super::bundle::{Bundle, Parcel};
use super::{node, outduct};
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::history::{Departure, Event};
use crate::units::Time;

/// Names a bundle to the outduct that waits to hear that the next node's ingress has taken it.
pub type Receipt = u64;

pub enum Due {
    Creation,
    RouterCall(NodeIndex),
    /// An edge of a contact or of a reported outage.
    LinkEdge(LinkIndex),
    Landing(LinkIndex, Bundle, Receipt),
    Node(NodeIndex, node::Timer),
    Outduct(LinkIndex, outduct::Timer),
}

pub enum Effect {
    Schedule(Time, Due),
    Record(Event),
    /// An application hands its node a bundle.
    Originate(NodeIndex, Bundle),
    Forward(LinkIndex, Parcel),
    Acknowledged(LinkIndex, Parcel),
    Failed(LinkIndex, Parcel),
    Processed(LinkIndex, Receipt),
    LinkStatus(LinkIndex, bool),
    NeighbourFull {
        node: NodeIndex,
        neighbour: NodeIndex,
    },
    /// A copy is gone. With no reason, a copy that was sent has taken its place.
    Discard(Bundle, Option<Departure>),
}

pub type Effects = VecDeque<Effect>;
