use std::fmt;
use std::ops::{Add, Sub};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Decimal, QuantityError};

const NS_PER_S: u64 = 1_000_000_000;
/// The units of time, each in nanoseconds.
pub const TIME_UNITS: &[(&str, u64)] = &[
    ("s", NS_PER_S),
    ("ns", 1),
    ("us", 1_000),
    ("ms", 1_000_000),
    ("min", 60 * NS_PER_S),
    ("h", 3_600 * NS_PER_S),
    ("d", 86_400 * NS_PER_S),
];

/// A moment of simulated time, or a length of it, in nanoseconds. Sums and differences saturate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(pub u64);

impl Time {
    pub const ZERO: Self = Self(0);
    /// The smallest step.
    pub const TICK: Self = Self(1);
    pub const SECOND: Self = Self(NS_PER_S);
    /// The largest time in any input: room for Unix times, and for three of them to be added.
    pub const LIMIT: Self = Self::seconds(5_000_000_000);
    pub const NEVER: Self = Self(u64::MAX);

    pub const fn seconds(seconds: u64) -> Self {
        Self(seconds.saturating_mul(NS_PER_S))
    }

    /// Reads seconds, or a number with a unit, to the nearest nanosecond.
    pub fn parse(text: &str) -> Result<Self, QuantityError> {
        let (number, factor) = Decimal::parse_with_unit(text, TIME_UNITS)?;
        Self::scaled(number, factor)
    }

    /// Also reads a time as our pages and messages show it: `1 h 18 min`, `13:10`, `13:11:09.25 on day 2`,
    /// `day 2 13:10`, and `13:11:09 (47469 s)` if its two parts agree.
    pub fn parse_as_shown(text: &str) -> Result<Self, QuantityError> {
        Self::parse(text).or_else(|error| Self::shown(text).filter(|&time| time <= Self::LIMIT).ok_or(error))
    }

    fn shown(text: &str) -> Option<Self> {
        if let Some((clock, seconds)) = text.trim().strip_suffix(')').and_then(|it| it.split_once('(')) {
            return Self::shown(clock).filter(|&time| Self::parse(seconds) == Ok(time));
        }
        let day = |number: &str| {
            Some(Self::seconds(number.parse::<u64>().ok()?.checked_sub(1)?.checked_mul(86_400)?))
        };
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["day", number] => day(number),
            ["day", number, clock] | [clock, "on", "day", number] => {
                Some(day(number)? + Self::of_clock(clock)?)
            }
            [clock] if clock.contains(':') => Self::of_clock(clock),
            _ => {
                // Each part ends with its unit.
                let (mut rest, mut sum) = (text.trim(), None);
                while !rest.is_empty() {
                    let unit = rest.find(char::is_alphabetic)?;
                    let end =
                        rest[unit..].find(|it: char| !it.is_alphabetic()).map_or(rest.len(), |it| unit + it);
                    (sum, rest) =
                        (Some(sum.unwrap_or_default() + Self::parse(&rest[..end]).ok()?), &rest[end..]);
                }
                sum
            }
        }
    }

    /// Reads hours and minutes, with or without seconds.
    fn of_clock(text: &str) -> Option<Self> {
        let mut parts = text.split(':');
        let (hours, minutes, seconds) = (parts.next()?, parts.next()?, parts.next().unwrap_or("0"));
        let (minutes, seconds) =
            (minutes.parse::<u64>().ok()?, Self::from_seconds(Decimal::parse(seconds).ok()?).ok()?);
        let whole = Self::seconds(hours.parse::<u64>().ok()?.checked_mul(3_600)?);
        (minutes < 60 && seconds < Self::seconds(60) && parts.next().is_none())
            .then(|| whole + Self::seconds(minutes * 60) + seconds)
    }

    pub fn from_seconds(number: Decimal) -> Result<Self, QuantityError> {
        Self::scaled(number, NS_PER_S)
    }

    pub fn scaled(number: Decimal, factor: u64) -> Result<Self, QuantityError> {
        let time = number.times(factor).map(|scaled| Self(scaled.value));
        time.filter(|&time| time <= Self::LIMIT).ok_or(QuantityError::TooLarge("5000000000 s"))
    }

    pub fn of_duration(duration: Duration) -> Self {
        Self(duration.as_nanos().try_into().unwrap_or(u64::MAX))
    }

    /// The first whole second that is later.
    pub fn next_whole_second(self) -> Self {
        Self::seconds(self.whole_seconds()) + Self::SECOND
    }

    pub fn duration(self) -> Duration {
        Duration::from_nanos(self.0)
    }

    pub fn whole_seconds(self) -> u64 {
        self.0 / NS_PER_S
    }

    pub fn is_whole_seconds(self) -> bool {
        self.0.is_multiple_of(NS_PER_S)
    }

    /// Converts by the shortest decimal that gives `seconds`, so that what was written as 0.1 is exact again.
    pub fn of_secs_f64(seconds: f64) -> Self {
        Self::parse(&seconds.to_string()).unwrap_or(Self((seconds * NS_PER_S as f64) as u64))
    }

    pub fn as_secs_f64(self) -> f64 {
        self.0 as f64 / NS_PER_S as f64
    }

    /// Gives `write` the parts of the time's text, one after another.
    pub fn write_to(self, mut write: impl FnMut(&str)) {
        let mut digits = itoa::Buffer::new();
        write(digits.format(self.whole_seconds()));
        let fraction = self.0 % NS_PER_S;
        if fraction != 0 {
            // The leading 1 keeps the fraction's leading zeros.
            write(".");
            write(digits.format(NS_PER_S + fraction)[1..].trim_end_matches('0'));
        }
    }
}

