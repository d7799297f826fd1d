//! Evenly spaced, the first at the start.

use super::Arrivals;
use crate::scenario::models::Random;
use crate::units::Time;

/// So many bundles in so much time. A ratio, so that 1,907 a second never drifts.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub bundles: u64,
    pub per: Time,
}

impl Pace {
    pub fn mean_ns(self) -> f64 {
        self.per.0 as f64 / self.bundles as f64
    }

    /// Of the bundle at `position`.
    pub fn offset(self, position: u64) -> Time {
        let offset = u128::from(position) * u128::from(self.per.0) / u128::from(self.bundles);
        Time(offset.try_into().unwrap_or(u64::MAX))
    }

    /// How many bundles an endless source creates in `[0, span)`.
    pub fn count_within(self, span: Time) -> u64 {
        match u128::from(self.per.0) {
            _ if span == Time::ZERO => 0,
            0 => u64::MAX,
            per => {
                (u128::from(span.0) * u128::from(self.bundles)).div_ceil(per).try_into().unwrap_or(u64::MAX)
            }
        }
    }
}

pub struct Periodic {
    pub pace: Pace,
    pub position: u64,
}

impl Arrivals for Periodic {
    fn next(&mut self, _random: &mut Random) -> Time {
        self.position += 1;
        self.pace.offset(self.position - 1)
    }
}
