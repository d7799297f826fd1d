//! What a router that decides for each bundle is asked, and what it may answer.

use serde::{Deserialize, Serialize};

use crate::units::{NodeId, Size, Time};

/// A bundle that is waiting for a decision.
#[derive(Clone, Debug)]
pub struct Query {
    pub id: u64,
    pub destination: NodeId,
    pub size: Size,
    pub priority: u8,
    pub expires: Option<Time>,
    pub may_fragment: bool,
    /// How many copies this one stands for, if it is sprayed.
    pub copies: u32,
    /// From its source on. A loop's repeats are left out.
    pub visited: Vec<NodeId>,
    pub hops: u64,
}

/// Bytes that are already waiting for a link. There may be several for one link and priority.
#[derive(Clone, Copy, Debug)]
pub struct Backlog {
    pub neighbour: NodeId,
    pub priority: u8,
    pub bytes: Size,
}

/// Stored in `history.bin`: add variants only at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action {
    Hold,
    Forward(NodeId),
    /// Keep it, and give a copy to each neighbour that has not had one.
    Flood,
    /// The same, but each gets half of the copies that are left, until one is.
    Spray,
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
