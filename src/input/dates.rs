//! The usual spellings of a date and time. With no zone, it is UTC.

use chrono::format::{Parsed, StrftimeItems};
use chrono::{Month, NaiveDate, Weekday};

use crate::units::{Decimal, Time};

/// The Julian date and the modified Julian date of 1970-01-01, in half days.
const HALF_DAYS_TO_1970: [u128; 2] = [4_881_175, 81_174];

/// How to read `04/05/2031`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// How the user or a heading says that dates are written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DateForm {
    /// Any usual spelling, with the order of day and month if that is known.
    Usual(Option<DateOrder>),
    Julian,
    ModifiedJulian,
    /// As for `strptime`.
    Pattern(String),
}

impl DateForm {
    pub const CHOICES: &str = "dmy, mdy, jd, mjd, or a pattern such as %d/%m/%y %H:%M";

    pub fn named(name: &str) -> Option<Self> {
        Some(match &*name.to_lowercase() {
            "dmy" => Self::Usual(Some(DateOrder::DayFirst)),
            "mdy" => Self::Usual(Some(DateOrder::MonthFirst)),
            "jd" => Self::Julian,
            "mjd" => Self::ModifiedJulian,
            _ if name.contains('%') && StrftimeItems::new(name).parse().is_ok() => {
                Self::Pattern(name.to_owned())
            }
            _ => return None,
        })
    }

    pub fn parse(&self, text: &str) -> Result<Time, DateError> {
        match self {
            Self::Usual(order) => return parse_date(text, *order),
            Self::Julian => of_day_number(text, HALF_DAYS_TO_1970[0]),
            Self::ModifiedJulian => of_day_number(text, HALF_DAYS_TO_1970[1]),
            Self::Pattern(pattern) => by_pattern(text, pattern),
        }
        .filter(|&time| time <= Time::LIMIT)
        .ok_or(DateError::Invalid)
    }
}

/// A Unix time as a date that can be read back, to the second.
pub fn written(unix_s: f64) -> String {
    format!("{:?}Z", chrono::DateTime::from_timestamp(unix_s as i64, 0).unwrap_or_default().naive_utc())
}

/// A day number's time, to the millisecond, which is about as fine as tools print them.
fn of_day_number(text: &str, half_days_to_1970: u128) -> Option<Time> {
    let milliseconds = u128::from(Decimal::parse(&text.replace(',', ".")).ok()?.times(86_400_000)?.value);
    Some(Time((milliseconds.checked_sub(half_days_to_1970 * 43_200_000)? * 1_000_000).try_into().ok()?))
}

fn by_pattern(text: &str, pattern: &str) -> Option<Time> {
    let mut parsed = Parsed::new();
    chrono::format::parse(&mut parsed, text, StrftimeItems::new(pattern)).ok()?;
    // The name of a zone is passed over, and so is safe only if it is that of UTC.
    if pattern.contains("%Z")
        && parsed.offset().is_none()
        && !["UTC", "GMT"].iter().any(|zone| text.split_whitespace().any(|it| it == *zone))
    {
        return None;
    }
    if parsed.hour_mod_12().is_none() && parsed.timestamp().is_none() {
        parsed.set_hour(0).and_then(|()| parsed.set_minute(0)).ok()?;
    }
    let offset_s = parsed.offset().unwrap_or(0);
    let local = parsed.to_naive_datetime_with_offset(offset_s).ok()?.and_utc();
    let seconds = Time::seconds((local.timestamp() - i64::from(offset_s)).try_into().ok()?);
    Some(seconds + Time(local.timestamp_subsec_nanos().into()))
}

#[derive(Debug, PartialEq, Eq)]
pub enum DateError {
    Invalid,
    /// The text is a date either way round, and not the same one.
    Ambiguous,
}

/// Reads a date as the time since 1970.
pub fn parse_date(text: &str, order: Option<DateOrder>) -> Result<Time, DateError> {
    let text = text.to_lowercase();
    let read = |order| read(&text, order).or_else(|| read(&in_usual_shape(&text)?, order));
    match order
        .map_or_else(|| [DateOrder::DayFirst, DateOrder::MonthFirst].map(read), |order| [read(order), None])
    {
        [Some(one), Some(other)] if one != other => Err(DateError::Ambiguous),
        [one, other] => one.or(other).ok_or(DateError::Invalid),
    }
}

/// The order of day and month, if this date can be read in only one.
pub fn order_shown_by(text: &str) -> Option<DateOrder> {
    match [DateOrder::DayFirst, DateOrder::MonthFirst]
        .map(|order| parse_date(text, Some(order)).ok().map(|_| order))
    {
        [Some(order), None] | [None, Some(order)] => Some(order),
        _ => None,
    }
}

