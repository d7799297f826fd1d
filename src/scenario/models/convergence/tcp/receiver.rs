//! The receiving end: when it acknowledges (RFC 5681, section 4.2), and what it says (RFC 2018 and 7323).

use std::collections::VecDeque;
use std::ops::Range;

use rangemap::RangeSet;

use super::Settings;
use crate::units::Time;

const ACK_DELAY: Time = Time(200_000_000);

/// An acknowledgement. Segments are numbered from 0, and keep their bounds when they are sent again.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ack {
    /// The first segment that is missing.
    pub next: u64,
    /// The later segments that have arrived, the latest first.
    pub blocks: Vec<Range<u64>>,
    /// When the segment that it answers was sent.
    pub echo: Time,
}

impl Ack {
    /// The bytes that SACK's blocks add to the header.
    pub fn option_bytes(&self) -> u64 {
        if self.blocks.is_empty() { 0 } else { 4 + 8 * self.blocks.len() as u64 }
    }
}

pub struct Receiver {
    most_blocks: usize,
    delays_acks: bool,
    ack: Ack,
    out_of_order: RangeSet<u64>,
    /// When an acknowledgement that is being delayed is due.
    pub due: Time,
}

impl Receiver {
    pub fn new(settings: &Settings) -> Self {
        // Options have 40 bytes in all.
        let most_blocks = if settings.has_timestamps { 3 } else { 4 };
        Self {
            most_blocks: if settings.has_sack() { most_blocks } else { 0 },
            delays_acks: settings.delays_acks,
            ack: Ack::default(),
            out_of_order: RangeSet::new(),
            due: Time::NEVER,
        }
    }

    pub fn receive(&mut self, now: Time, segment: u64, sent: Time) -> Option<Ack> {
        let (is_first, is_next) = (self.due == Time::NEVER, segment == self.ack.next);
        let may_wait = self.delays_acks && is_first && is_next && self.out_of_order.is_empty();
        if is_first && segment <= self.ack.next {
            self.ack.echo = self.ack.echo.max(sent);
        }
        if is_next {
            self.ack.next = self.out_of_order.get(&(segment + 1)).map_or(segment + 1, |block| block.end);
            self.out_of_order.remove(segment..self.ack.next);
        } else if segment > self.ack.next {
            self.out_of_order.insert(segment..segment + 1);
        }
        let earlier = std::mem::take(&mut self.ack.blocks).into_iter().map(|block| block.start);
        for block in [segment].into_iter().chain(earlier).filter_map(|it| self.out_of_order.get(&it)) {
            if self.ack.blocks.len() < self.most_blocks && !self.ack.blocks.contains(block) {
                self.ack.blocks.push(block.clone());
            }
        }
        self.due = if may_wait { now + ACK_DELAY } else { now };
        self.take_due(now)
    }

    pub fn take_due(&mut self, now: Time) -> Option<Ack> {
        (self.due <= now).then(|| {
            self.due = Time::NEVER;
            self.ack.clone()
        })
    }
}

/// A protocol booster that thins acknowledgements: ACK filtering, as in RFC 3449, section 5.2.1.
#[derive(Default)]
pub struct Booster {
    /// The acknowledgements that wait for the return link.
    pub waiting: VecDeque<Ack>,
    last_next: u64,
}

impl Booster {
    /// Queues an acknowledgement in place of those that wait, unless it is a bare duplicate: those count.
    pub fn add(&mut self, ack: Ack) {
        if std::mem::replace(&mut self.last_next, ack.next) < ack.next || !ack.blocks.is_empty() {
            self.waiting.clear();
        }
        self.waiting.push_back(ack);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reports_the_latest_blocks_first_and_delays_only_what_is_in_order() {
        let mut receiver =
            Receiver::new(&Settings { delays_acks: true, ..crate::input::keys::defaults().unwrap() });
        let mut receive = |segment| {
            receiver.receive(Time::ZERO, segment, Time(segment)).map(|it| (it.next, it.blocks, it.echo.0))
        };
        assert_eq!([receive(0), receive(1)], [None, Some((2, vec![], 0))]);
        [3, 5].into_iter().for_each(|segment| assert!(receive(segment).is_some()));
        assert_eq!(receive(7), Some((2, vec![7..8, 5..6, 3..4], 0)));
        assert_eq!(receive(4), Some((2, vec![3..6, 7..8], 0)));
        assert_eq!(receive(2), Some((6, Vec::from_iter(Some(7..8)), 2)));
    }

    #[test]
    fn the_booster_keeps_the_latest_and_its_duplicates() {
        let mut booster = Booster::default();
        [1, 1, 2, 3, 3, 3].into_iter().for_each(|next| booster.add(Ack { next, ..Ack::default() }));
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| Some(booster.waiting.pop_front()?.next))), [3, 3, 3]);
    }
}
