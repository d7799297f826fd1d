//! HF radio with automatic link establishment. Each node has one radio, and all share the channels.
//! For each bundle the sender calls until it has a link, sends in frames, and hangs up.

mod frames;
mod settings;

use std::collections::HashMap;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::{Channel, ConvergenceLayer, Definition, Step};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::{Purpose, Random, stream};
use crate::units::{Size, Time};
use frames::Frames;
use settings::Settings;

pub const DEFINITION: Definition = settings::DEFINITION;

/// What holds between two nodes for the whole run.
struct Pair {
    /// By channel: its bit rate, if it propagates.
    rates: Vec<Option<u64>>,
    /// The order in which channels are tried. One that works moves to the front.
    preference: Vec<usize>,
}

enum Phase {
    /// Between calls the radio is free, so that two nodes that call each other get through.
    Pausing,
    Calling {
        channel: usize,
        is_answered: bool,
    },
    Linked {
        channel: usize,
        frames: Frames,
    },
}

struct Transfer {
    size: Size,
    started: Time,
    phase: Phase,
}

struct Hf {
    settings: Settings,
    seed: u64,
    /// By node: the link that has its radio, and the link for which it is trying to call.
    radios: Vec<Option<LinkIndex>>,
    calling: Vec<Option<LinkIndex>>,
    is_channel_taken: Vec<bool>,
    pairs: HashMap<[NodeIndex; 2], Pair>,
    pauses: HashMap<NodeIndex, Random>,
    transfers: HashMap<LinkIndex, Transfer>,
}

impl Hf {
    fn new(settings: Settings, nodes: usize, seed: u64) -> Self {
        let (radios, calling) = (vec![None; nodes], vec![None; nodes]);
        let (is_channel_taken, (pairs, pauses, transfers)) =
            (vec![false; settings.channels], Default::default());
        Self { settings, seed, radios, calling, is_channel_taken, pairs, pauses, transfers }
    }

    fn pair(&mut self, medium: &dyn Channel, link: LinkIndex) -> &mut Pair {
        let mut ends = medium.ends(link);
        ends.sort_unstable();
        self.pairs.entry(ends.map(|(index, _)| index)).or_insert_with(|| {
            let mut random = stream(self.seed, Purpose::Propagation, ends.map(|(_, id)| id), 0);
            let Settings { channels, propagating, ref rates, .. } = self.settings;
            let mut draw =
                |channel| (channel < propagating).then(|| rates[random.random_range(0..rates.len())]);
            let mut rates: Vec<_> = (0..channels).map(&mut draw).collect();
            rates.shuffle(&mut random);
            let mut preference: Vec<_> = (0..channels).collect();
            preference.shuffle(&mut random);
            // Sounding has found one channel that works.
            let known = preference.iter().position(|&channel| rates[channel].is_some()).unwrap_or(0);
            preference.swap(0, known);
            Pair { rates, preference }
        })
    }

    fn call(&mut self, medium: &mut dyn Channel, link: LinkIndex) -> Option<Phase> {
        let [(from, _), (to, _)] = medium.ends(link);
        medium.note_call(link);
        let preference = self.pair(medium, link).preference.clone();
        let channel = preference.into_iter().find(|&channel| !self.is_channel_taken[channel]);
        let channel = channel.filter(|_| self.radios[from].is_none())?;
        let is_answered = self.radios[to].is_none() && self.pair(medium, link).rates[channel].is_some();
        self.is_channel_taken[channel] = true;
        self.radios[from] = Some(link);
        if is_answered {
            self.radios[to] = Some(link);
        }
        Some(Phase::Calling { channel, is_answered })
    }

    fn hang_up(&mut self, medium: &mut dyn Channel, link: LinkIndex, phase: &Phase) {
        if let Phase::Calling { channel, .. } | Phase::Linked { channel, .. } = *phase {
            self.is_channel_taken[channel] = false;
        }
        for (node, _) in medium.ends(link) {
            self.radios[node].take_if(|user| *user == link);
            medium.mark_ready(node);
        }
    }

    fn pause(&mut self, medium: &dyn Channel, link: LinkIndex) -> Time {
        let [(from, id), _] = medium.ends(link);
        let random =
            self.pauses.entry(from).or_insert_with(|| stream(self.seed, Purpose::Calling, [id; 2], 0));
        medium.now() + Time(random.random_range(self.settings.backoff.0 / 10..self.settings.backoff.0) + 1)
    }

    fn advance(&mut self, medium: &mut dyn Channel, link: LinkIndex, transfer: &mut Transfer) -> Step {
        let deadline = transfer.started + self.settings.give_up;
        let until = match transfer.phase {
            Phase::Linked { ref mut frames, .. } => return frames.step(medium, link, &self.settings),
            Phase::Calling { channel, is_answered: true } => {
                let pair = self.pair(medium, link);
                pair.preference.sort_by_key(|&other| other != channel);
                transfer.phase =
                    Phase::Linked { channel, frames: Frames::new(transfer.size, pair.rates[channel]) };
                medium.note_linked(link, transfer.started);
                return Step::Wait(medium.now());
            }
            _ if medium.now() >= deadline => return Step::NoAnswer,
            Phase::Calling { channel, .. } => {
                let pair = self.pair(medium, link);
                if pair.rates[channel].is_none() {
                    pair.preference.sort_by_key(|&other| other == channel);
                }
                self.hang_up(medium, link, &std::mem::replace(&mut transfer.phase, Phase::Pausing));
                self.pause(medium, link)
            }
            // A call that could not end in time is not begun.
            Phase::Pausing if medium.now() + self.settings.handshake > deadline => deadline,
            Phase::Pausing => match self.call(medium, link) {
                Some(phase) => {
                    transfer.phase = phase;
                    medium.now() + self.settings.handshake
                }
                None => self.pause(medium, link),
            },
        };
        Step::Wait(until.min(deadline))
    }
}

impl ConvergenceLayer for Hf {
    fn is_ready(&self, medium: &dyn Channel, link: LinkIndex) -> bool {
        let [(from, _), _] = medium.ends(link);
        self.calling[from].is_none()
    }

    fn begin(&mut self, medium: &mut dyn Channel, link: LinkIndex, size: Size) {
        self.calling[medium.ends(link)[0].0] = Some(link);
        self.transfers.insert(link, Transfer { size, started: medium.now(), phase: Phase::Pausing });
    }

    fn step(&mut self, medium: &mut dyn Channel, link: LinkIndex) -> Step {
        let Some(mut transfer) = self.transfers.remove(&link) else { return Step::Done };
        let step = self.advance(medium, link, &mut transfer);
        self.transfers.insert(link, transfer);
        step
    }

    fn end(&mut self, medium: &mut dyn Channel, link: LinkIndex) -> Size {
        self.calling[medium.ends(link)[0].0] = None;
        let Some(transfer) = self.transfers.remove(&link) else { return Size(0) };
        self.hang_up(medium, link, &transfer.phase);
        if let Phase::Linked { frames, .. } = transfer.phase { frames.acknowledged } else { Size(0) }
    }
}
