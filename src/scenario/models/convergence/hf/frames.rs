//! A bundle crosses an HF link as packets, in frames of a fixed length of time. After each frame the
//! receiver says which packets to send again. A slow link spreads a packet over several frames.

use std::collections::VecDeque;

use super::Settings;
use crate::plan::LinkIndex;
use crate::scenario::models::convergence::{BurstContent, Channel, Step};
use crate::units::{Rate, Size, Time};

struct Packet {
    size: Size,
    tries: u64,
    unsent_bits: u64,
    /// Whether a part of the packet has gone in a frame that was outside the actual contacts.
    is_unheard: bool,
}

#[derive(Default)]
pub struct Frames {
    bps: u64,
    /// The part of a bit that the last frame left over, in billionths.
    carried: u128,
    /// What is not yet in a packet; `None` once the last has been cut.
    uncut: Option<Size>,
    packets: VecDeque<Packet>,
    /// The frame on the air: when it began, its bytes and its packets.
    current: Option<(Time, Size, BurstContent)>,
    /// The bytes that the frame on the air completes; `acknowledged` has those of earlier frames.
    completing: Size,
    pub acknowledged: Size,
    has_failed: bool,
    is_through: bool,
}

impl Frames {
    pub fn new(size: Size, bps: Option<u64>) -> Self {
        Self { bps: bps.unwrap_or(1), uncut: Some(size), ..Self::default() }
    }

    pub fn step(&mut self, medium: &mut dyn Channel, link: LinkIndex, settings: &Settings) -> Step {
        let now = medium.now();
        // The link was up a moment ago, even if its contact ends just now.
        let Some(owlt) = medium.light_time(link, now).or(medium.light_time(link, now - Time::TICK)) else {
            return Step::Wait(Time::NEVER);
        };
        if let Some((started, bytes, traffic)) = self.current.take() {
            medium.note_sent(link, started, bytes, traffic);
            self.acknowledged.0 += std::mem::take(&mut self.completing).0;
            self.is_through = !self.has_failed && self.uncut.is_none() && self.packets.is_empty();
            return if self.is_through { Step::Through(owlt) } else { Step::Wait(now + owlt + owlt) };
        } else if self.is_through || self.has_failed {
            return Step::Done;
        }
        let rate = medium.least_rate(link, now + settings.frame);
        let bps = if let Rate::BitsPerSecond(most) = rate { self.bps.min(most.get()) } else { self.bps };
        let (volume, bit) =
            (u128::from(bps) * u128::from(settings.frame.0) + self.carried, u128::from(Time::SECOND.0));
        self.carried = volume % bit;
        self.fill(medium, link, settings, (volume / bit) as u64);
        Step::Wait(now + settings.frame)
    }

    fn fill(&mut self, medium: &mut dyn Channel, link: LinkIndex, settings: &Settings, capacity: u64) {
        let (mut room, mut count, mut repeats, mut corrupted) = (capacity, 0, 0, Vec::new());
        let is_unheard = medium.is_unheard(link, medium.now()..medium.now() + settings.frame);
        while let Some(mut packet) = self.packets.pop_front().or_else(|| self.cut(medium, link, settings)) {
            packet.is_unheard |= is_unheard && (room > 0 || packet.unsent_bits == 0);
            if packet.unsent_bits > room {
                packet.unsent_bits -= std::mem::take(&mut room);
                self.packets.push_front(packet);
                break;
            }
            room -= packet.unsent_bits;
            (count, repeats) = (count + 1, repeats + u64::from(packet.tries > 0));
            if medium.corrupts(link, packet.size) || packet.is_unheard {
                self.has_failed |= packet.tries + 1 == settings.tries;
                let unsent_bits = medium.coded(link, packet.size).0 * 8;
                corrupted.push(Packet { tries: packet.tries + 1, unsent_bits, is_unheard: false, ..packet });
            } else {
                self.completing.0 += packet.size.0;
            }
        }
        self.packets.extend(corrupted);
        self.current =
            Some((medium.now(), Size((capacity - room) / 8), BurstContent::Frames { count, repeats }));
    }

    fn cut(&mut self, medium: &dyn Channel, link: LinkIndex, settings: &Settings) -> Option<Packet> {
        let rest = self.uncut?;
        let size = rest.min(settings.packet);
        self.uncut = (size < rest).then_some(Size(rest.0 - size.0));
        Some(Packet { size, tries: 0, unsent_bits: medium.coded(link, size).0 * 8, is_unheard: false })
    }
}
