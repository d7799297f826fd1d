//! A bundle that has not ended yet.

use std::cmp::Reverse;

use super::Path;
use super::history::BundleId;
use crate::plan::{LinkIndex, NodeIndex, Volume};
use crate::units::Time;

/// A bundle's position among the live ones. It is used again once the bundle has ended.
pub type Slot = usize;

/// The least goes first: highest priority, then oldest.
pub type Rank = (Reverse<u8>, BundleId);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Stored {
        since: Time,
    },
    /// In a loop whose laps take no time.
    Parked,
    Sending {
        link: LinkIndex,
        started: Time,
        until: Time,
        owlt: Time,
        spare: Volume,
    },
    Flying {
        link: LinkIndex,
        until: Time,
    },
}

impl Place {
    pub fn later_by(mut self, span: Time) -> Self {
        match &mut self {
            Self::Stored { since } => *since = *since + span,
            Self::Parked => {}
            Self::Sending { started, until, .. } => (*started, *until) = (*started + span, *until + span),
            Self::Flying { until, .. } => *until = *until + span,
        }
        self
    }
}

pub struct Bundle {
    pub id: BundleId,
    pub flow: usize,
    pub created: Time,
    /// The last node that it reached.
    pub node: NodeIndex,
    pub place: Place,
    pub path: Path,
    /// Names its current entry in the agenda; entries with another are out of date.
    pub ticket: u64,
}