fn read(text: &str, order: DateOrder) -> Option<Time> {
    let clock_start =
        text.find(':').map_or(text.len(), |colon| text[..colon].trim_end_matches(is_digit).len());
    let (date, clock) = text.split_at(clock_start);
    let day = calendar_day(date.trim_end_matches(|c: char| c.is_whitespace() || "t-,_".contains(c)), order)?;
    let (time_of_day, zone_s) = if clock.is_empty() { (Time::ZERO, 0) } else { time_and_zone(clock)? };
    let midnight = day.and_hms_opt(0, 0, 0)?.and_utc().timestamp() - zone_s;
    Some(Time::seconds(midnight.try_into().ok()?) + time_of_day).filter(|&time| time <= Time::LIMIT)
}

/// Rewrites a date by its fields, whatever parts them: without a weekday or an ordinal's ending, with the
/// digits of `20310504T120000` split up, and with a year that follows the clock put first.
fn in_usual_shape(text: &str) -> Option<String> {
    let kind = |it: char| (it.is_ascii_digit(), it.is_alphabetic());
    let characters = Vec::from_iter(text.char_indices());
    let runs = characters.chunk_by(|a, b| kind(a.1) == kind(b.1)).filter(|run| run[0].1.is_alphanumeric());
    let runs = runs.map(|run| (run[0].0, &text[run[0].0..][..run.iter().map(|it| it.1.len_utf8()).sum()]));
    let is_noise = |word: &str| {
        ["t", "st", "nd", "rd", "th", "at", "of"].contains(&word) || word.parse::<Weekday>().is_ok()
    };
    let mut fields = Vec::new();
    for (start, run) in runs.filter(|(_, run)| !is_noise(run)) {
        let widths: &[usize] = match (run.starts_with(is_digit), fields.len(), run.len()) {
            (true, 0, 8) => &[4, 2, 2],
            (true, 0, 14) => &[4, 2, 2, 2, 2, 2],
            (true, 2 | 3, 6) => &[2, 2, 2],
            (true, 3, 4) if text[..start].ends_with('t') => &[2, 2],
            _ => &[run.len()],
        };
        widths.iter().fold(0, |from, width| {
            fields.push((start + from + width, &run[from..from + width]));
            from + width
        });
    }
    let is_year = |field: &str| field.len() == 4 && field.starts_with(is_digit);
    let mut end = text.len();
    // As C's ctime writes it.
    if let [(_, month), _, _, _, _, .., (year_end, year)] = fields[..]
        && !month.starts_with(is_digit)
        && is_year(year)
        && !is_year(fields[2].1)
    {
        end = year_end - year.len();
        fields.rotate_right(1);
    }
    let is_ordinal_day = fields.iter().take(2).any(|(_, it)| it.len() == 3 && it.starts_with(is_digit));
    let (date, rest) = fields.split_at_checked(if is_ordinal_day { 2 } else { 3 })?;
    let mut date = Vec::from_iter(date.iter().map(|field| field.1));
    if is_ordinal_day && is_year(date[1]) {
        date.swap(0, 1);
    }
    // The fields of a clock have one mark between them, which tells them from a zone or a fraction.
    let mark_before =
        |position: usize| text.get(rest[position - 1].0..rest[position].0 - rest[position].1.len());
    let is_of_clock = |&position: &usize| {
        let field = rest[position].1;
        field.starts_with(is_digit)
            && match position {
                0 => field.len() <= 2,
                _ => {
                    field.len() == 2
                        && mark_before(position) == mark_before(1)
                        && mark_before(1).is_some_and(|it| it.len() <= 1 && it != "+")
                }
            }
    };
    let clock = Vec::from_iter((0..rest.len().min(3)).take_while(is_of_clock).map(|position| rest[position]));
    let tail = match (&clock[..], rest) {
        ([], []) => "",
        ([_, .., last], _) => text.get(last.0..end)?.trim_end(),
        _ => return None,
    };
    let mark = if text.trim_start_matches(is_digit).starts_with('.') { "." } else { "/" };
    Some(format!("{} {}{tail}", date.join(mark), Vec::from_iter(clock.iter().map(|field| field.1)).join(":")))
}

fn is_digit(character: char) -> bool {
    character.is_ascii_digit()
}

fn calendar_day(text: &str, order: DateOrder) -> Option<NaiveDate> {
    let parts: Vec<_> = text
        .split(|c: char| c.is_whitespace() || "-/.,".contains(c))
        .filter(|part| !part.is_empty())
        .collect();
    let year = |part: &str| part.parse().ok().filter(|_| part.len() == 4);
    let name = |number: u8| Month::try_from(number).map_or("", |month| month.name());
    let begins =
        |name: &str, part: &str| name.get(..part.len()).is_some_and(|it| it.eq_ignore_ascii_case(part));
    let named = |part: &str| (1..=12).find(|&number| part.len() >= 3 && begins(name(number), part));
    let month = |part: &str| named(part).map(u32::from).or(part.parse().ok());
    let (y, m, d) = match parts[..] {
        [y, ordinal] if ordinal.len() == 3 => return NaiveDate::from_yo_opt(year(y)?, ordinal.parse().ok()?),
        [y, m, d] if year(y).is_some() => (y, m, d),
        [m, d, y] if named(m).is_some() => (y, m, d),
        // No country puts the month first when it writes dots.
        [d, m, y] if named(m).is_some() || text.contains('.') || order == DateOrder::DayFirst => (y, m, d),
        [m, d, y] => (y, m, d),
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year(y)?, month(m)?, d.parse().ok()?)
}

