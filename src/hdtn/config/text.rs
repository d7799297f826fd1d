//! A user's JSON config as HDTN's reader sees it, with the line of each value.

use std::collections::HashMap;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::ConfigFile;
use crate::input::{Problem, Source, json_problem};

#[derive(Debug)]
pub struct ConfigText {
    pub source: Source,
    pub value: Value,
    /// Where each value begins, by its JSON pointer.
    offsets: HashMap<String, usize>,
    /// Each key that its table has had before, with its offset. HDTN reads only the first.
    pub repeats: Vec<(String, usize)>,
}

/// A table of a config, such as one duct.
#[derive(Clone, Debug)]
pub struct Table {
    pub file: Arc<ConfigText>,
    pointer: String,
}

/// A table's members in their order, with any that are repeated.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a table")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

fn inner(pointer: &str, step: &str) -> String {
    format!("{pointer}/{}", step.replace('~', "~0").replace('/', "~1"))
}

impl ConfigText {
    fn take(&mut self, text: &str, part: &str, pointer: String) -> serde_json::Result<Value> {
        let offset_of = |part: &str| part.as_ptr().addr() - text.as_ptr().addr();
        let value = if part.starts_with('{') {
            let mut table = Map::new();
            for (key, member) in serde_json::from_str::<Members>(part)?.0 {
                if table.contains_key(&key) {
                    self.repeats.push((key, offset_of(member.get())));
                } else {
                    let value = self.take(text, member.get(), inner(&pointer, &key))?;
                    table.insert(key, value);
                }
            }
            table.into()
        } else if part.starts_with('[') {
            let elements = serde_json::from_str::<Vec<&RawValue>>(part)?.into_iter().enumerate();
            elements
                .map(|(at, element)| self.take(text, element.get(), format!("{pointer}/{at}")))
                .collect::<Result<_, _>>()?
        } else {
            serde_json::from_str(part)?
        };
        self.offsets.insert(pointer, offset_of(part));
        Ok(value)
    }
}

/// A value as HDTN has it, which is text whatever its type.
pub fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(_) | Value::Object(_) => String::new(),
        other => other.to_string(),
    }
}

/// A number of so many bits as C++ reads it, which wraps a negative one round.
pub fn as_whole(value: &Value, bits: u32) -> Option<u64> {
    let (text, most) = (as_text(value), u64::MAX >> (u64::BITS - bits));
    let digits = text.trim().strip_prefix(['-', '+']).unwrap_or(text.trim());
    let number = digits.parse::<u64>().ok().filter(|&it| it <= most && !digits.starts_with('+'))?;
    Some(if text.trim().starts_with('-') { number.wrapping_neg() & most } else { number })
}

pub fn as_flag(value: &Value) -> Option<bool> {
    let of_number = || as_whole(value, u64::BITS).filter(|&it| it <= 1).map(|it| it == 1);
    as_text(value).trim().parse().ok().or_else(of_number)
}

impl Table {
    pub fn load(path: &Path) -> Result<Self, Problem> {
        Self::parse(Source::read(path, ConfigFile::LIMIT_MIB)?)
    }

    pub fn parse(source: Source) -> Result<Self, Problem> {
        let invalid = |error| json_problem(&source, &error, "an HDTN config", "give a JSON object");
        // This also bounds the depth.
        serde_json::from_str::<Map<_, _>>(&source.text).map_err(invalid)?;
        let (value, offsets, repeats) = Default::default();
        let mut file = ConfigText { source: source.clone(), value, offsets, repeats };
        file.value = file.take(&source.text, source.text.trim(), String::new()).map_err(invalid)?;
        Ok(Self { file: file.into(), pointer: String::new() })
    }

    pub fn path(&self) -> &Path {
        &self.file.source.path
    }

    pub fn value(&self) -> &Value {
        self.file.value.pointer(&self.pointer).unwrap_or(&Value::Null)
    }

    pub fn is(&self, other: &Self) -> bool {
        self.way_to(other) == Some("")
    }

    /// The JSON pointer from this table to one that it has.
    pub fn way_to<'a>(&self, inner: &'a Self) -> Option<&'a str> {
        let rest =
            inner.pointer.strip_prefix(&self.pointer).filter(|it| it.is_empty() || it.starts_with('/'));
        rest.filter(|_| Arc::ptr_eq(&self.file, &inner.file))
    }

    /// The whole config that this is a part of.
    pub fn root(&self) -> Self {
        Self { file: self.file.clone(), pointer: String::new() }
    }

    /// The table at `key`, which is empty if it is not there.
    pub fn table(&self, key: &str) -> Self {
        Self { file: self.file.clone(), pointer: inner(&self.pointer, key) }
    }

    /// The elements of the list at `key`. HDTN takes a table's members for such too.
    pub fn list(&self, key: &str) -> Vec<Self> {
        let list = self.table(key);
        match list.value() {
            Value::Array(all) => (0..all.len()).map(|at| list.table(&at.to_string())).collect(),
            Value::Object(all) => all.keys().map(|key| list.table(key)).collect(),
            _ => Vec::new(),
        }
    }

    pub fn has(&self, key: &str) -> bool {
        self.value().get(key).is_some()
    }

    pub fn text(&self, key: &str) -> Option<String> {
        self.value().get(key).map(as_text)
    }

    pub fn whole(&self, key: &str) -> Option<u64> {
        as_whole(self.value().get(key)?, u64::BITS)
    }

    pub fn is_set(&self, key: &str) -> bool {
        self.value().get(key).and_then(as_flag) == Some(true)
    }

    /// The line of `key`, or else of the nearest table that there is.
    pub fn line(&self, key: &str) -> usize {
        let pointer = inner(&self.pointer, key);
        let mut outer = std::iter::successors(Some(&*pointer), |it| Some(it.rsplit_once('/')?.0));
        self.file.source.line_of(outer.find_map(|it| self.file.offsets.get(it).copied()).unwrap_or(0))
    }

    pub fn place(&self, key: &str) -> String {
        self.file.source.place_of_line(self.line(key))
    }
}
