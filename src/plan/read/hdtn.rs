//! HDTN's JSON plans. Values are read as they were meant, with a warning where HDTN reads them
//! differently.

use std::borrow::Cow;
use std::fmt;

use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::input::{Problem, Source, Warnings, excerpt, json_problem, nearest};
use crate::plan::Contact;
use crate::plan::draft::{Entry, Label, PlanDraft};
use crate::units::{Decimal, NodeId, QuantityError, Rate, Time};

const KEYS: [&str; 9] = [
    "contact",
    "source",
    "dest",
    "startTime",
    "endTime",
    "rateBitsPerSec",
    "rate",
    "owlt",
    "finalDestination",
];
const SHAPE: &str = r#"an HDTN plan looks like {"contacts": [{"source": 1, "dest": 2, "startTime": 0, "endTime": 60, "rateBitsPerSec": 8000, "owlt": 0}]}"#;

#[derive(Deserialize)]
#[serde(expecting = "an object with a list of contacts")]
struct JsonPlan<'a> {
    #[serde(borrow)]
    contacts: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
struct JsonKey<'a>(#[serde(borrow)] Cow<'a, str>);

/// One contact's keys in order, with each value's own text: `12` and `12.0` differ for HDTN.
struct Fields<'a>(Vec<(JsonKey<'a>, &'a RawValue)>);

impl<'de> Deserialize<'de> for Fields<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Fields(Vec::with_capacity(KEYS.len())))
    }
}

impl<'de> Visitor<'de> for Fields<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a contact")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(field) = map.next_entry()? {
            self.0.push(field);
        }
        Ok(self)
    }
}

struct JsonContact<'a> {
    source: &'a Source,
    offset: usize,
    fields: Fields<'a>,
}

/// Each contact as it is written.
pub fn entry_texts(source: &Source) -> Result<Vec<&str>, Problem> {
    let document: JsonPlan = serde_json::from_str(&source.text)
        .map_err(|error| json_problem(source, &error, "an HDTN JSON plan", SHAPE))?;
    Ok(document.contacts.into_iter().map(RawValue::get).collect())
}

pub fn entry(id: usize, contact: &Contact) -> String {
    let Contact { from, to, start, end, rate, owlt } = contact;
    let link = format!(r#""rateBitsPerSec": {}, "owlt": {owlt}"#, rate.to_bps());
    format!(
        r#"{{"contact": {id}, "source": {from}, "dest": {to}, "startTime": {start}, "endTime": {end}, {link}}}"#
    )
}

/// An entry's text with these values for these keys, and its other keys as they were.
pub fn entry_with(text: &str, values: &[(&str, String)]) -> String {
    let fields = serde_json::from_str(text).map_or(Vec::new(), |Fields(fields)| fields);
    let mut all = IndexMap::<&str, &str>::from_iter(fields.iter().map(|(key, it)| (&*key.0, it.get())));
    all.extend(values.iter().map(|(key, value)| (*key, &**value)));
    let written = all.into_iter().map(|(key, value)| format!("{}: {value}", serde_json::Value::from(key)));
    format!("{{{}}}", Vec::from_iter(written).join(", "))
}

pub fn document(entries: &[impl AsRef<str>]) -> String {
    let lines: Vec<_> = entries.iter().map(|entry| format!("\n  {}", entry.as_ref())).collect();
    format!("{{\"contacts\": [{}\n]}}\n", lines.join(","))
}

fn entries(source: &Source) -> Result<impl Iterator<Item = Result<JsonContact<'_>, Problem>>, Problem> {
    Ok(entry_texts(source)?.into_iter().map(move |text| {
        let offset = source.offset_of(text);
        let invalid = |_| source.problem_at(offset, format!("`{}` is not a contact", excerpt(text)), SHAPE);
        Ok(JsonContact { source, offset, fields: serde_json::from_str(text).map_err(invalid)? })
    }))
}

pub(super) fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    if let Some(entries) = super::hdtn_plain::read(draft.source) {
        return draft.add_all(entries);
    }
    for entry in entries(draft.source)? {
        let contact = entry?.contact(&mut draft.warnings)?;
        draft.add(contact)?;
    }
    Ok(())
}

