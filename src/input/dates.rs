//! The usual spellings of a date and time. With no zone, it is UTC.

use chrono::{Month, NaiveDate};

use crate::units::Time;

/// How to read `04/05/2031`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

#[derive(Debug, PartialEq, Eq)]
pub enum DateError {
    Invalid,
    /// The text is a date either way round, and not the same one.
    Ambiguous,
}

/// Reads a date as the time since 1970.
pub fn parse_date(text: &str, order: Option<DateOrder>) -> Result<Time, DateError> {
    let read = |order| read(&text.to_lowercase(), order);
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
        ] {
            assert_eq!(parse_date(text, None), Ok(MOMENT), "{text}");
        }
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
