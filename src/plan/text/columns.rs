//! What the heading of a table's column means.

use crate::input::excerpt;
use crate::units::Time;

pub const CSV_HEADER: &str = "from,to,start_s,end_s,rate_bps,owlt_s";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnRole {
    From,
    To,
    Start,
    End,
    Duration,
    Rate,
    Owlt,
}

impl ColumnRole {
    pub fn is_node(self) -> bool {
        matches!(self, Self::From | Self::To)
    }
}

/// The headings of each role, in lower case with no spaces; a longer one before any that it starts with.
const NAMES: [(ColumnRole, &[&str]); 7] = [
    (ColumnRole::From, &["fromnode", "sourcenode", "from", "source", "src", "sender", "tx"]),
    (ColumnRole::To, &["tonode", "destinationnode", "to", "destination", "dest", "dst", "receiver", "rx"]),
    (ColumnRole::Start, &["starttime", "contactstart", "start", "begin", "aos"]),
    (ColumnRole::End, &["endtime", "stoptime", "contactend", "contactstop", "end", "stop", "los"]),
    (ColumnRole::Duration, &["contactduration", "duration"]),
    (ColumnRole::Rate, &["datarate", "bitrate", "rate", "bandwidth"]),
    (ColumnRole::Owlt, &["onewaylighttime", "lighttime", "owlt", "delay"]),
];

const SECOND: u64 = Time::SECOND.0;
const TIME_UNITS: [(&[&str], u64); 6] = [
    (&["us", "µs", "μs", "microseconds"], 1_000),
    (&["s", "sec", "secs", "seconds", "epsec", "utc", "utcg", "gmt"], SECOND),
    (&["ms", "msec", "milliseconds"], 1_000_000),
    (&["min", "minutes"], 60 * SECOND),
    (&["h", "hr", "hours"], 3_600 * SECOND),
    (&["d", "days"], 86_400 * SECOND),
];

pub enum Unit {
    Unstated,
    /// A known unit, in nanoseconds or in bits a second.
    Factor(u64),
    /// A unit that cannot be used, with the reason.
    Unknown(String),
}

/// The role and the unit that a heading gives its column; `None` if it is about something else.
pub fn meaning(heading: &str) -> Option<(ColumnRole, Unit)> {
    let folded = fold(heading);
    let mut candidates = NAMES.iter().flat_map(|(role, names)| names.iter().map(move |name| (*role, name)));
    candidates.find_map(|(role, name)| {
        let unit = folded.strip_prefix(name)?;
        let factor = match role {
            _ if unit.is_empty() => return Some((role, Unit::Unstated)),
            ColumnRole::From | ColumnRole::To => return None,
            ColumnRole::Rate => rate_factor(unit, heading),
            _ => TIME_UNITS.iter().find(|(names, _)| names.contains(&unit)).map(|&(_, factor)| factor),
        };
        // A unit that is set apart as one must not be mistaken for another column's name.
        let is_bracketed = heading.split_once(['(', '[']).is_some_and(|(before, _)| fold(before) == *name);
        let may_be_bytes = role == ColumnRole::Rate && heading.contains("Bps");
        let fault = if may_be_bytes { "may be bits or bytes" } else { "is unknown" };
        let unknown = || Unit::Unknown(format!("the unit of `{}` {fault}", excerpt(heading)));
        factor.map(Unit::Factor).or((is_bracketed || may_be_bytes).then(unknown)).map(|unit| (role, unit))
    })
}

pub fn is_link_type(heading: &str) -> bool {
    heading.split('#').next().is_some_and(|name| fold(name) == "linktype")
}

fn fold(text: &str) -> String {
    text.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn rate_factor(unit: &str, heading: &str) -> Option<u64> {
    let prefixed = [("k", 1_000), ("m", 1_000_000), ("g", 1_000_000_000), ("", 1)];
    let (rest, prefix) =
        prefixed.into_iter().find_map(|(letter, factor)| Some((unit.strip_prefix(letter)?, factor)))?;
    let bits = match rest {
        // Only where every word has its capital is the B no sign of bytes.
        "bps"
            if heading.contains("Bps")
                && (heading.contains(['(', '['])
                    || heading.starts_with(char::is_lowercase)
                    || prefix > 1) =>
        {
            return None;
        }
        "bps" | "bits" | "bitss" | "bitspersec" | "bitspersecond" => 1,
        "bytes" | "bytess" | "bytespersec" | "bytespersecond" => 8,
        "bs" if heading.contains("B/s") => 8,
        "bs" if heading.contains("b/s") => 1,
        _ => return None,
    };
    Some(prefix * bits)
}

/// The headings with the units that a second row gives them, if `row` is such a row. An error is its
/// cause.
pub fn with_units(headings: &[String], row: &[String]) -> Option<Result<Vec<String>, String>> {
    let cells =
        || headings.iter().zip(row.iter().map(|cell| cell.trim_matches(['(', ')', '[', ']', '-', '–', ' '])));
    let in_unit = |heading: &str, unit: &str| {
        let (role, _) = meaning(heading).filter(|(role, _)| !role.is_node())?;
        let (_, names) = NAMES.iter().find(|(known, _)| *known == role)?;
        Some(meaning(&format!("{} ({unit})", names[0]))?.1).filter(|_| !unit.is_empty())
    };
    let has_figure =
        |(heading, cell): (&String, &str)| meaning(heading).is_some() && cell.contains(char::is_numeric);
    if cells().any(has_figure)
        || !cells().any(|(heading, unit)| matches!(in_unit(heading, unit), Some(Unit::Factor(_))))
    {
        return None;
    }
    let joined = cells().map(|(heading, unit)| match (meaning(heading), in_unit(heading, unit)) {
        (Some((_, Unit::Unstated)), Some(_)) => Ok(format!("{heading} ({unit})")),
        (Some((_, Unit::Factor(own))), Some(Unit::Factor(given))) if own != given => {
            Err(format!("the column `{}` has another unit, `{}`, below it", excerpt(heading), excerpt(unit)))
        }
        _ => Ok(heading.clone()),
    });
    Some(joined.chain(headings.iter().skip(row.len()).cloned().map(Ok)).collect())
}
