//! A node's height towards one destination. Bundles flow from higher nodes to lower ones.

use serde::{Deserialize, Serialize};

use crate::units::{NodeId, Time};

/// Who defined a reference level, and when: τ and oid in the paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LevelOrigin {
    pub time: Time,
    pub node: NodeId,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ReferenceLevel {
    /// Who defined the level; `None` for the destination's own, which is the lowest.
    pub origin: Option<LevelOrigin>,
    pub is_reflected: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Height {
    pub level: ReferenceLevel,
    pub delta: i64,
    pub node: NodeId,
    /// When the height came from the destination, or when the newest link that it has crossed since came up.
    /// A partition that was detected before then says nothing against it. It orders no two nodes.
    pub vouched: Time,
}

impl Height {
    pub fn zero(destination: NodeId) -> Self {
        Self { level: ReferenceLevel::default(), delta: 0, node: destination, vouched: Time::NEVER }
    }
}
