//! `tcp` in `[[link]]`.

use std::sync::Arc;

use super::Tcp;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::scenario::models::Factory;
use crate::scenario::models::admission::{DropPolicy, random_early};
use crate::scenario::models::convergence::{ConvergenceLayer, Definition, Kind, Layer, LayerSettings};
use crate::units::{Size, Time};

pub const DEFINITION: Definition = Definition {
    title: "TCP",
    link_key: || key("tcp", Shape::Either(vec![Shape::Flag, Shape::Table(keys)]), "Send bundles over TCP"),
    table: None,
    read_link: |link, _| Ok(Settings::read(link)?.map(|settings| Arc::new(settings) as Layer)),
};

const VARIANTS: [(&str, Variant); 4] = [
    ("reno", Variant::Reno),
    ("newreno", Variant::NewReno),
    ("sack", Variant::Sack),
    ("fack", Variant::Fack),
];
/// What an IPv4 packet has room for.
const LARGEST_SEGMENT: u64 = 65_495;
/// With the greatest window scale of RFC 7323.
const LARGEST_WINDOW: u64 = 1 << 30;
const MOST_SEGMENTS_IN_WINDOW: u64 = 2_000_000;

fn keys() -> Vec<Key> {
    vec![
        key("variant", Shape::one_of(&VARIANTS.map(|it| it.0)), "How it recovers from a loss"),
        key("segment", Shape::Quantity, "The most data in a segment"),
        key("window", Shape::Quantity, "The receiver's window"),
        key("timestamps", Shape::Flag, "Time the round trip by every acknowledgement"),
        key("delayed_ack", Shape::Flag, "Acknowledge every second segment"),
        key("ack_booster", Shape::Flag, "Thin the acknowledgements that wait for the return link"),
        key("min_timeout", Shape::Quantity, "The shortest retransmission time-out"),
        key("queue", Shape::Whole, "The most segments that wait for the link"),
        key("early_drop", Shape::Table(random_early::keys), "Random early drop in that queue"),
    ]
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    Reno,
    NewReno,
    Sack,
    Fack,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub variant: Variant,
    pub segment: u64,
    pub window: u64,
    pub has_timestamps: bool,
    pub delays_acks: bool,
    pub has_booster: bool,
    pub min_timeout: Time,
    pub queue: Option<u64>,
    pub early_drop: Option<Factory<dyn DropPolicy>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            variant: Variant::Sack,
            segment: 1_000,
            window: 64_000,
            has_timestamps: false,
            delays_acks: false,
            has_booster: false,
            min_timeout: Time::SECOND,
            queue: None,
            early_drop: None,
        }
    }
}

impl Settings {
    fn read(link: &Section) -> Result<Option<Self>, Problem> {
        let usual = Self::default();
        if link.get("tcp").is_some_and(|field| !field.is_table()) {
            return Ok(link.read("tcp", Field::flag)?.filter(|&on| on).map(|_| usual));
        }
        let Some(keys) = link.table("tcp", &keys())? else { return Ok(None) };
        keys.only_if(keys.get("queue").is_some(), &["early_drop"], "`queue`")?;
        let flag = |key| keys.read(key, Field::flag).map(Option::unwrap_or_default);
        let size = |key, most| keys.read(key, |field| Ok(field.size_in(1..=most)?.0));
        let name = keys.read("variant", |field| field.one_of(&VARIANTS.map(|it| it.0)))?;
        let settings = Self {
            variant: VARIANTS.into_iter().find(|it| Some(it.0) == name).map_or(usual.variant, |it| it.1),
            segment: size("segment", LARGEST_SEGMENT)?.unwrap_or(usual.segment),
            window: size("window", LARGEST_WINDOW)?.unwrap_or(usual.window),
            has_timestamps: flag("timestamps")?,
            delays_acks: flag("delayed_ack")?,
            has_booster: flag("ack_booster")?,
            min_timeout: keys.read("min_timeout", Field::span)?.unwrap_or(usual.min_timeout),
            queue: keys.read("queue", |field| field.whole_in(1..=MOST_SEGMENTS_IN_WINDOW))?,
            early_drop: keys.get("early_drop").map(|_| random_early::read(&keys)).transpose()?,
        };
        if !(1..=MOST_SEGMENTS_IN_WINDOW).contains(&(settings.window / settings.segment)) {
            let cause = format!(
                "a `window` of {} bytes must hold from 1 to {MOST_SEGMENTS_IN_WINDOW} segments of {} bytes",
                settings.window, settings.segment
            );
            return Err(keys.field().problem(cause, "change `window` or `segment`"));
        }
        Ok(Some(settings))
    }

    pub fn has_sack(&self) -> bool {
        matches!(self.variant, Variant::Sack | Variant::Fack)
    }

    /// Of IPv4 and TCP, with the option for timestamps.
    pub fn header(&self) -> u64 {
        if self.has_timestamps { 52 } else { 40 }
    }
}

impl LayerSettings for Settings {
    fn kind(&self) -> Kind {
        Kind::Tcp
    }

    fn start(&self, _nodes: usize, seed: u64) -> Box<dyn ConvergenceLayer> {
        Box::new(Tcp::new(self.clone(), seed))
    }

    fn frame_size(&self) -> Size {
        Size(self.segment)
    }
}
