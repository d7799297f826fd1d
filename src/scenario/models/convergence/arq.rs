//! Selective-repeat ARQ. The sender sends a window of frames, and waits for one acknowledgement of
//! them all over the return link. What is not acknowledged goes again.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Burst, Channel, ConvergenceLayer, Definition, Kind, Layer, LayerSettings, Step, Traffic};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::plan::LinkIndex;
use crate::units::{Size, Time};

pub const DEFINITION: Definition = Definition {
    title: "ARQ",
    link_key: || {
        key("arq", Shape::Either(vec![Shape::Flag, Shape::Table(keys)]), "Repeat what is not acknowledged")
    },
    table: None,
    read_link: |link, _| Ok(Settings::read(link)?.map(|settings| Arc::new(settings) as Layer)),
};

fn keys() -> Vec<Key> {
    vec![
        key("frame", Shape::Quantity, "The size of a frame; the whole bundle by default"),
        key("window", Shape::Whole, "Frames sent before waiting"),
        key("ack", Shape::Quantity, "Bytes on the return link for each frame"),
        key("tries", Shape::Whole, "Of one frame, before the bundle is lost"),
    ]
}

#[derive(Clone, Copy, Debug)]
struct Settings {
    frame: Size,
    window: usize,
    /// For each frame.
    ack: Size,
    tries: u64,
}

impl Settings {
    fn read(link: &Section) -> Result<Option<Self>, Problem> {
        let mut arq = Self { frame: Size::LIMIT, window: 1, ack: Size(16), tries: 100 };
        if link.get("arq").is_some_and(|field| !field.is_table()) {
            return Ok(link.read("arq", Field::flag)?.filter(|&on| on).map(|_| arq));
        }
        let Some(keys) = link.table("arq", &keys())? else { return Ok(None) };
        arq.frame = keys.read("frame", |field| field.size_in(1..=Size::LIMIT.0))?.unwrap_or(arq.frame);
        arq.window = keys.read("window", |field| field.whole_in(1..=100_000))?.map_or(1, |it| it as usize);
        arq.ack = keys.read("ack", |field| field.size_in(0..=1_000_000))?.unwrap_or(arq.ack);
        arq.tries = keys.read("tries", |field| field.whole_in(1..=10_000))?.unwrap_or(arq.tries);
        Ok(Some(arq))
    }
}

struct Frame {
    size: Size,
    tries: u64,
    is_received: bool,
    /// In this round.
    is_heard: bool,
}

enum Phase {
    Send,
    /// The window's last bit has left.
    Sent {
        owlt: Time,
    },
    /// It has landed.
    Acknowledge {
        owlt: Time,
    },
}

struct Transfer {
    settings: Settings,
    /// `None` once the last frame has been cut.
    uncut: Option<Size>,
    window: Vec<Frame>,
    phase: Phase,
    is_through: bool,
    acknowledged: Size,
}

struct Arq {
    settings: Settings,
    transfers: HashMap<LinkIndex, Transfer>,
}

impl LayerSettings for Settings {
    fn kind(&self) -> Kind {
        Kind::Arq
    }

    fn start(&self, _nodes: usize, _seed: u64) -> Box<dyn ConvergenceLayer> {
        Box::new(Arq { settings: *self, transfers: HashMap::new() })
    }

    fn frame_size(&self) -> Size {
        self.frame
    }
}

impl Transfer {
    fn send(&mut self, channel: &mut dyn Channel, link: LinkIndex, back: LinkIndex) -> Step {
        while let Some(rest) = self.uncut.filter(|_| self.window.len() < self.settings.window) {
            let size = rest.min(self.settings.frame);
            self.window.push(Frame { size, tries: 0, is_received: false, is_heard: false });
            self.uncut = (size < rest).then_some(Size(rest.0 - size.0));
        }
        if self.window.is_empty() || self.window.iter().any(|frame| frame.tries == self.settings.tries) {
            return Step::Done;
        } else if channel.light_time(back, channel.now()).is_none() {
            return Step::Wait(channel.next_edge(back));
        }
        let bytes =
            self.window.iter().map(|frame| channel.coded(link, frame.size).0).fold(0, u64::saturating_add);
        let repeats = self.window.iter().filter(|frame| frame.tries > 0).count() as u64;
        let traffic = Traffic::Frames { count: self.window.len() as u64, repeats };
        // What does not fit waits for the end of the contact, which cuts the bundle off.
        let Some(Burst { start, finish, owlt, cut: None }) = channel.send(link, Size(bytes), traffic) else {
            return Step::Wait(Time::NEVER);
        };
        let (meets_gap, mut sent) = (channel.is_unheard(link, start..finish), Size(0));
        for frame in &mut self.window {
            let is_unheard = meets_gap && {
                let begin = channel.time_after(link, start, sent);
                sent.0 += channel.coded(link, frame.size).0;
                channel.is_unheard(link, begin..channel.time_after(link, start, sent))
            };
            frame.tries += 1;
            frame.is_heard = !channel.corrupts(link, frame.size) && !is_unheard;
            frame.is_received |= frame.is_heard;
        }
        self.phase = Phase::Sent { owlt };
        Step::Wait(finish)
    }

    /// The sender's time-out is exactly as long as an acknowledgement takes.
    fn acknowledge(&mut self, channel: &mut dyn Channel, back: LinkIndex, owlt: Time) -> Step {
        let size = Size(self.settings.ack.0 * self.window.len() as u64);
        self.phase = Phase::Send;
        let Some(Burst { start, finish, owlt, cut }) =
            channel.send(back, channel.coded(back, size), Traffic::Acknowledgement)
        else {
            return Step::Wait(channel.next_edge(back).max(channel.now() + owlt));
        };
        if cut.is_none() && !channel.corrupts(back, size) && !channel.is_unheard(back, start..finish) {
            self.acknowledged.0 +=
                self.window.extract_if(.., |frame| frame.is_heard).map(|frame| frame.size.0).sum::<u64>();
        }
        Step::Wait(finish + owlt)
    }
}

impl ConvergenceLayer for Arq {
    fn is_ready(&self, channel: &dyn Channel, link: LinkIndex) -> bool {
        channel.has_way_back(link)
    }

    fn begin(&mut self, _air: &mut dyn Channel, link: LinkIndex, size: Size) {
        let (settings, uncut, window) = (self.settings, Some(size), Vec::new());
        self.transfers.insert(
            link,
            Transfer {
                settings,
                uncut,
                window,
                phase: Phase::Send,
                is_through: false,
                acknowledged: Size(0),
            },
        );
    }

    fn step(&mut self, channel: &mut dyn Channel, link: LinkIndex) -> Step {
        let Some((transfer, back)) = self.transfers.get_mut(&link).zip(channel.way_back(link)) else {
            return Step::Done;
        };
        let has_all = transfer.uncut.is_none() && transfer.window.iter().all(|frame| frame.is_received);
        match transfer.phase {
            Phase::Send => transfer.send(channel, link, back),
            Phase::Sent { owlt } if has_all && !transfer.is_through => {
                transfer.is_through = true;
                Step::Through(owlt)
            }
            Phase::Sent { owlt } => {
                transfer.phase = Phase::Acknowledge { owlt };
                Step::Wait(channel.now() + owlt)
            }
            Phase::Acknowledge { owlt } => transfer.acknowledge(channel, back, owlt),
        }
    }

    fn end(&mut self, _air: &mut dyn Channel, link: LinkIndex) -> Size {
        self.transfers.remove(&link).map_or(Size(0), |transfer| transfer.acknowledged)
    }
}
