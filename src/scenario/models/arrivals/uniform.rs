//! Gaps spread evenly from 0 to twice the mean.

use rand::RngExt;

use super::Arrivals;
use crate::scenario::models::Random;
use crate::units::Time;

pub struct Uniform {
    pub mean_ns: f64,
    pub last_ns: f64,
}

impl Arrivals for Uniform {
    fn next(&mut self, random: &mut Random) -> Time {
        self.last_ns += 2.0 * self.mean_ns * random.random::<f64>();
        Time(self.last_ns as u64)
    }
}