/// Reads `H:MM`, or `H:MM:SS` with any fraction. The hours have no limit.
pub fn parse_clock(text: &str) -> Option<Time> {
    let mut parts = text.split(':');
    let (hours, minutes) =
        (parts.next()?.parse::<u32>().ok()?, parts.next()?.parse::<u8>().ok().filter(|&m| m < 60)?);
    let seconds = parts.next().unwrap_or("0").replace(',', ".");
    let is_plain = parts.next().is_none() && seconds.chars().all(|c| is_digit(c) || c == '.');
    let seconds = Time::parse(&seconds).ok().filter(|&seconds| is_plain && seconds < Time::seconds(61))?;
    Some(Time::seconds(u64::from(hours) * 3_600 + u64::from(minutes) * 60) + seconds)
        .filter(|&time| time <= Time::LIMIT)
}

fn time_and_zone(text: &str) -> Option<(Time, i64)> {
    let (clock, rest) =
        text.split_at(text.find(|c: char| !is_digit(c) && !":.,".contains(c)).unwrap_or(text.len()));
    let (noon, mut time, mut rest) = (Time::seconds(43_200), parse_clock(clock)?, rest.trim());
    for (half, start) in [("am", Time::ZERO), ("pm", noon)] {
        if let Some(after) = rest.strip_prefix(half).filter(|_| time < noon + Time::seconds(3_600)) {
            (time, rest) = (start + Time(time.0 % noon.0), after.trim());
        }
    }
    let offset = ["utcg", "utc", "gmt", "z"].iter().find_map(|name| rest.strip_prefix(name)).unwrap_or(rest);
    let zone_s = match offset.split_at_checked(1).map(|(sign, digits)| (sign, digits.replace(':', ""))) {
        None if offset.is_empty() => 0,
        Some((sign @ ("+" | "-"), digits)) if digits.len() <= 4 => {
            let number = i64::from(digits.parse::<u16>().ok()?);
            let minutes = if digits.len() <= 2 { number * 60 } else { number / 100 * 60 + number % 100 };
            if sign == "+" { minutes * 60 } else { -minutes * 60 }
        }
        _ => return None,
    };
    (time <= noon + noon).then_some((time, zone_s))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2031-05-24 13:00:00 UTC: 22,423 days and 13 hours after 1970.
    const MOMENT: Time = Time::seconds(22_423 * 86_400 + 13 * 3_600);

    #[test]
    fn reads_the_usual_spellings() {
        for text in [
            "2031-05-24T13:00:00Z",
            "2031-05-24 13:00",
            "2031/05/24-13:00:00",
            "2031-144T13:00:00.000",
            "2031-05-24T18:30:00+05:30",
            "2031-05-24 08:00:00 -0500",
            "24 May 2031 13:00:00.000 UTCG",
            "24-MAY-2031 13:00",
            "May 24, 2031 1:00 PM",
            "24.05.2031 13:00:00,0",
            "24/05/2031 13:00",
            "5/24/2031 1:00:00 pm",
            "2031:05:24:13:00:00.000",
            "2031:144:13:00:00",
            "2031-144/13:00:00",
            "144/2031 13:00:00",
            "20310524T130000Z",
            "20310524130000",
            "2031-05-24_13-00-00",
            "24May2031 13:00",
            "Saturday, May 24th, 2031 at 1:00 PM",
            "Sat May 24 13:00:00 2031",
            "Sat May 24 13:00:00 UTC 2031",
            "Sat, 24 May 2031 15:00:00 +0200",
        ] {
            assert_eq!(parse_date(text, None), Ok(MOMENT), "{text}");
        }
    }

    #[test]
    fn reads_the_forms_that_the_user_names() {
        // Noon of that day is the Julian date 2,440,587.5 + 22,423.5.
        let noon = Ok(MOMENT - Time::seconds(3_600));
        for (form, text) in [
            ("jd", "2463011.0"),
            ("MJD", "63010.5"),
            ("%d/%m/%y %Hh%M", "24/05/31 12h00"),
            ("%F %R%z", "2031-05-24 14:00+0200"),
        ] {
            assert_eq!(DateForm::named(form).unwrap().parse(text), noon, "{form}");
        }
        assert_eq!(
            (DateForm::named("ymd"), DateForm::Julian.parse("63010.5")),
            (None, Err(DateError::Invalid))
        );
    }

    #[test]
    fn never_guesses() {
        assert_eq!(parse_date("04/05/2031", None), Err(DateError::Ambiguous));
        assert_eq!(parse_date("04/05/2031", Some(DateOrder::DayFirst)), parse_date("2031-05-04", None));
        for text in [
            "2031-02-30",
            "24/05/31",
            "2031-05-24 13:00 EST",
            "2031-05-24 25:00",
            "13:00",
            "1e9",
            "1960-01-01",
        ] {
            assert_eq!(parse_date(text, None), Err(DateError::Invalid), "{text}");
        }
    }
}
