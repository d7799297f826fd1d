//! Tells a plan's format from its content.

use std::collections::HashMap;

use serde::de::IgnoredAny;

use super::{csv, gmat, hardy, one, orbitpy, stk, ud3tn};
use crate::input::{Problem, Source, json_problem, starts_with_comment};
use crate::plan::draft::{Entry, PlanDraft};
use crate::plan::text::columns::CSV_HEADER;
use crate::plan::text::words::{added, lines};
use crate::plan::{Format, ReadOptions};

pub enum Detected {
    One(Format),
    /// The file is valid for both ION and DtnSim, which may or may not read it alike.
    IonOrDtnSim {
        /// Whether the file's name, or a line that DtnSim has no use for, says ION.
        leans_to_ion: bool,
    },
}

pub fn detect(source: &Source) -> Result<Detected, Problem> {
    let text = source.text.trim_start();
    if ud3tn::recognises(text) {
        return Ok(Detected::One(Format::Ud3tn));
    }
    if after_comments(text).starts_with('{') || (text.starts_with('[') && !csv::recognises(text)) {
        return json_format(source).map(Detected::One);
    }
    if let Some(detected) = command_format(source)? {
        return Ok(detected);
    }
    let first_word = lines(text).next().map(|line| line[0].to_lowercase()).unwrap_or_default();
    Ok(Detected::One(match &*first_word {
        _ if orbitpy::recognises(text) => Format::OrbitPy,
        _ if hardy::recognises(text) => Format::Hardy,
        _ if csv::recognises(text) => Format::Csv,
        _ if one::recognises(text) => Format::One,
        _ if gmat::recognises(text) => Format::Gmat,
        _ if stk::recognises(text) => Format::Stk,
        "node" | "enode" => Format::ASabr,
        _ => {
            let hint = ReadOptions::hint("format", "NAME");
            let remedy = format!(
                "a table needs a header such as {CSV_HEADER}, or --columns; rows of node, node, start and end are the \
                 format `trace`; for that, or for the fault in another format, {hint}"
            );
            let unknown = "this is not a contact plan of any known format";
            return Err(source.problem(if text.is_empty() { "the file is empty" } else { unknown }, remedy));
        }
    }))
}

fn after_comments(mut text: &str) -> &str {
    while starts_with_comment(text) {
        let end = if text.starts_with("/*") { "*/" } else { "\n" };
        text = text.split_once(end).map_or("", |(_, rest)| rest.trim_start());
    }
    text
}

fn json_format(source: &Source) -> Result<Format, Problem> {
    // Only HDTN's plans get large enough for a second pass over the whole file to matter.
    let after_brace = source.text.trim_start()[1..].trim_start();
    if after_brace.starts_with("\"contacts\"") {
        return Ok(Format::Hdtn);
    }
    let remedy = "an HDTN plan is an object with `contacts`, and a TVG one with `vertices` and `edges`";
    let keys: HashMap<String, IgnoredAny> = serde_json::from_str(&source.text)
        .map_err(|error| json_problem(source, &error, "a JSON plan", remedy))?;
    Ok(if keys.contains_key("edges") { Format::Tvg } else { Format::Hdtn })
}

/// What the `a contact` lines of a file show.
#[derive(Default)]
struct Signs<'a> {
    contacts: usize,
    ranges: bool,
    ion: bool,
    /// Whether a command of `ionadmin` occurs that schedules nothing, and that DtnSim would pass over.
    administers_ion: bool,
    dtnsim: bool,
    pons: bool,
    sixth_values: Vec<&'a str>,
}

