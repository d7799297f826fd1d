//! Reads in one pass an HDTN plan about which there is nothing to say: known keys, each once, with
//! plain integers that HDTN reads as we do. Any other plan is left to the careful reader.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, MapAccess, Visitor};

use crate::input::Source;
use crate::plan::draft::{Entry, Label};
use crate::units::{Rate, Time};

#[derive(Deserialize)]
struct PlainPlan {
    contacts: Vec<PlainContact>,
}

/// A contact whose offset is still the address of its first key.
struct PlainContact(Entry);

struct PlainVisitor;

impl<'de> Deserialize<'de> for PlainContact {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(PlainVisitor)
    }
}

impl<'de> Visitor<'de> for PlainVisitor {
    type Value = PlainContact;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a plain contact")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<PlainContact, A::Error> {
        let unusual = || A::Error::custom("");
        let (mut values, mut offset) = ([None; 8], usize::MAX);
        // Bytes, since the text is known to be UTF-8 already.
        while let Some((key, value)) = map.next_entry::<&[u8], u64>()? {
            offset = offset.min(key.as_ptr().addr());
            let position = match key {
                b"rateBitsPerSec" => 0,
                _ if value > i32::MAX as u64 => return Err(unusual()),
                b"source" => 1,
                b"dest" => 2,
                b"startTime" => 3,
                b"endTime" => 4,
                b"owlt" => 5,
                b"contact" => 6,
                b"finalDestination" => 7,
                _ => return Err(unusual()),
            };
            if values[position].replace(value).is_some() {
                return Err(unusual());
            }
        }
        let [rate, Some(from), Some(to), start, end, owlt, ..] = values else { return Err(unusual()) };
        let [start, end, owlt] = [start, end, owlt].map(|seconds| Time::seconds(seconds.unwrap_or(0)));
        let (from, to, rate) = (Label::Number(from), Label::Number(to), Rate::from_bps(rate.unwrap_or(0)));
        Ok(PlainContact(Entry { offset, from, to, start, end, rate, owlt }))
    }
}

pub fn read(source: &Source) -> Option<Vec<Entry>> {
    let document: PlainPlan = serde_json::from_str(&source.text).ok()?;
    let text = source.text.as_bytes();
    let placed = document.contacts.into_iter().map(|PlainContact(entry)| {
        let before = text.get(..entry.offset.checked_sub(text.as_ptr().addr())?)?;
        Some(Entry { offset: before.iter().rposition(|&byte| byte == b'{')?, ..entry })
    });
    placed.collect()
}