/// A contact as HDTN's link timer reads it: whatever is not a 32-bit integer is 0.
pub struct TimerEntry {
    pub id: u64,
    pub from: NodeId,
    pub to: NodeId,
    pub start: Time,
    pub end: Time,
    pub rate: Rate,
}

pub fn timer_entries(source: &Source) -> Result<Vec<TimerEntry>, Problem> {
    let read = |entry: JsonContact| {
        let int = |key| {
            let value = entry.text(key).and_then(|text| text.parse::<i32>().ok());
            value.unwrap_or(0) as u64
        };
        let bps = entry.text("rateBitsPerSec").and_then(|text| text.parse().ok());
        TimerEntry {
            id: int("contact"),
            from: NodeId(int("source")),
            to: NodeId(int("dest")),
            start: Time::seconds(int("startTime")),
            end: Time::seconds(int("endTime")),
            rate: Rate::from_bps(bps.unwrap_or(int("rate").saturating_mul(1_000_000))),
        }
    };
    entries(source)?.map(|entry| entry.map(read)).collect()
}

impl<'a> JsonContact<'a> {
    fn contact(&self, warnings: &mut Warnings) -> Result<Entry, Problem> {
        self.check_keys(warnings)?;
        Ok(Entry {
            offset: self.offset,
            from: self.node("source", warnings)?,
            to: self.node("dest", warnings)?,
            start: self.time("startTime", warnings)?,
            end: self.time("endTime", warnings)?,
            owlt: self.time("owlt", warnings)?,
            rate: self.rate(warnings)?,
        })
    }

    fn check_keys(&self, warnings: &mut Warnings) -> Result<(), Problem> {
        for (index, (JsonKey(key), value)) in self.fields.0.iter().enumerate() {
            let offset = self.source.offset_of(value.get());
            if !KEYS.contains(&&**key) {
                let key = excerpt(key);
                let meant = if key == "rateBps" { Some("rateBitsPerSec") } else { nearest(&key, &KEYS) };
                let remedy = meant.map_or("remove it".into(), |name| format!("did you mean `{name}`?"));
                warnings.add(offset, &format!("`{key}` is not read, here or by HDTN"), &remedy);
            } else if self.fields.0[..index].iter().any(|(earlier, _)| earlier.0 == *key) {
                let cause = format!("`{key}` is given twice in one contact");
                return Err(self.source.problem_at(offset, cause, "remove one"));
            }
        }
        Ok(())
    }

