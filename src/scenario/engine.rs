//! The engines that can run a scenario, and how their nodes differ.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EngineKind {
    Ideal,
    /// The model of HDTN's nodes.
    HdtnModel,
    /// Whole HDTN nodes on the wall clock.
    Emulation,
    /// Whole HDTN nodes in simulated time.
    Whole,
}

/// What the rest of the program may assume of an engine's nodes.
pub struct NodeRules {
    /// A bundle is dropped the moment that it expires, and is sent only if it fits its contact.
    pub keeps_to_deadlines: bool,
    /// A router hears of each outage as it begins and ends, and the node sends nothing into it.
    pub sees_outages_at_once: bool,
    /// The nodes follow an HDTN config, whose convergence layer takes the place of the links' own.
    pub follows_hdtn_config: bool,
}

impl EngineKind {
    pub const COUNT: usize = Self::Whole as usize + 1;

    pub fn rules(self) -> NodeRules {
        match self {
            Self::Ideal => {
                NodeRules { keeps_to_deadlines: true, sees_outages_at_once: true, follows_hdtn_config: false }
            }
            Self::HdtnModel | Self::Emulation | Self::Whole => NodeRules {
                keeps_to_deadlines: false,
                sees_outages_at_once: false,
                follows_hdtn_config: true,
            },
        }
    }

    /// Whether its nodes are HDTN's own program.
    pub fn has_real_nodes(self) -> bool {
        matches!(self, Self::Emulation | Self::Whole)
    }

    /// The scenario's `node_model` that stands for it.
    pub(super) fn node_model(self) -> &'static str {
        match self {
            Self::Ideal => "ideal",
            Self::HdtnModel | Self::Emulation | Self::Whole => "hdtn",
        }
    }
}
