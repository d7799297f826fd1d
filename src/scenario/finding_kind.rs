//! What a router or a whole node can be found to have done wrong. Baselines and scenarios store these names.

use serde::{Deserialize, Serialize};

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::EnumString,
    strum::IntoStaticStr,
    strum::VariantNames,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum FindingKind {
    Loop,
    DeadEnd,
    NoRoute,
    LinkHeldDown,
    NotANeighbour,
    LateArrival,
    LinkLeftUp,
    WrongRate,
    EgressMisinformed,
    RouteNotWithdrawn,
    MemoryLeak,
    FileLeak,
    Crash,
    Deadlock,
    Changed,
    Lost,
    LostInRestart,
    Stalled,
    Duplicated,
    Misrouted,
    AfterContact,
    TooFast,
    OutOfOrder,
    ExpiredKept,
}

impl FindingKind {
    /// What a whole node can be found to do, the gravest first.
    pub const OF_NODES: [Self; 14] = [
        Self::Crash,
        Self::Deadlock,
        Self::Changed,
        Self::Lost,
        Self::LostInRestart,
        Self::Stalled,
        Self::Duplicated,
        Self::Misrouted,
        Self::MemoryLeak,
        Self::FileLeak,
        Self::AfterContact,
        Self::TooFast,
        Self::OutOfOrder,
        Self::ExpiredKept,
    ];

    pub fn gravity_among_nodes(self) -> Option<usize> {
        Self::OF_NODES.iter().position(|&kind| kind == self)
    }

    pub fn ends_the_run(self) -> bool {
        matches!(self, Self::Crash | Self::Deadlock)
    }

    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Whether it is about what is said of a link, whatever the routes. Its destination is the link's far end.
    pub fn is_of_link(self) -> bool {
        matches!(self, Self::LinkLeftUp | Self::WrongRate | Self::EgressMisinformed)
    }

    pub fn is_leak(self) -> bool {
        matches!(self, Self::MemoryLeak | Self::FileLeak)
    }

    /// Whether it is about a route, and so has a path to show.
    pub fn is_of_route(self) -> bool {
        !self.is_of_link() && !Self::OF_NODES.contains(&self)
    }

    /// Whether a simulated bundle shows it. The simulator's nodes are immune to the others.
    pub fn shows_in_bundles(self) -> bool {
        self.is_of_route() && self != Self::RouteNotWithdrawn
    }
}
