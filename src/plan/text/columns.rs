//! What the heading of a table's column means.

use crate::input::dates::{DateForm, DateOrder};
use crate::input::excerpt;
use crate::units::Time;

pub const CSV_HEADER: &str = "from,to,start_s,end_s,rate_bps,owlt_s";

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr, strum::VariantNames)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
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

/// The words that give a heading its role, if all its other words only say what kind of thing it is about.
const TELLING_WORDS: [(ColumnRole, &str); 7] = [
    (ColumnRole::From, "from source src sender tx orig origin originator transmitter sending transmitting"),
    (ColumnRole::To, "to dest destination dst receiver rx sink recipient receiving"),
    (ColumnRole::Start, "start starts begin begins aos rise open opens acquisition from since first"),
    (ColumnRole::End, "end ends stop stops los set finish close closes until to till last"),
    (ColumnRole::Duration, "duration dur length"),
    (ColumnRole::Rate, "rate bitrate bandwidth bw throughput"),
    (ColumnRole::Owlt, "owlt delay latency light lighttime"),
];
const ABOUT_NODES: &str = "node name id eid no nr number num label host";
const ABOUT_TIMES: &str = "t time times ts timestamp datetime epoch contact pass access window link visibility event \
    of at data one way propagation prop unix iso";

const SECOND: u64 = Time::SECOND.0;
const TIME_UNITS: [(&[&str], u64); 6] = [
    (&["us", "µs", "μs", "microseconds"], 1_000),
    (&["s", "sec", "secs", "seconds", "second", "epsec", "unix", "utc", "utcg", "gmt"], SECOND),
    (&["ms", "msec", "milliseconds"], 1_000_000),
    (&["min", "mins", "minutes", "epmin"], 60 * SECOND),
    (&["h", "hr", "hrs", "hours", "ephr"], 3_600 * SECOND),
    (&["d", "day", "days", "epday"], 86_400 * SECOND),
];

#[derive(Clone)]
pub enum Unit {
    Unstated,
    /// A known unit, in nanoseconds or in bits a second.
    Factor(u64),
    /// The cells are dates of this form.
    Dates(DateForm),
    /// A unit that cannot be used, with the reason.
    Unknown(String),
}

/// The role and the unit that a heading gives its column; `None` if it is about something else.
pub fn meaning(heading: &str) -> Option<(ColumnRole, Unit)> {
    let folded = fold(heading);
    let mut candidates = NAMES.iter().flat_map(|(role, names)| names.iter().map(move |name| (*role, name)));
    candidates.find_map(|(role, name)| {
        let unit = folded.strip_prefix(name)?;
        // A unit that is set apart as one must not be mistaken for another column's name.
        let is_bracketed = heading.split_once(['(', '[']).is_some_and(|(before, _)| fold(before) == *name);
        let may_be_bytes = role == ColumnRole::Rate && heading.contains("Bps");
        match unit_of(role, unit, heading) {
            Unit::Unknown(_) if role.is_node() || !(is_bracketed || may_be_bytes) => None,
            unit => Some((role, unit)),
        }
    })
}

/// What the folded `unit` of a heading means for a column with this role.
pub fn unit_of(role: ColumnRole, unit: &str, heading: &str) -> Unit {
    let known = match role {
        _ if unit.is_empty() => Some(Unit::Unstated),
        ColumnRole::From | ColumnRole::To => None,
        ColumnRole::Rate => rate_factor(unit, heading).map(Unit::Factor),
        _ => {
            let factor =
                TIME_UNITS.iter().find(|(names, _)| names.contains(&unit)).map(|&(_, it)| Unit::Factor(it));
            let is_moment = matches!(role, ColumnRole::Start | ColumnRole::End);
            factor.or_else(|| date_form(unit).filter(|_| is_moment).map(Unit::Dates))
        }
    };
    let fault = if role == ColumnRole::Rate && heading.contains("Bps") {
        "may be bits or bytes"
    } else {
        "is unknown"
    };
    known.unwrap_or_else(|| Unit::Unknown(format!("the unit of `{}` {fault}", excerpt(heading))))
}