impl<'a> Signs<'a> {
    fn note(&mut self, line: &[&'a str]) {
        let is_bare = |time: &&str| {
            time.starts_with(|c: char| c.is_ascii_digit()) && *time != "0" && !time.contains('/')
        };
        let command = line[0].to_lowercase();
        self.ion |= command.starts_with('@')
            || matches!(&*command, "1" | "c" | "d" | "^" | "q" | "r")
            || line == ["s"];
        self.administers_ion |= matches!(&*command, "l" | "i" | "e" | "v" | "x" | "w" | "t")
            || (command == "m" && line.get(1).is_some_and(|noun| !noun.eq_ignore_ascii_case("horizon")));
        self.dtnsim |= added(line, "ocontact").or(added(line, "orange")).is_some();
        self.pons |= added(line, "fixed").is_some();
        self.ranges |= added(line, "range").is_some();
        if let Some(values) = added(line, "contact") {
            self.contacts += 1;
            self.pons |= values.len() == 8;
            self.sixth_values.extend(values.get(5));
            let times = &values[..values.len().min(2)];
            self.ion |= times == ["0", "0"] || times.iter().any(|time| *time == "-1" || time.contains('/'));
            self.dtnsim |= values.len() == 5 && times.iter().any(is_bare);
        }
    }
}

fn command_format(source: &Source) -> Result<Option<Detected>, Problem> {
    let mut signs = Signs::default();
    // Splitting each line of a large table into words would show.
    let adds = |line: &str| {
        line.trim_start().strip_prefix(['a', 'A']).is_some_and(|it| it.starts_with(char::is_whitespace))
    };
    if source.text.lines().any(adds) {
        lines(&source.text).for_each(|line| signs.note(&line));
    }
    if signs.contacts == 0 && !signs.pons && !signs.dtnsim {
        return Ok(None);
    }
    let is_rc = source.path.file_name().is_some_and(|name| {
        let name = name.to_string_lossy().to_lowercase();
        name.ends_with("rc") && !name.ends_with(".src")
    });
    let leans_to_ion = is_rc || signs.administers_ion;
    let format = match signs.sixth_values.first() {
        _ if signs.pons => Format::Pons,
        _ if source.text.contains("## begin") || (signs.ion && !signs.dtnsim) => Format::Ion,
        _ if signs.dtnsim && !signs.ion => Format::DtnSim,
        None => return Ok(Some(Detected::IonOrDtnSim { leans_to_ion })),
        Some(first) => by_sixth_value(&signs, leans_to_ion).ok_or_else(|| {
            let cause = "the sixth value may be a confidence (ion), a failure percentage (dtnsim) or a light time (pycgr), and nothing in the file decides";
            source.problem_at(source.offset_of(first), cause, ReadOptions::hint("format", "ion, dtnsim or pycgr"))
        })?,
    };
    Ok(Some(Detected::One(format)))
}

fn by_sixth_value(signs: &Signs, leans_to_ion: bool) -> Option<Format> {
    let values = || signs.sixth_values.iter().filter_map(|value| value.replace(',', ".").parse::<f64>().ok());
    let has_fraction = values().any(|value| value.fract() != 0.0);
    let may_be_pycgr = !has_fraction && !signs.ranges && signs.sixth_values.len() == signs.contacts;
    match values().any(|value| value > 1.0) {
        true => (!may_be_pycgr).then_some(Format::DtnSim),
        false => (has_fraction || leans_to_ion).then_some(Format::Ion),
    }
}

type Reading<'a> = (Format, PlanDraft<'a>);

/// DtnSim's reading, if ION's gives the same contacts.
pub fn agreement<'a>((_, ion): Reading<'a>, dtnsim: Reading<'a>) -> Result<Reading<'a>, Problem> {
    let (source, ours, theirs) = (ion.source, &ion.entries, &dtnsim.1.entries);
    let differs = |&position: &usize| ours.get(position) != theirs.get(position);
    let Some(position) = (0..ours.len().max(theirs.len())).find(differs) else { return Ok(dtnsim) };
    let (ours, theirs) = (ours.get(position), theirs.get(position));
    let offset = ours.into_iter().chain(theirs).map(|entry| entry.offset).min().unwrap_or(0);
    let line = offset..offset + source.text[offset..].find('\n').unwrap_or(source.text.len() - offset);
    let [ours, theirs] = [ours, theirs].map(|entry| entry.filter(|entry| entry.offset == offset));
    let why = match (ours, theirs, ion.warnings.cause_within(&line)) {
        (Some(ours), Some(theirs), _) if *ours == (Entry { owlt: ours.owlt, ..*theirs }) => {
            format!(
                "its light time is {} s by ION's rules for ranges and {} s by DtnSim's",
                ours.owlt, theirs.owlt
            )
        }
        (_, None, _) => "only ION takes this line for a contact".to_owned(),
        (.., Some(cause)) => format!("as ion, {cause}"),
        (None, ..) => "only DtnSim takes this line for a contact".to_owned(),
        _ => "they give it different times".to_owned(),
    };
    let cause =
        format!("ion and dtnsim read this contact differently, and nothing in the file decides: {why}");
    Err(source.problem_at(offset, cause, ReadOptions::hint("format", "ion or --format dtnsim")))
}
