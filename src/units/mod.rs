//! Times, sizes, rates and node numbers, as distinct types.

pub mod confidence;
mod decimal;
mod rate;
mod size;
pub mod steps;
mod time;
mod unit;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use decimal::{Decimal, QuantityError, split_unit};
pub use rate::{RATE_UNITS, Rate};
pub use size::Size;
pub use time::{TIME_UNITS, Time, in_seconds};
pub use unit::Unit;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub u64);

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

pub const LIGHT_KM_PER_S: f64 = 299_792.458;

/// A number with commas, as in `1,728,000`.
pub fn grouped(number: impl Into<u128>) -> String {
    let mut digits = number.into().to_string();
    (1..digits.len()).rev().skip(2).step_by(3).for_each(|position| digits.insert(position, ','));
    digits
}
