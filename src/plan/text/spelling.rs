//! How one table spells its numbers and dates. `1,500` and `04/05/2031` mean what the rest of the
//! table shows them to mean; if it does not, the user is asked.

use super::cells::Separator;
use crate::input::dates::{DateError, DateForm, order_shown_by, parse_clock};
use crate::input::excerpt;
use crate::plan::ReadOptions;
use crate::units::{Decimal, QuantityError, TIME_UNITS, Time, split_unit};

const GROUPING: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// What is wrong with a cell: the cause and the remedy.
pub type Misspelt = (String, String);

pub struct Spelling {
    /// The decimal mark; `None` if nothing decides.
    decimal: Option<char>,
    dates: DateForm,
    /// Whether every time is known to be a date, even one that looks like a number.
    are_dates: bool,
}

/// The only value that all of `shown` agree on; `Some(None)` if they differ.
fn agreed<T: PartialEq>(mut shown: impl Iterator<Item = T>) -> Option<Option<T>> {
    let first = shown.next()?;
    Some(shown.all(|other| other == first).then_some(first))
}

fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// The number with a decimal point and no grouping, if it is well formed with this decimal mark.
pub fn plain(number: &str, decimal: char) -> Option<String> {
    let (whole, fraction) =
        number.split_once(decimal).map_or((number, None), |(whole, rest)| (whole, Some(rest)));
    let mut groups =
        whole.split(|character| character == other_mark(decimal) || GROUPING.contains(&character));
    let first = groups.next()?;
    let rest: Vec<_> = groups.collect();
    let leads =
        matches!(first.trim_start_matches(['+', '-']).as_bytes(), [b'1'..=b'9', more @ ..] if more.len() < 3);
    if rest.iter().any(|group| !leads || group.len() != 3 || group.parse::<u16>().is_err()) {
        return None;
    }
    let text = format!(
        "{first}{}{}",
        rest.concat(),
        fraction.map(|digits| format!(".{digits}")).unwrap_or_default()
    );
    (Decimal::parse(&text).err() != Some(QuantityError::NotANumber)).then_some(text)
}

fn mark_shown_by(cell: &str) -> Option<char> {
    match ['.', ','].map(|mark| plain(split_unit(cell).0, mark).map(|_| mark)) {
        [Some(mark), None] | [None, Some(mark)] => Some(mark),
        _ => None,
    }
}

/// The decimal mark that all those of `cells` agree on which can be read in only one way.
pub fn decimal_shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Option<char> {
    agreed(cells.filter(|cell| cell.contains(['.', ','])).filter_map(mark_shown_by)).flatten()
}