/// For serde's `with`: output files give times in seconds.
pub mod in_seconds {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::Time;

    pub fn serialize<S: Serializer>(time: &Time, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(time.as_secs_f64())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
        f64::deserialize(deserializer).map(Time::of_secs_f64)
    }
}

impl Add for Time {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Time {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

/// Exact decimal seconds, with no trailing zeros.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut result = Ok(());
        self.write_to(|digits| result = result.and_then(|()| f.write_str(digits)));
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_units_exactly() {
        assert_eq!(Time::parse("0.1"), Ok(Time(100_000_000)));
        assert_eq!(Time::parse("250ms"), Ok(Time(250_000_000)));
        assert_eq!(Time::parse(" 1.5 h "), Ok(Time::seconds(5_400)));
        assert_eq!(Time::parse("1700000000.000000001"), Ok(Time(1_700_000_000_000_000_001)));
        assert_eq!(Time::parse("0.0000000015"), Ok(Time(2)));
        assert!(matches!(Time::parse("1e30"), Err(QuantityError::TooLarge(_))));
        assert!(matches!(Time::parse("3 m"), Err(QuantityError::UnknownUnit(_))));
    }

    #[test]
    fn reads_times_as_they_are_shown() {
        for (text, seconds) in [
            ("1 h 18 min", 4_680),
            ("2min5s", 125),
            ("13:10", 47_400),
            ("24:00:00", 86_400),
            ("01:00:00 on day 2", 90_000),
            ("day 2 01:00", 90_000),
            ("day 3", 172_800),
            ("13:11:09 (47469 s)", 47_469),
        ] {
            assert_eq!(Time::parse_as_shown(text), Ok(Time::seconds(seconds)), "{text}");
        }
        assert_eq!(Time::parse_as_shown("00:00:01.25"), Ok(Time(1_250_000_000)));
        for text in ["", "1 h 18", "13:61", "1:2:3:4", "day 0", "13:11:09 (5 s)", "1 h -5 min", "9999999:00"]
        {
            assert!(Time::parse_as_shown(text).is_err(), "{text}");
        }
    }

    #[test]
    fn prints_exact_seconds() {
        assert_eq!(Time::seconds(40).to_string(), "40");
        assert_eq!(Time(12_050_000_000).to_string(), "12.05");
        assert_eq!(Time::TICK.to_string(), "0.000000001");
    }
}
