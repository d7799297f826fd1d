//! A node or a link that works for an exponential time, and then is repaired for one.

use std::ops::Range;

use super::Failures;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::scenario::models::{Random, exponential_time};
use crate::units::Time;

#[derive(Clone, Copy, Debug)]
pub struct Breakdowns {
    to_failure: Time,
    /// `None` if it is never repaired.
    to_repair: Option<Time>,
}

impl Breakdowns {
    pub fn keys() -> Vec<Key> {
        vec![
            key("mttf", Shape::Quantity, "Mean time to failure"),
            key("mttr", Shape::Quantity, "Mean time to repair; never by default"),
        ]
    }

    pub fn read(keys: &Section) -> Result<Option<Self>, Problem> {
        let (to_failure, to_repair) = (keys.read("mttf", Field::span)?, keys.read("mttr", Field::span)?);
        keys.only_if(to_failure.is_some(), &["mttr"], "`mttf`")?;
        Ok(to_failure.map(|to_failure| Self { to_failure, to_repair }))
    }

    /// On average.
    pub fn count_until(self, end: Time) -> u64 {
        self.to_repair.map_or(1, |to_repair| end.0 / (self.to_failure + to_repair).0)
    }
}

impl Failures for Breakdowns {
    fn draw(&self, end: Time, random: &mut Random) -> Vec<Range<Time>> {
        let (mut failures, mut repaired) = (Vec::new(), Time::ZERO);
        loop {
            let failed = repaired + exponential_time(self.to_failure, random);
            if failed > end {
                return failures;
            }
            let repair = self.to_repair.map_or(Time::NEVER, |mean| exponential_time(mean, random));
            repaired = failed + repair.max(Time::TICK);
            failures.push(failed..repaired);
        }
    }
}
