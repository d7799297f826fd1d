//! Selective-repeat ARQ. The sender sends a window of frames, and waits for one acknowledgement of
//! them all over the return link. What is not acknowledged goes again.

use std::collections::HashMap;

use super::{Air, Burst, Step, Traffic, Transport};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::plan::LinkIndex;
use crate::units::{Size, Time};

pub const KEYS: [&str; 4] = ["frame", "window", "ack", "tries"];

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub frame: Size,
    window: usize,
    /// For each frame.
    ack: Size,
    tries: u64,
}

impl Settings {
    pub fn read(link: &Section) -> Result<Option<Self>, Problem> {
        let mut arq = Self { frame: Size::LIMIT, window: 1, ack: Size(16), tries: 100 };
        if link.get("arq").is_some_and(|field| !field.is_table()) {
            return Ok(link.read("arq", Field::flag)?.filter(|&on| on).map(|_| arq));
        }
        let Some(keys) = link.table("arq", &KEYS)? else { return Ok(None) };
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

struct Exchange {
    settings: Settings,
    /// `None` once the last frame has been cut.
    uncut: Option<Size>,
    window: Vec<Frame>,
    phase: Phase,
    is_through: bool,
    acknowledged: Size,
}

pub struct Arq {
    settings: Vec<Option<Settings>>,
    exchanges: HashMap<LinkIndex, Exchange>,
}

impl Arq {
    /// By link.
    pub fn new(settings: Vec<Option<Settings>>) -> Self {
        Self { settings, exchanges: HashMap::new() }
    }
}

impl Exchange {
    fn send(&mut self, air: &mut dyn Air, link: LinkIndex, back: LinkIndex) -> Step {
        while let Some(rest) = self.uncut.filter(|_| self.window.len() < self.settings.window) {
            let size = rest.min(self.settings.frame);
            self.window.push(Frame { size, tries: 0, is_received: false, is_heard: false });
            self.uncut = (size < rest).then_some(Size(rest.0 - size.0));
        }
        if self.window.is_empty() || self.window.iter().any(|frame| frame.tries == self.settings.tries) {
            return Step::Done;
        } else if air.light_time(back, air.now()).is_none() {
            return Step::Wait(air.next_edge(back));
        }
        let bytes =
            self.window.iter().map(|frame| air.coded(link, frame.size).0).fold(0, u64::saturating_add);
        let repeats = self.window.iter().filter(|frame| frame.tries > 0).count() as u64;
        let traffic = Traffic::Frames { count: self.window.len() as u64, repeats };
        // What does not fit waits for the end of the contact, which cuts the bundle off.
        let Some(Burst { finish, owlt, is_cut_off: false }) = air.send(link, Size(bytes), traffic) else {
            return Step::Wait(Time::NEVER);
        };
        for frame in &mut self.window {
            frame.tries += 1;
            frame.is_heard = !air.spoils(link, frame.size);
            frame.is_received |= frame.is_heard;
        }
        self.phase = Phase::Sent { owlt };
        Step::Wait(finish)
    }

    /// The sender's time-out is exactly as long as an acknowledgement takes.
    fn acknowledge(&mut self, air: &mut dyn Air, back: LinkIndex, owlt: Time) -> Step {
        let size = Size(self.settings.ack.0 * self.window.len() as u64);
        self.phase = Phase::Send;
        let Some(Burst { finish, owlt, is_cut_off }) =
            air.send(back, air.coded(back, size), Traffic::Acknowledgement)
        else {
            return Step::Wait(air.next_edge(back).max(air.now() + owlt));
        };
        if !is_cut_off && !air.spoils(back, size) {
            self.acknowledged.0 +=
                self.window.extract_if(.., |frame| frame.is_heard).map(|frame| frame.size.0).sum::<u64>();
        }
        Step::Wait(finish + owlt)
    }
}

impl Transport for Arq {
    fn is_ready(&self, air: &dyn Air, link: LinkIndex) -> bool {
        air.way_back(link).is_some_and(|back| air.light_time(back, air.now()).is_some())
    }

    fn begin(&mut self, _air: &mut dyn Air, link: LinkIndex, size: Size) {
        let Some(settings) = self.settings[link] else { return };
        let (uncut, window) = (Some(size), Vec::new());
        self.exchanges.insert(
            link,
            Exchange {
                settings,
                uncut,
                window,
                phase: Phase::Send,
                is_through: false,
                acknowledged: Size(0),
            },
        );
    }

    fn step(&mut self, air: &mut dyn Air, link: LinkIndex) -> Step {
        let Some((exchange, back)) = self.exchanges.get_mut(&link).zip(air.way_back(link)) else {
            return Step::Done;
        };
        let has_all = exchange.uncut.is_none() && exchange.window.iter().all(|frame| frame.is_received);
        match exchange.phase {
            Phase::Send => exchange.send(air, link, back),
            Phase::Sent { owlt } if has_all && !exchange.is_through => {
                exchange.is_through = true;
                Step::Through(owlt)
            }
            Phase::Sent { owlt } => {
                exchange.phase = Phase::Acknowledge { owlt };
                Step::Wait(air.now() + owlt)
            }
            Phase::Acknowledge { owlt } => exchange.acknowledge(air, back, owlt),
        }
    }

    fn end(&mut self, _air: &mut dyn Air, link: LinkIndex) -> Size {
        self.exchanges.remove(&link).map_or(Size(0), |exchange| exchange.acknowledged)
    }
}
