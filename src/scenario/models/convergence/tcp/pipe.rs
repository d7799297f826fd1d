//! One direction of a connection: packets queue for the link, cross it, and land in the same order.

use std::collections::VecDeque;

use super::stream::Crossing;
use crate::plan::LinkIndex;
use crate::scenario::models::convergence::{Burst, BurstContent, Channel};
use crate::units::{Size, Time};

pub struct Pipe<P> {
    link: LinkIndex,
    /// When each of the latest packets begins to leave.
    starts: VecDeque<Time>,
    /// When the last packet has left.
    pub busy_until: Time,
    on_the_way: VecDeque<(Time, P)>,
}

impl<P> Pipe<P> {
    pub fn new(link: LinkIndex) -> Self {
        Self { link, starts: VecDeque::new(), busy_until: Time::ZERO, on_the_way: VecDeque::new() }
    }

    /// How many packets have yet to begin.
    pub fn waiting(&mut self, now: Time) -> u64 {
        self.starts.drain(..self.starts.partition_point(|&start| start <= now));
        self.starts.len() as u64
    }

    /// Sends a packet, and gives when it begins to leave and how it crosses, unless it is lost.
    pub fn send(
        &mut self,
        channel: &mut dyn Channel,
        packet: P,
        size: Size,
        traffic: BurstContent,
    ) -> Option<(Time, Crossing)> {
        let sent = channel.send_packet(self.link, size, traffic);
        self.waiting(channel.now());
        // A packet for which the contact has no room stays in the queue, as it would behind an outage.
        let leaves = sent.as_ref().map_or_else(|| channel.next_edge(self.link), |(burst, _)| burst.start);
        self.starts.push_back(self.starts.back().map_or(leaves, |&last| last.max(leaves)));
        let (Burst { start, finish, owlt, .. }, is_heard) = sent?;
        self.busy_until = finish;
        // A light time that falls lets no packet overtake another.
        let landing = self.on_the_way.back().map_or(Time::ZERO, |last| last.0).max(finish + owlt);
        is_heard.then(|| {
            self.on_the_way.push_back((landing, packet));
            (start, Crossing { finish, landing })
        })
    }

    pub fn next_landing(&self) -> Time {
        self.on_the_way.front().map_or(Time::NEVER, |first| first.0)
    }

    pub fn take_landed(&mut self, now: Time) -> Option<P> {
        (self.next_landing() <= now).then(|| self.on_the_way.pop_front())?.map(|(_, packet)| packet)
    }
}
