//! Lines of words, as in ION's commands and the formats that imitate them.

use crate::input::{Problem, Source, excerpt};
use crate::plan::draft::Label;
use crate::units::{Decimal, QuantityError, Rate, Time};

/// Each line's words up to a comment, for lines that have any.
pub fn lines(text: &str) -> impl Iterator<Item = Vec<&str>> {
    text.lines().map(words).filter(|words| !words.is_empty())
}

pub fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().take_while(|word| !word.starts_with('#')).collect()
}

/// The values after `a` and `noun`.
pub fn added<'a, 'b>(line: &'b [&'a str], noun: &str) -> Option<&'b [&'a str]> {
    match line {
        [verb, word, values @ ..] if verb.eq_ignore_ascii_case("a") && word.eq_ignore_ascii_case(noun) => {
            Some(values)
        }
        _ => None,
    }
}

/// Reads the values of one kind of line. Each word is a slice of the source.
#[derive(Clone, Copy)]
pub struct Grammar<'a> {
    pub source: &'a Source,
    /// What a right line looks like, for messages.
    pub shape: &'static str,
}

impl Grammar<'_> {
    pub fn problem(self, at: &str, cause: impl Into<String>) -> Problem {
        self.source.problem_at(self.source.offset_of(at), cause, format!("write `{}`", self.shape))
    }

    pub fn miscounted(self, line: &[&str]) -> Problem {
        self.problem(line[0], format!("`{}` has too few or too many values", excerpt(&line.join(" "))))
    }

    pub fn number<T>(
        self,
        word: &str,
        convert: impl Fn(Decimal) -> Result<T, QuantityError>,
    ) -> Result<T, Problem> {
        // Values are parted by spaces, so a comma is a decimal one, unless it could group thousands.
        let number = match word.split_once(',') {
            Some((whole, fraction)) if fraction.len() != 3 || whole == "0" => {
                Decimal::parse(&format!("{whole}.{fraction}"))
            }
            _ => Decimal::parse(word),
        };
        number.and_then(convert).map_err(|error| self.problem(word, format!("`{}` {error}", excerpt(word))))
    }

    pub fn time(self, word: &str) -> Result<Time, Problem> {
        self.number(word, Time::from_seconds)
    }

    pub fn node(self, word: &str) -> Result<Label, Problem> {
        self.number(word, Decimal::whole).map(Label::Number)
    }

    /// Reads a rate; `None` for 0.
    pub fn rate(self, word: &str, bps_per_unit: u64) -> Result<Option<Rate>, Problem> {
        self.number(word, |number| Rate::scaled(number, bps_per_unit))
    }

    pub fn float(self, word: &str) -> Result<f64, Problem> {
        self.number(word, |number| Ok(number.to_f64()))
    }
}

pub const NO_RATE: (&str, &str) =
    ("a rate of 0 carries nothing, so this contact is left out", "give it a rate");
pub const UNREAD_LINE: (&str, &str) =
    ("this line is not read, and nothing in it is run", "remove it, or put # before it");
