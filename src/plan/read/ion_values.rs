//! Numbers and times as ION reads them, with a warning where that is not what they look like.

use super::ion::IonReader;
use crate::input::dates::parse_date;
use crate::input::{Problem, excerpt};
use crate::plan::ipn_number;
use crate::units::{Decimal, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IonTime {
    /// Nanoseconds from when ION would have loaded the file, which is time 0.
    AfterLoading(u64),
    /// Nanoseconds from 1970.
    Dated(u64),
    /// `-1`: as a start, a registration; as a stop, for ever.
    Endless,
    /// `0`: as a start, a hypothetical contact.
    Zero,
}

impl IonTime {
    pub fn date(self) -> Option<Time> {
        if let Self::Dated(date) = self { Some(Time(date)) } else { None }
    }

    pub fn since(self, origin: Time) -> Time {
        match self {
            Self::AfterLoading(time) => Time(time),
            Self::Dated(date) => Time(date) - origin,
            Self::Endless => Time::NEVER,
            Self::Zero => Time::ZERO,
        }
    }
}

impl IonReader<'_, '_> {
    /// Reads a whole number as C's `strtoul` does with base 0.
    pub fn integer(&mut self, word: &str) -> Result<u64, Problem> {
        let digits = word.strip_prefix('+').unwrap_or(word);
        if let Some(hex) = digits.strip_prefix("0x").and_then(|hex| u64::from_str_radix(hex, 16).ok()) {
            return Ok(hex);
        }
        let meant = self.grammar.number(word, Ok)?;
        let radix = if digits.starts_with('0') { 8 } else { 10 };
        let prefix = &digits[..digits.find(|digit: char| !digit.is_digit(radix)).unwrap_or(digits.len())];
        let value = match u64::from_str_radix(prefix, radix) {
            Err(_) if !prefix.is_empty() => return self.grammar.number(word, Decimal::whole),
            value => value.unwrap_or(0),
        };
        if meant.whole() != Ok(value) {
            let how = if radix == 8 && !digits.starts_with("0.") {
                "a leading 0 makes this octal"
            } else {
                "ION cuts off what follows the digits"
            };
            self.draft.warn(
                word,
                &format!("{how}, and it is read as ION reads it"),
                "write a plain whole number",
            );
        }
        Ok(value)
    }

    /// Reads a node's number, or its allocator and its number as in `977.1` (RFC 9758).
    pub fn node(&mut self, word: &str) -> Result<u64, Problem> {
        let is_qualified =
            word.split_once('.').is_some_and(|(_, number)| number.parse::<u32>().is_ok_and(|it| it > 0));
        let Some(node) = ipn_number(&format!("ipn:{word}.0")).filter(|_| is_qualified) else {
            return self.integer(word);
        };
        let cause = "this is read as an allocator and a node, whose number is the first times 2³² plus the second; \
            ION up to 4.1.3 cuts it off at the point";
        self.draft.warn(word, cause, "write the whole number for those releases");
        Ok(node)
    }

    pub fn seconds(&mut self, word: &str) -> Result<Time, Problem> {
        self.grammar
            .time(word)
            .or_else(|problem| if word.contains("0x") { Ok(Time::ZERO) } else { Err(problem) })?;
        Ok(Time::seconds(self.integer(word)?).min(Time::LIMIT))
    }

    pub fn moment(&mut self, word: &str) -> Result<IonTime, Problem> {
        if word.starts_with('+') {
            let offset = self.seconds(word)?;
            let later = |time| Some((Time(time) + offset).0).filter(|&sum| sum <= Time::LIMIT.0);
            let moment = match self.reference {
                IonTime::Dated(date) => later(date).map(IonTime::Dated),
                other => later(other.since(Time::ZERO).0).map(IonTime::AfterLoading),
            };
            return moment
                .ok_or_else(|| self.grammar.problem(word, "this time is above the limit of 5000000000 s"));
        }
        match (word, parse_date(word, None)) {
            ("-1", _) => Ok(IonTime::Endless),
            ("0", _) => Ok(IonTime::Zero),
            (_, Ok(date)) => {
                if date.whole_seconds() > i32::MAX as u64 {
                    self.draft.warn(word, "ION cannot read a date after January 2038", "use +N for ION");
                }
                if !date.is_whole_seconds() {
                    self.draft.warn(
                        word,
                        "ION drops the fraction of this second; here it is kept",
                        "write whole seconds",
                    );
                }
                Ok(IonTime::Dated(date.0))
            }
            _ if Decimal::parse(word).is_ok() => {
                self.draft.warn(
                    word,
                    "ION takes a time with no + for 0, and schedules nothing",
                    "put + before it",
                );
                Ok(IonTime::Zero)
            }
            _ => Err(self
                .grammar
                .problem(word, format!("`{}` is neither +N nor yyyy/mm/dd-hh:mm:ss", excerpt(word)))),
        }
    }
}