/// The form of date that a heading's folded unit names, such as `YYYY:MM:DD`, `ISO-YD` or `JDate`.
fn date_form(unit: &str) -> Option<DateForm> {
    let is_picture = unit.contains("yy") && unit.chars().all(|it| "ymdhstzfonj".contains(it));
    let is_named = unit.starts_with("iso")
        || unit.contains("greg")
        || ["lclg", "taig", "gpsg", "tdtg", "local"].contains(&unit);
    Some(match unit {
        "jd" | "jdate" | "jdutc" | "julian" | "juliandate" => DateForm::Julian,
        "mjd" | "modjdate" | "mjdutc" => DateForm::ModifiedJulian,
        _ if is_picture && unit.starts_with("ddm") => DateForm::Usual(Some(DateOrder::DayFirst)),
        _ if is_picture && unit.starts_with("mmd") => DateForm::Usual(Some(DateOrder::MonthFirst)),
        _ if is_picture || is_named => DateForm::Usual(None),
        _ => return None,
    })
}

/// A heading's words in lower case, split at marks, at capitals and at digits.
pub fn words_of(heading: &str) -> Vec<String> {
    let characters = Vec::from_iter(heading.chars());
    let is_one_word = |a: &char, b: &char| {
        (a.is_alphabetic(), a.is_numeric()) == (b.is_alphabetic(), b.is_numeric())
            && !(a.is_lowercase() && b.is_uppercase())
    };
    let words = characters.chunk_by(is_one_word).filter(|word| word[0].is_alphanumeric());
    words.map(|word| String::from_iter(word).to_lowercase()).collect()
}

pub fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|it| it == word)
}

/// The role and the unit of a heading that has one telling word, such as `tstart`, `AOS time [s]` or `orig_id`.
fn meaning_by_rule(heading: &str) -> Option<(ColumnRole, Unit)> {
    let (name, bracketed) = heading.split_once(['(', '[']).unwrap_or((heading, ""));
    let words = words_of(name);
    let fits = |&(role, telling): &(ColumnRole, &str)| {
        let about = if role.is_node() { ABOUT_NODES } else { ABOUT_TIMES };
        let is_glued = |word: &str| {
            let parts = (1..word.len()).filter_map(|at| word.split_at_checked(at));
            parts.flat_map(|(a, b)| [(a, b), (b, a)]).any(|(a, b)| is_among(a, telling) && is_among(b, about))
        };
        let position = words.iter().position(|word| is_among(word, telling) || is_glued(word))?;
        let others = Vec::from_iter(
            words[position + 1..].iter().map(String::as_str).filter(|it| !is_among(it, about)),
        );
        // Such words are about a time only beside another that says so.
        let is_vague = is_among(&words[position], "from to first last light length") && words.len() == 1;
        if !words[..position].iter().all(|word| is_among(word, about)) || (is_vague && !role.is_node()) {
            return None;
        }
        match unit_of(role, &(others.concat() + &fold(bracketed)), heading) {
            Unit::Unknown(_) => None,
            unit => Some((role, unit)),
        }
    };
    TELLING_WORDS.iter().find_map(fits)
}