    /// The text of a key's value, without quotes: HDTN takes a quoted number for a number.
    fn text(&self, key: &str) -> Option<&'a str> {
        let (_, value) = self.fields.0.iter().find(|(name, _)| name.0 == key)?;
        Some(value.get().trim_matches('"').trim())
    }

    fn number<T>(
        &self,
        key: &str,
        convert: impl Fn(Decimal) -> Result<T, QuantityError>,
    ) -> Result<Option<T>, Problem> {
        let read = |text| {
            Decimal::parse(text).and_then(convert).map_err(|error| {
                let place = self.source.place(self.source.offset_of(text));
                let cause = format!("`{key}`: `{}` {error}", excerpt(text));
                Problem::new(place, cause, "write a whole number, 0 or more")
            })
        };
        self.text(key).map(read).transpose()
    }

    fn warn_if_misread(&self, key: &str, warnings: &mut Warnings) {
        let Some(text) = self.text(key) else { return };
        let offset = self.source.offset_of(text);
        if text.parse::<u64>().is_err() {
            let reading = if key.starts_with("rate") { "as missing" } else { "as 0" };
            let cause = format!("`{key}` is not a plain integer: HDTN itself reads it {reading}");
            warnings.add(offset, &cause, "links follow the value as written; write an integer for HDTN");
        } else if text.parse::<i32>().is_err() && !key.starts_with("rate") && key != "owlt" {
            let cause = format!("`{key}` is above 2147483647: HDTN's link timer reads it as 0");
            warnings.add(offset, &cause, "links follow the value as written; use a smaller one for HDTN");
        }
    }

    fn node(&self, key: &str, warnings: &mut Warnings) -> Result<Label, Problem> {
        self.warn_if_misread(key, warnings);
        self.number(key, Decimal::whole)?
            .map(Label::Number)
            .ok_or_else(|| self.source.problem_at(self.offset, format!("this contact has no `{key}`"), SHAPE))
    }

    fn time(&self, key: &str, warnings: &mut Warnings) -> Result<Time, Problem> {
        self.warn_if_misread(key, warnings);
        Ok(self.number(key, Time::from_seconds)?.unwrap_or_default())
    }

    fn rate(&self, warnings: &mut Warnings) -> Result<Rate, Problem> {
        for (key, bps_per_unit) in [("rateBitsPerSec", 1), ("rate", 1_000_000)] {
            if let Some(rate) = self.number(key, |number| Rate::scaled(number, bps_per_unit))? {
                self.warn_if_misread(key, warnings);
                return Ok(rate.unwrap_or(Rate::Unlimited));
            }
        }
        Ok(Rate::Unlimited)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn source(fields: &str) -> Source {
        let text = format!("{{\"contacts\": [\n{{\"source\": 7, \"dest\": 8,\n{fields}}}]}}");
        Source::new("plan.json", text)
    }

    fn read(source: &Source) -> Result<(Vec<Contact>, Vec<Problem>), Problem> {
        let plan = crate::plan::ContactPlan::of_hdtn_text("plan.json", source.text.clone())?;
        Ok((plan.contacts, plan.warnings))
    }

    #[test]
    fn rates_follow_hdtn() {
        let rate = |fields| read(&source(fields)).unwrap().0[0].rate;
        assert_eq!(rate(r#""rateBitsPerSec": "64000", "rate": 2"#), Rate::from_bps(64_000));
        assert_eq!(rate(r#""rate": 2"#), Rate::from_bps(2_000_000));
        assert_eq!(rate(r#""rateBitsPerSec": 0"#), Rate::Unlimited);
        assert_eq!(rate(r#""rateBps": 5"#), Rate::Unlimited);
        assert_eq!(rate(r#""rateBitsPerSec": 0.1"#), Rate::from_bps(1));
    }

    #[test]
    fn a_decimal_time_is_kept_with_a_warning_and_is_0_to_hdtn() {
        let source = source(r#""startTime": 12.5, "endTime": 20"#);
        let (contacts, warnings) = read(&source).unwrap();
        assert_eq!(contacts[0].start, Time(12_500_000_000));
        assert_eq!(warnings.len(), 1);
        assert_eq!(warnings[0].place, "plan.json:3");
        assert!(warnings[0].cause.contains("HDTN itself reads it as 0"));
        let entry = &timer_entries(&source).unwrap()[0];
        assert_eq!((entry.start, entry.end), (Time::ZERO, Time::seconds(20)));
    }

    #[test]
    fn the_quick_reader_agrees_with_the_careful_one_or_stands_back() {
        let careful = |source| {
            let contact = |entry: Result<JsonContact, _>| entry?.contact(&mut Warnings::default());
            entries(source).unwrap().map(contact).collect::<Result<Vec<_>, Problem>>().ok()
        };
        let plain =
            ["\"owlt\": 3", r#""endTime": 9, "contact": 1, "startTime": 2, "rateBitsPerSec": 5000000000"#]
                .map(source);
        for source in &plain {
            assert_eq!(Some(super::super::hdtn_plain::read(source).unwrap()), careful(source));
        }
        for odd in
            [r#""rate": 2"#, r#""owlt": 1.0"#, r#""owlt": "1""#, r#""dest": 8"#, r#""endTime": 2147483648"#]
        {
            assert_eq!(super::super::hdtn_plain::read(&source(odd)), None, "{odd}");
        }
    }

    #[test]
    fn bad_values_name_their_line() {
        for (fields, cause) in [
            (r#""endTime": -1"#, "is negative"),
            (r#""endTime": 1e30"#, "above the limit"),
            (r#""endTime": null"#, "is not a number"),
            (r#""dest": 9"#, "given twice"),
            (r#""endTime": 5,"#, "not an HDTN JSON plan"),
        ] {
            let problem = read(&source(fields)).unwrap_err();
            assert_eq!(problem.place, "plan.json:3", "{fields}");
            assert!(problem.cause.contains(cause), "{problem}");
        }
    }
}
