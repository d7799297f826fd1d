use std::num::NonZeroU64;

use super::{Decimal, QuantityError};

/// The units of rate, each in bits a second.
pub const RATE_UNITS: &[(&str, u64)] = &[
    ("bit/s", 1),
    ("kbit/s", 1_000),
    ("Mbit/s", 1_000_000),
    ("Gbit/s", 1_000_000_000),
    ("bps", 1),
    ("kbps", 1_000),
    ("Mbps", 1_000_000),
    ("Gbps", 1_000_000_000),
    ("B/s", 8),
    ("kB/s", 8_000),
    ("MB/s", 8_000_000),
    ("GB/s", 8_000_000_000),
];

/// A link's rate. Rates are ordered by speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rate {
    BitsPerSecond(NonZeroU64),
    Unlimited,
}

impl Rate {
    /// A rate in bits a second, where 0 is unlimited, as in HDTN's plans.
    pub fn from_bps(bps: u64) -> Self {
        bps.try_into().map_or(Self::Unlimited, Self::BitsPerSecond)
    }

    pub fn to_bps(self) -> u64 {
        match self {
            Self::BitsPerSecond(bps) => bps.get(),
            Self::Unlimited => 0,
        }
    }

    /// A number of units as a rate, to the nearest bit a second but never down to 0. `None` for 0, whose
    /// meaning differs from format to format.
    pub fn scaled(number: Decimal, bps_per_unit: u64) -> Result<Option<Self>, QuantityError> {
        let bps = number.times(bps_per_unit).ok_or(QuantityError::TooLarge("1.8e19 bit/s"))?;
        Ok((!number.is_zero()).then(|| Self::from_bps(bps.value.max(1))))
    }

    /// Reads bits a second, or a number with a unit.
    pub fn parse(text: &str) -> Result<Self, QuantityError> {
        let (number, factor) = Decimal::parse_with_unit(text, RATE_UNITS)?;
        Self::scaled(number, factor)?.ok_or(QuantityError::Zero)
    }
}