/// What each of a table's headings means. A role that no usual name has goes by rule, if just one heading fits it.
pub fn meanings(headings: &[String]) -> Vec<Option<(ColumnRole, Unit)>> {
    let mut found = Vec::from_iter(headings.iter().map(|heading| meaning(heading)));
    let by_rule =
        |(heading, usual): (&String, &Option<_>)| usual.is_none().then(|| meaning_by_rule(heading)).flatten();
    let guesses = Vec::from_iter(headings.iter().zip(&found).map(by_rule));
    let roles = Vec::from_iter(found.iter().chain(&guesses).flatten().map(|(role, _)| *role));
    for (position, guess) in guesses.into_iter().enumerate() {
        if let Some(guess) =
            guess.filter(|(role, _)| roles.iter().filter(|&other| other == role).count() == 1)
        {
            found[position] = Some(guess);
        }
    }
    let is_local = |wanted| {
        let position = found.iter().position(|it| it.as_ref().is_some_and(|it| it.0 == wanted))?;
        Some((
            position,
            words_of(&headings[position]).iter().any(|word| is_among(word, "local lclg taig gpsg tdtg")),
        ))
    };
    if let Some(((_, start), (position, end))) = is_local(ColumnRole::Start).zip(is_local(ColumnRole::End))
        && start != end
    {
        found[position] =
            Some((ColumnRole::End, Unit::Unknown("the start and the end are by different clocks".into())));
    }
    found
}

/// The form of date that any of these columns names.
pub fn dates_named_by(meanings: &[Option<(ColumnRole, Unit)>]) -> Option<DateForm> {
    meanings
        .iter()
        .flatten()
        .find_map(|(_, unit)| if let Unit::Dates(form) = unit { Some(form.clone()) } else { None })
}

/// Why the forms of date that these headings name cannot be followed, if they cannot.
pub fn doubt_about_dates(headings: &[String], meanings: &[Option<(ColumnRole, Unit)>]) -> Option<String> {
    let named = Vec::from_iter(headings.iter().zip(meanings).filter_map(|(heading, meant)| match meant {
        Some((_, Unit::Dates(form))) => Some((heading, form)),
        _ => None,
    }));
    let day_before_month = named.iter().find(|(heading, _)| fold(heading).contains("yyddmm"));
    let unusual =
        day_before_month.map(|it| format!("`{}` has the day between the year and the month", excerpt(it.0)));
    unusual.or_else(|| {
        let one = named.first()?;
        let other = named.iter().find(|other| other.1 != one.1)?;
        Some(format!("`{}` and `{}` have different forms of date", excerpt(one.0), excerpt(other.0)))
    })
}

/// The first word of `text` that names a unit of time other than seconds.
pub fn other_unit_in(text: &str) -> Option<String> {
    let is_unit =
        |word: &String| TIME_UNITS.iter().any(|(names, ns)| *ns != SECOND && names.contains(&&**word));
    words_of(text).into_iter().find(|word| word.len() > 1 && word != "us" && is_unit(word))
}

pub fn is_link_type(heading: &str) -> bool {
    heading.split('#').next().is_some_and(|name| fold(name) == "linktype")
}

pub fn fold(text: &str) -> String {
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
        let (role, _) =
            meaning(heading).or_else(|| meaning_by_rule(heading)).filter(|(role, _)| !role.is_node())?;
        let (_, names) = NAMES.iter().find(|(known, _)| *known == role)?;
        Some(meaning(&format!("{} ({unit})", names[0]))?.1).filter(|_| !unit.is_empty())
    };
    let has_figure = |(heading, cell): (&String, &str)| {
        meaning(heading).or_else(|| meaning_by_rule(heading)).is_some() && cell.contains(char::is_numeric)
    };
    if cells().any(has_figure)
        || !cells().any(|(heading, unit)| matches!(in_unit(heading, unit), Some(Unit::Factor(_))))
    {
        return None;
    }
    let joined = cells().map(|(heading, unit)| {
        match (meaning(heading).or_else(|| meaning_by_rule(heading)), in_unit(heading, unit)) {
            (Some((_, Unit::Unstated)), Some(_)) => Ok(format!("{heading} ({unit})")),
            (Some((_, Unit::Factor(own))), Some(Unit::Factor(given))) if own != given => Err(format!(
                "the column `{}` has another unit, `{}`, below it",
                excerpt(heading),
                excerpt(unit)
            )),
            _ => Ok(heading.clone()),
        }
    });
    Some(joined.chain(headings.iter().skip(row.len()).cloned().map(Ok)).collect())
}
