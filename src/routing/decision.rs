//! What a router that decides for each bundle is asked, and what it may answer.

use serde::{Deserialize, Serialize};

use crate::units::{NodeId, Size, Time};

/// A bundle that is waiting for a decision.
#[derive(Clone, Debug, Default)]
pub struct Query {
    pub id: u64,
    pub destination: NodeId,
    pub size: Size,
    pub priority: u8,
    pub expires: Option<Time>,
    pub may_fragment: bool,
    /// How many copies this one stands for, if it is sprayed.
    pub copies: u32,
    /// The nodes that the bundle has been at, from its source on. A loop's repeats are left out.
    pub visited: Vec<NodeId>,
    pub hops: u64,
    pub previous_hop: Option<NodeId>,
    /// When the bundle arrived at this node. If that was before now, it is being asked about again.
    pub arrived: Time,
    /// The same, or when its custody last timed out here.
    pub waiting_since: Time,
    /// The neighbours to which no link is of a type that the bundle may use.
    pub barred: Vec<NodeId>,
    /// The types of this node's links that the bundle may not use, in order.
    pub barred_types: Vec<String>,
}

impl Query {
    /// A bundle of no size and no lifetime that has just been created at `node`.
    pub fn probe(id: u64, node: NodeId, destination: NodeId, time: Time) -> Self {
        Self {
            id,
            destination,
            copies: 1,
            visited: vec![node],
            arrived: time,
            waiting_since: time,
            ..Self::default()
        }
    }
}

/// What a router has said about a [`Query::probe`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProbeAnswer {
    pub time: Time,
    pub destination: NodeId,
    pub order: Order,
    /// If `order` is to forward the probe: the order for one that has come from that very next hop.
    pub order_on_return: Option<Order>,
}

/// Bytes that are already waiting for a link. There may be several for one link and priority.
#[derive(Clone, Copy, Debug)]
pub struct Backlog {
    pub neighbour: NodeId,
    pub priority: u8,
    pub bytes: Size,
    pub bundles: u64,
    /// Whether the bytes can fill what is left of any contact.
    pub may_fragment: bool,
}

impl Backlog {
    /// What a bundle adds by waiting for `neighbour`.
    pub fn of(bundle: &Query, neighbour: NodeId) -> Self {
        Self {
            neighbour,
            priority: bundle.priority,
            bytes: bundle.size,
            bundles: 1,
            may_fragment: bundle.may_fragment,
        }
    }

    /// The mean size of its bundles.
    pub fn bundle_size(&self) -> u64 {
        self.bytes.0.div_ceil(self.bundles.max(1))
    }

    /// Whether the two could be one entry, with nothing lost.
    pub fn is_like(&self, other: &Self) -> bool {
        let kind = |it: &Self| (it.neighbour, it.priority, it.bundle_size(), it.may_fragment);
        kind(self) == kind(other)
    }

    pub fn add(&mut self, other: &Self) {
        (self.bytes.0, self.bundles) =
            (self.bytes.0.saturating_add(other.bytes.0), self.bundles + other.bundles);
    }
}

/// What to do with a bundle. Stored in `history.bin`: add variants only at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action {
    Hold,
    Forward(NodeId),
    /// Keep the bundle, and give a copy to each neighbour that has not had one.
    Flood,
    /// The bundle is flooded, but each neighbour gets half of the copies that are left, until one is.
    Spray,
    Drop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Order {
    pub action: Action,
    /// When to ask again, if the bundle is still waiting.
    pub review: Option<Time>,
}

impl From<Action> for Order {
    fn from(action: Action) -> Self {
        Self { action, review: None }
    }
}
