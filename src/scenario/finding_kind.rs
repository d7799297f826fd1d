//! What a router can be found to have done wrong. Baselines and scenarios store these names.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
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
}

impl FindingKind {
    const ALL: [Self; 10] = [
        Self::Loop,
        Self::DeadEnd,
        Self::NoRoute,
        Self::LinkHeldDown,
        Self::NotANeighbour,
        Self::LateArrival,
        Self::LinkLeftUp,
        Self::WrongRate,
        Self::EgressMisinformed,
        Self::RouteNotWithdrawn,
    ];
    pub const NAMES: [&str; 10] = [
        "loop",
        "dead_end",
        "no_route",
        "link_held_down",
        "not_a_neighbour",
        "late_arrival",
        "link_left_up",
        "wrong_rate",
        "egress_misinformed",
        "route_not_withdrawn",
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    /// About what is said of a link, whatever the routes. Its destination is the link's far end.
    pub fn is_of_link(self) -> bool {
        matches!(self, Self::LinkLeftUp | Self::WrongRate | Self::EgressMisinformed)
    }

    /// Whether a simulated bundle shows it. The simulator's nodes are immune to the others.
    pub fn shows_in_bundles(self) -> bool {
        !self.is_of_link() && self != Self::RouteNotWithdrawn
    }
}
