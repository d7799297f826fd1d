//! Exponential gaps.

use super::Arrivals;
use crate::scenario::models::{Random, exponential};
use crate::units::Time;

pub struct Poisson {
    pub mean_ns: f64,
    pub last_ns: f64,
}

impl Arrivals for Poisson {
    fn next(&mut self, random: &mut Random) -> Time {
        self.last_ns += self.mean_ns * exponential(random);
        Time(self.last_ns as u64)
    }
}
