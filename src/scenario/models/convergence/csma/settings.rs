//! `[csma]`.

use std::sync::Arc;

use super::Csma;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::scenario::models::convergence::{
    ConvergenceLayer, Definition, Kind, Layer, LayerSettings, unless_declined,
};
use crate::units::{Size, Time};

pub const DEFINITION: Definition = Definition {
    title: "CSMA",
    link_key: || {
        key("csma", Shape::Flag, "Whether it is on the shared channel; all are if there is a [csma] table")
    },
    table: Some((|| key("csma", Shape::Table(keys), "Puts the links on one shared channel"), read_table)),
    read_link: |link, usual| unless_declined(link, "csma", usual),
};

fn keys() -> Vec<Key> {
    vec![
        key("frame", Shape::Quantity, "The size of a frame; the whole bundle by default"),
        key("backoff", Shape::Quantity, "The mean pause before sensing again; a tenth of a frame by default"),
        key("detection", Shape::Quantity, "How long a carrier is there before it is sensed"),
        key("tries", Shape::Whole, "Of one frame, before the bundle is lost"),
        key("give_up", Shape::Quantity, "A frame that finds the channel busy after so long is dropped"),
    ]
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub frame: Size,
    pub backoff: Option<Time>,
    pub detection: Time,
    pub tries: u32,
    pub give_up: Time,
}

fn read_table(top: &Section) -> Result<Option<Layer>, Problem> {
    let Some(keys) = top.table("csma", &keys())? else { return Ok(None) };
    Ok(Some(Arc::new(Settings {
        frame: keys.read("frame", |field| field.size_in(1..=Size::LIMIT.0))?.unwrap_or(Size::LIMIT),
        backoff: keys.read("backoff", Field::span)?,
        detection: keys.read("detection", Field::time)?.unwrap_or_default(),
        tries: keys.read("tries", |field| field.whole_in(1..=10_000))?.map_or(16, |it| it as u32),
        give_up: keys.read("give_up", Field::time)?.unwrap_or(Time::NEVER),
    })))
}

impl LayerSettings for Settings {
    fn kind(&self) -> Kind {
        Kind::Csma
    }

    fn start(&self, nodes: usize, seed: u64) -> Box<dyn ConvergenceLayer> {
        Box::new(Csma::new(*self, nodes, seed))
    }

    fn frame_size(&self) -> Size {
        self.frame
    }
}
