//! Times, sizes, rates and node numbers, as distinct types.

mod decimal;
mod size;
mod time;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use decimal::{Decimal, QuantityError};
pub use size::Size;
pub use time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub u64);

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Ordered by speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rate {
    BitsPerSecond(std::num::NonZeroU64),
    Unlimited,
}

impl Rate {
    /// 0 is unlimited, as in HDTN's plans.
    pub fn from_bps(bps: u64) -> Self {
        bps.try_into().map_or(Self::Unlimited, Self::BitsPerSecond)
    }

    pub fn to_bps(self) -> u64 {
        match self {
            Self::BitsPerSecond(bps) => bps.get(),
            Self::Unlimited => 0,
        }
    }
}
