//! Numbers, times and the user's text, as people read them.

use crate::units::Time;
pub use crate::units::grouped;

/// The moment from which times are given by the clock.
pub const HOUR: Time = Time::seconds(3_600);
/// Okabe and Ito's colours, which stay apart for colour-blind readers. Their yellow is too pale.
pub const COLOURS: [[u8; 3]; 7] = [
    [0x00, 0x72, 0xB2],
    [0xD5, 0x5E, 0x00],
    [0x00, 0x9E, 0x73],
    [0xCC, 0x79, 0xA7],
    [0xE6, 0x9F, 0x00],
    [0x56, 0xB4, 0xE9],
    [0x33, 0x33, 0x33],
];

/// A value as text, or nothing if it is missing.
pub fn or_blank(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

/// JSON for a terminal. The control characters that JSON allows as they are get JSON's own escapes.
pub fn printable_json(value: &serde_json::Value) -> String {
    let escape = |character: char| match character {
        '\u{7f}'..='\u{9f}' => format!("\\u{:04x}", u32::from(character)),
        _ => character.to_string(),
    };
    format!("{value:#}\n").chars().map(escape).collect()
}

/// A count such as `38140 bundles`. The terminal's counts are plain digits, since scripts pick them out.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A count with commas, as in `38,140 bundles`.
pub fn grouped_count(count: u64, noun: &str) -> String {
    counted(count, noun).replacen(&count.to_string(), &grouped(count), 1)
}

/// A number to `digits` significant digits or to the nearest whole one, with no trailing zeros.
pub fn rounded(number: f64, digits: i32) -> String {
    let decimals = (f64::from(digits - 1) - number.abs().log10().floor()).clamp(0.0, 12.0) as usize;
    let text = format!("{:.decimals$}", number + 0.0);
    if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

/// An amount of memory such as `512 bytes`, `256 KiB` or `1.5 GiB`.
pub fn bytes(count: u64) -> String {
    match count.max(1).ilog2() / 10 {
        0 => counted(count, "byte"),
        power => {
            let power = power.min(3);
            format!(
                "{} {}",
                rounded(count as f64 / f64::from(1 << (10 * power)), 3),
                ["KiB", "MiB", "GiB"][power as usize - 1]
            )
        }
    }
}

/// `mean ± reach`, both to the second digit of `reach`, so that the mean as shown is within its interval.
pub fn plus_or_minus(mean: f64, reach: f64) -> String {
    let decimals = (1.0 - reach.log10().floor()).clamp(0.0, 12.0) as usize;
    format!("{mean:.decimals$} ± {reach:.decimals$}")
}

/// A time by the clock: `13:11:09`, `13:11:09.25`, or `01:00:00 on day 2`.
pub fn clock(time: Time) -> String {
    let (days, seconds) = (time.whole_seconds() / 86_400, time.whole_seconds() % 86_400);
    let fraction = (time - Time::seconds(time.whole_seconds())).to_string();
    let day = if days == 0 { String::new() } else { format!(" on day {}", days + 1) };
    format!("{:02}:{:02}:{:02}{}{day}", seconds / 3_600, seconds / 60 % 60, seconds % 60, &fraction[1..])
}

/// A moment as `25 s`, or later `13:11:09 (47469 s)`: plans give seconds, and people think in hours.
pub fn moment(time: Time) -> String {
    if time < HOUR { format!("{time} s") } else { format!("{} ({time} s)", clock(time)) }
}

/// A length of time such as `8 s`, `2 min 5 s`, `1 h 18 min`, `3 d 4 h`, to the nearest of the smaller unit.
pub fn length(time: Time) -> String {
    // Spans end a nanosecond before a contact's edge.
    let time = if time.0 < 500_000 { time } else { Time(time.0.saturating_add(500) / 1_000 * 1_000) };
    let step = match time.whole_seconds() {
        ..120 => return format!("{time} s"),
        120..3_600 => 1,
        3_600..172_800 => 60,
        _ => 3_600,
    };
    let seconds = (time + Time(Time::seconds(step).0 / 2)).whole_seconds() / step * step;
    let ((large, large_unit), (small, small_unit)) = match seconds {
        ..3_600 => ((seconds / 60, "min"), (seconds % 60, "s")),
        3_600..172_800 => ((seconds / 3_600, "h"), (seconds / 60 % 60, "min")),
        _ => ((seconds / 86_400, "d"), (seconds / 3_600 % 24, "h")),
    };
    if small == 0 {
        format!("{large} {large_unit}")
    } else {
        format!("{large} {large_unit} {small} {small_unit}")
    }
}

/// A figure in seconds, to the microsecond; from two minutes on, as [`length`] gives it.
pub fn seconds(seconds: f64) -> String {
    length(Time::of_secs_f64((seconds * 1e6).round() / 1e6))
}

/// A span as `10 to 40 s`, or `00:50:00 to 01:10:00` if it ends after the first hour.
pub fn span(start: Time, end: Time) -> String {
    if end < HOUR { format!("{start} to {end} s") } else { format!("{} to {}", clock(start), clock(end)) }
}

/// `text` with no character that XML forbids, and no longer than `most`.
pub fn drawable(text: &str, most: usize) -> String {
    let is_forbidden = |it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}');
    let characters = text.chars().map(|it| if is_forbidden(it) { char::REPLACEMENT_CHARACTER } else { it });
    if text.chars().count() > most {
        characters.take(most - 1).chain(['…']).collect()
    } else {
        characters.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_numbers_and_text() {
        assert_eq!([0u64, 999, 1000, 1_728_000].map(grouped), ["0", "999", "1,000", "1,728,000"]);
        let numbers = [0.0, 0.012_345_6, 100.0, 4669.855, 86_400.4];
        assert_eq!(numbers.map(|it| rounded(it, 4)), ["0", "0.01235", "100", "4670", "86400"]);
        let moments = [25, 47_469, 90_000].map(Time::seconds).map(moment);
        assert_eq!(moments, ["25 s", "13:11:09 (47469 s)", "01:00:00 on day 2 (90000 s)"]);
        assert_eq!(clock(Time(47_469_250_000_000)), "13:11:09.25");
        assert_eq!(span(Time::seconds(3_000), Time::seconds(4_200)), "00:50:00 to 01:10:00");
        assert_eq!([0.012_345_67, 4_669.9, 3_599.6].map(seconds), ["0.012346 s", "1 h 18 min", "1 h"]);
        let lengths = [8, 125, 4_680, 7_200, 273_600].map(Time::seconds).map(length);
        assert_eq!(lengths, ["8 s", "2 min 5 s", "1 h 18 min", "2 h", "3 d 4 h"]);
        assert_eq!(drawable("a\u{1b}bcd", 4), "a\u{fffd}b…");
    }
}