impl Spelling {
    /// The spelling that `cells` show, which are all of a table's that hold numbers or dates.
    pub fn of<'a>(
        cells: impl Iterator<Item = &'a str> + Clone,
        separator: Separator,
        options: &ReadOptions,
    ) -> Self {
        let marked = cells.clone().filter(|cell| cell.contains(['.', ',']));
        let has_commas =
            marked.clone().any(|cell| cell.contains(',') && plain(split_unit(cell).0, ',').is_some());
        // Semicolons are what spreadsheets write where the comma is the decimal mark.
        let usual = (separator != Separator::Byte(b';') && !has_commas).then_some('.');
        let dated = cells.filter(|cell| cell.contains(['/', '-', ':']));
        let shown = || DateForm::Usual(agreed(dated.filter_map(order_shown_by)).flatten());
        Self {
            decimal: options.decimal.or_else(|| agreed(marked.filter_map(mark_shown_by)).unwrap_or(usual)),
            dates: options.dates.clone().unwrap_or_else(shown),
            are_dates: options.dates.as_ref().is_some_and(|form| !matches!(form, DateForm::Usual(_))),
        }
    }

    /// The same, where a heading has named the form of the dates. Only the user's word counts for more.
    pub fn with_dates(self, named: Option<DateForm>, options: &ReadOptions) -> Self {
        match named {
            None => self,
            Some(dates) if options.dates.is_none() && dates != DateForm::Usual(None) => {
                Self { dates, are_dates: true, ..self }
            }
            Some(_) => Self { are_dates: true, ..self },
        }
    }

    /// A cell's number, and the factor of its own unit if it has one of `units`.
    pub fn number(&self, cell: &str, units: &[(&str, u64)]) -> Result<(Decimal, Option<u64>), Misspelt> {
        let (number, unit) = split_unit(cell);
        let readings = self
            .decimal
            .map_or_else(|| ['.', ','].map(|mark| plain(number, mark)), |mark| [plain(number, mark), None]);
        let text = match readings {
            [Some(one), Some(other)] if one != other => {
                let cause =
                    format!("`{}` may be {one} or {other}, and nothing in the file decides", excerpt(cell));
                return Err((cause, ReadOptions::hint("decimal", "point or --decimal comma")));
            }
            [one, other] => one.or(other).unwrap_or_default(),
        };
        let (number, factor) =
            Decimal::parse_with_unit(&format!("{text} {unit}"), units).map_err(|error| bad(cell, &error))?;
        Ok((number, (!unit.is_empty()).then_some(factor)))
    }

    /// Reads a length of time: a number of units of `unit_ns`, one with a unit of its own, or `H:MM:SS`.
    pub fn span(&self, cell: &str, unit_ns: u64) -> Result<Time, Misspelt> {
        if let Some(time) = parse_clock(cell).filter(|_| cell.matches(':').count() == 2) {
            return Ok(time);
        }
        let (number, own_unit) = self.number(cell, TIME_UNITS)?;
        Time::scaled(number, own_unit.unwrap_or(unit_ns)).map_err(|error| bad(cell, &error))
    }

    /// Reads a span, or a date as the time since 1970, and says whether it was a date.
    pub fn moment(&self, cell: &str, unit_ns: u64) -> Result<(Time, bool), Misspelt> {
        let as_span = match self.span(cell, unit_ns) {
            Ok(time) if !self.are_dates => return Ok((time, false)),
            as_span => as_span.err().filter(|_| !self.are_dates),
        };
        let is_number = plain(split_unit(cell).0, '.').or(plain(split_unit(cell).0, ',')).is_some();
        match self.dates.parse(cell) {
            Ok(time) => Ok((time, true)),
            Err(DateError::Ambiguous) => {
                let cause = format!(
                    "`{}` may have the day or the month first, and nothing in the file decides",
                    excerpt(cell)
                );
                Err((cause, ReadOptions::hint("dates", "dmy or --dates mdy")))
            }
            Err(DateError::Invalid) => Err(as_span.filter(|_| is_number).unwrap_or_else(|| {
                let remedy = format!(
                    "write seconds, or a date such as 2031-05-04 12:00:00 with a four-digit year; or {}",
                    ReadOptions::hint("dates", r#""%d/%m/%y %H:%M:%S", or another pattern,"#)
                );
                let what = if self.are_dates {
                    "not a date of the form that is named"
                } else {
                    "neither a time nor a date"
                };
                (format!("`{}` is {what}", excerpt(cell)), remedy)
            })),
        }
    }

    /// Reads a start and an end of the same kind, and says whether they were dates.
    pub fn window(&self, cells: [&str; 2], units_ns: [u64; 2]) -> Result<([Time; 2], bool), Misspelt> {
        match (self.moment(cells[0], units_ns[0])?, self.moment(cells[1], units_ns[1])?) {
            ((start, dated), (end, also)) if dated == also => Ok(([start, end], dated)),
            _ => Err(mixed_times()),
        }
    }
}

pub fn mixed_times() -> Misspelt {
    ("dates and plain times are mixed".into(), "use one or the other throughout".into())
}

pub fn bad(cell: &str, error: &QuantityError) -> Misspelt {
    (format!("`{}` {error}", excerpt(cell)), "write a number, 0 or more".into())
}
