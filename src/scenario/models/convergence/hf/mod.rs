//! HF radio with automatic link establishment. Each node has one radio, and all share the channels.
//! For each bundle the sender calls until it has a link, sends in frames, and hangs up.

mod frames;

use std::collections::HashMap;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::{Channel, ConvergenceLayer, LayerKind, LayerSettings, Step};
use crate::input::keys::{ValueForm, chance, rate, size, table, time_from, whole};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::{Purpose, Random, stream};
use crate::units::{Rate, Size, Time};
use frames::Frames;

const RATES: [u64; 10] = [75, 150, 300, 600, 1_200, 3_200, 4_800, 6_400, 8_000, 9_600];

table! {
    /// `[hf]`. The defaults are those of Tait, Gillespie and Cliff's CommNetSim.
    #[derive(Clone, Debug)]
    pub struct Settings {
        channels: usize = whole(1..=1_000), "Shared by all nodes", or 10;
        propagating: f64 = chance(), "The share of them that works between two nodes", or 0.6;
        handshake: Time = radio_time(), "How long one call takes", or Time(11_630_000_000);
        backoff: Time = radio_time(), "The longest pause between calls", or Time::seconds(10);
        give_up: Time = radio_time(), "A bundle with no link by then is dropped", or Time::seconds(300);
        frame: Time = radio_time(), "How long a frame lasts", or Time::seconds(10);
        packet: Size = size(1..=1 << 30), "The size of a packet", or Size(1_024);
        rates: Vec<u64> = radio_rates(), "Each channel has one of these", or RATES.into();
        tries: u64 = whole(1..=10_000), "Of one packet, before the bundle is lost", or 100;
    }
}

fn radio_time<'a>() -> ValueForm<'a, Time> {
    time_from(Time(1_000_000), "too short for a radio", "give 1 ms or more")
}

fn radio_rates<'a>() -> ValueForm<'a, Vec<u64>> {
    let are_wrong = |rates: &Vec<u64>| rates.is_empty() || rates.iter().any(|&bps| bps > 10_000_000);
    let rates = rate().map(Rate::to_bps).or_list();
    rates.unless(are_wrong, "these are no rates of a radio", "give at least one, each up to 10 Mbit/s")
}

impl LayerSettings for Settings {
    fn kind(&self) -> LayerKind {
        LayerKind::Hf
    }

    fn start(&self, nodes: usize, seed: u64) -> Box<dyn ConvergenceLayer> {
        let (settings, radios, calling) = (self.clone(), vec![None; nodes], vec![None; nodes]);
        let (is_channel_taken, (pairs, pauses, transfers)) = (vec![false; self.channels], Default::default());
        Box::new(Hf { settings, seed, radios, calling, is_channel_taken, pairs, pauses, transfers })
    }

    fn frame_size(&self) -> Size {
        self.packet
    }

    fn radio_rate(&self) -> Option<Rate> {
        self.rates.iter().max().copied().map(Rate::from_bps)
    }
}

/// What holds between two nodes for the whole run.
struct Pair {
    /// Each channel's bit rate, if it propagates.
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
    /// The link that has each node's radio; `calling` has the link for which it is trying to call.
    radios: Vec<Option<LinkIndex>>,
    calling: Vec<Option<LinkIndex>>,
    is_channel_taken: Vec<bool>,
    pairs: HashMap<[NodeIndex; 2], Pair>,
    pauses: HashMap<NodeIndex, Random>,
    transfers: HashMap<LinkIndex, Transfer>,
}

impl Hf {
    fn pair(&mut self, medium: &dyn Channel, link: LinkIndex) -> &mut Pair {
        let mut ends = medium.ends(link);
        ends.sort_unstable();
        self.pairs.entry(ends.map(|(index, _)| index)).or_insert_with(|| {
            let mut random = stream(self.seed, Purpose::Propagation, ends.map(|(_, id)| id), 0);
            let Settings { channels, propagating, ref rates, .. } = self.settings;
            let working = (channels as f64 * propagating).round() as usize;
            let mut draw = |channel| (channel < working).then(|| rates[random.random_range(0..rates.len())]);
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
