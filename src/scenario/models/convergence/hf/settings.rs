//! `[hf]`. The defaults are those of Tait, Gillespie and Cliff's CommNetSim.

use std::sync::Arc;

use super::Hf;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::scenario::models::convergence::{
    ConvergenceLayer, Definition, Kind, Layer, LayerSettings, unless_declined,
};
use crate::units::{Rate, Size, Time};

pub const DEFINITION: Definition = Definition {
    title: "HF radio",
    link_key: || key("hf", Shape::Flag, "Whether it is HF radio; all are if there is an [hf] table"),
    table: Some((|| key("hf", Shape::Table(keys), "Makes the links HF radio"), read_table)),
    read_link: |link, usual| unless_declined(link, "hf", usual),
};

const RATES: [u64; 10] = [75, 150, 300, 600, 1_200, 3_200, 4_800, 6_400, 8_000, 9_600];
const SHORTEST: Time = Time(1_000_000);

fn keys() -> Vec<Key> {
    vec![
        key("channels", Shape::Whole, "Shared by all nodes"),
        key("propagating", Shape::Chance, "The share of them that works between two nodes"),
        key("handshake", Shape::Quantity, "How long one call takes"),
        key("backoff", Shape::Quantity, "The longest pause between calls"),
        key("give_up", Shape::Quantity, "A bundle with no link by then is dropped"),
        key("frame", Shape::Quantity, "How long a frame lasts"),
        key("packet", Shape::Quantity, "The size of a packet"),
        key("rates", Shape::Quantity.or_list(), "Each channel has one of these"),
        key("tries", Shape::Whole, "Of one packet, before the bundle is lost"),
    ]
}

fn read_table(top: &Section) -> Result<Option<Layer>, Problem> {
    let settings = top.table("hf", &keys())?.as_ref().map(Settings::read).transpose()?;
    Ok(settings.map(|settings| Arc::new(settings) as Layer))
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub channels: usize,
    /// How many of them, between any two nodes.
    pub propagating: usize,
    pub handshake: Time,
    /// The longest pause between two calls.
    pub backoff: Time,
    pub give_up: Time,
    pub frame: Time,
    pub packet: Size,
    pub rates: Vec<u64>,
    pub tries: u64,
}

impl Settings {
    pub fn read(keys: &Section) -> Result<Self, Problem> {
        let span = |key, default| {
            let time = keys.read(key, |field| match field.time()? {
                time if time < SHORTEST => Err(field.problem("too short for a radio", "give 1 ms or more")),
                time => Ok(time),
            });
            time.map(|time| time.unwrap_or(default))
        };
        let channels = keys.read("channels", |field| field.whole_in(1..=1_000))?.unwrap_or(10);
        let share = keys.read("propagating", Field::chance)?.unwrap_or(0.6);
        Ok(Self {
            channels: channels as usize,
            propagating: (channels as f64 * share).round() as usize,
            handshake: span("handshake", Time(11_630_000_000))?,
            backoff: span("backoff", Time::seconds(10))?,
            give_up: span("give_up", Time::seconds(300))?,
            frame: span("frame", Time::seconds(10))?,
            packet: keys.read("packet", |field| field.size_in(1..=1 << 30))?.unwrap_or(Size(1_024)),
            rates: keys.read("rates", read_rates)?.unwrap_or(RATES.into()),
            tries: keys.read("tries", |field| field.whole_in(1..=10_000))?.unwrap_or(100),
        })
    }
}

impl LayerSettings for Settings {
    fn kind(&self) -> Kind {
        Kind::Hf
    }

    fn start(&self, nodes: usize, seed: u64) -> Box<dyn ConvergenceLayer> {
        Box::new(Hf::new(self.clone(), nodes, seed))
    }

    fn frame_size(&self) -> Size {
        self.packet
    }

    fn radio_rate(&self) -> Option<Rate> {
        self.rates.iter().max().copied().map(Rate::from_bps)
    }
}

fn read_rates(field: &Field) -> Result<Vec<u64>, Problem> {
    let rates =
        field.elements().iter().map(|rate| Ok(rate.rate()?.to_bps())).collect::<Result<Vec<_>, Problem>>()?;
    if rates.is_empty() || rates.iter().any(|&bps| bps > 10_000_000) {
        return Err(field.problem("these are no rates of a radio", "give at least one, each up to 10 Mbit/s"));
    }
    Ok(rates)
}
