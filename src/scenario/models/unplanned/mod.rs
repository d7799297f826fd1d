//! Failures that the plan does not foresee. They are drawn before the run, and become outages.

mod breakdowns;
mod contacts;

use std::ops::Range;

pub use breakdowns::Breakdowns;
pub use contacts::UncertainContacts;

use super::Random;
use crate::units::Time;

pub trait Failures {
    /// When it is down, at least up to `end`.
    fn draw(&self, end: Time, random: &mut Random) -> Vec<Range<Time>>;
}
