//! A value that may be drawn: one number, a list to pick from, or a range.

use rand::RngExt;

use super::models::Random;
use crate::input::keys::{ValueForm, float, table, table_of, time};
use crate::units::Time;

/// A share of 1, in the steps in which shares are drawn.
pub const WHOLE_SHARE: u64 = 1_000_000;

table! {
    struct TimeRange {
        min: Time = time(), "The least; 0 by default", or Time::ZERO;
        max: Time = time(), "The most", required "give the most that may be drawn";
    }

    struct ShareRange {
        min: u64 = share(), "The least", required "give the least that may be drawn";
        max: u64 = share(), "The most; 1 by default", or WHOLE_SHARE;
    }
}

/// Nanoseconds, or millionths of a share.
#[derive(Clone, Debug)]
pub enum Spread {
    OneOf(Vec<u64>),
    /// Any value from the first to the second is as likely.
    Between(u64, u64),
}

fn share<'a>() -> ValueForm<'a, u64> {
    float(0.000_001..=1.0).map(|share| (share * WHOLE_SHARE as f64).round() as u64)
}

impl Spread {
    pub fn fixed(value: u64) -> Self {
        Self::OneOf(vec![value])
    }

    pub fn of_times<'a>() -> ValueForm<'a, Self> {
        Self::form(time().map(|time| time.0), table_of().map(|TimeRange { min, max }| (min.0, max.0)))
    }

    pub fn of_shares<'a>() -> ValueForm<'a, Self> {
        Self::form(share(), table_of().map(|ShareRange { min, max }| (min, max)))
    }

    fn form<'a>(one: ValueForm<'a, u64>, range: ValueForm<'a, (u64, u64)>) -> ValueForm<'a, Self> {
        let listed = one.or_list().unless(Vec::is_empty, "the list is empty", "give at least one value");
        let range = range.unless(|(min, max)| min > max, "`min` is above `max`", "swap them");
        listed.map(Self::OneOf).or_table(range.map(|(min, max)| Self::Between(min, max)))
    }

    /// Always takes one number from the stream, so that the draws after it do not depend on its form.
    pub fn draw(&self, random: &mut Random) -> u64 {
        let number = u128::from(random.random::<u64>());
        let below = |count: u128| ((number * count) >> u64::BITS) as u64;
        match *self {
            Self::OneOf(ref values) => values[below(values.len() as u128) as usize],
            Self::Between(min, max) => min + below(u128::from(max - min) + 1),
        }
    }
}
