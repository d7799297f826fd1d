//! One connection: its two ends, and the packets between them.

use super::Settings;

use super::pipe::Pipe;
use super::receiver::{Ack, Booster, Receiver};
use super::sender::{Segment, Sender};
use super::stream::Stream;
use crate::plan::LinkIndex;
use crate::scenario::models::Random;
use crate::scenario::models::admission::DropPolicy;
use crate::scenario::models::convergence::{BurstContent, Channel, Incident, Step};
use crate::units::{Size, Time};

/// Random early drop, which outlasts a connection.
pub type EarlyDrop = Option<(Box<dyn DropPolicy>, Random)>;

/// A segment on its way, with when it was sent. A SYN has no number.
struct Data {
    number: Option<u64>,
    sent: Time,
}

enum Answer {
    /// The answer to a SYN, with when that was sent.
    SynAck(Time),
    Ack(Ack),
}

pub struct Connection {
    settings: Settings,
    link: LinkIndex,
    first_syn: Option<Time>,
    is_established: bool,
    stream: Stream,
    /// Whether the node has had the chance to add bundles since the last one came.
    has_asked_for_more: bool,
    sender: Sender,
    receiver: Receiver,
    booster: Booster,
    forth: Pipe<Data>,
    back: Pipe<Answer>,
}

impl Connection {
    pub fn new(settings: &Settings, link: LinkIndex, way_back: LinkIndex) -> Self {
        Self {
            settings: settings.clone(),
            link,
            first_syn: None,
            is_established: false,
            stream: Stream::default(),
            has_asked_for_more: false,
            sender: Sender::new(settings),
            receiver: Receiver::new(settings),
            booster: Booster::default(),
            forth: Pipe::new(link),
            back: Pipe::new(way_back),
        }
    }

    pub fn append(&mut self, size: Size) {
        self.stream.append(size);
        self.has_asked_for_more = false;
    }

    pub fn withdraw(&mut self, position: usize) {
        self.stream.withdraw(position, self.sender.outstanding().end);
    }

    /// How much of the oldest bundle has been acknowledged.
    pub fn acknowledged(&self) -> Size {
        self.stream.acknowledged(self.sender.outstanding().start)
    }

    fn unsent(&self) -> u64 {
        self.stream.end - self.sender.outstanding().end
    }

    /// Whether to take a further bundle. That is done late, so that priorities and routes apply until then.
    pub fn takes_more(&self) -> bool {
        self.is_established && self.sender.has_room() && self.unsent() < self.settings.segment
    }

    pub fn is_idle(&self) -> bool {
        self.stream.is_empty() && self.next_time() == Time::NEVER
    }

    fn next_time(&self) -> Time {
        let thinned = if self.booster.waiting.is_empty() { Time::NEVER } else { self.back.busy_until };
        let landings = [self.forth.next_landing(), self.back.next_landing()];
        let timers = [self.sender.timer.expiry, self.receiver.due, self.stream.next_completion()];
        landings.into_iter().chain(timers).fold(thinned, Time::min)
    }

    pub fn step(&mut self, channel: &mut dyn Channel, early_drop: &mut EarlyDrop) -> Step {
        let now = channel.now();
        if let Some(owlt) = self.stream.take_completed(now) {
            return Step::Through(owlt);
        }
        self.receive(channel);
        // One at a time, since each may let a segment out.
        match self.back.take_landed(now) {
            Some(answer) => self.hear(channel, answer),
            None => self.watch_timer(channel),
        }
        while let Some(segment) = self.next_segment(now) {
            self.send(channel, segment, early_drop);
        }
        if self.takes_more() && self.unsent() > 0 {
            self.has_asked_for_more = true;
            return Step::Refill;
        }
        if self.is_idle() { Step::Done } else { Step::Wait(self.next_time()) }
    }

    fn receive(&mut self, channel: &mut dyn Channel) {
        let now = channel.now();
        while let Some(Data { number, sent }) = self.forth.take_landed(now) {
            match number.map(|number| self.receiver.receive(now, number, sent)) {
                Some(ack) => ack.into_iter().for_each(|ack| self.acknowledge(channel, ack)),
                None => self.answer(channel, Answer::SynAck(sent)),
            }
        }
        self.receiver.take_due(now).into_iter().for_each(|ack| self.acknowledge(channel, ack));
        while self.back.busy_until <= now
            && let Some(ack) = self.booster.waiting.pop_front()
        {
            self.answer(channel, Answer::Ack(ack));
        }
    }

    fn acknowledge(&mut self, channel: &mut dyn Channel, ack: Ack) {
        if self.settings.has_booster { self.booster.add(ack) } else { self.answer(channel, Answer::Ack(ack)) }
    }

    fn answer(&mut self, channel: &mut dyn Channel, answer: Answer) {
        let options = if let Answer::Ack(ack) = &answer { ack.option_bytes() } else { 0 };
        self.back.send(
            channel,
            answer,
            Size(self.settings.header() + options),
            BurstContent::Acknowledgement,
        );
    }

    fn hear(&mut self, channel: &mut dyn Channel, answer: Answer) {
        match answer {
            Answer::Ack(ack) => {
                if self.sender.hear(channel.now(), &ack) {
                    channel.note(self.link, Incident::FastRetransmit);
                }
            }
            Answer::SynAck(_) if self.is_established => {}
            Answer::SynAck(sent) => {
                self.sender.end_handshake(channel.now() - sent, Some(sent) != self.first_syn);
                self.is_established = true;
            }
        }
    }

    fn watch_timer(&mut self, channel: &mut dyn Channel) {
        let (now, timer) = (channel.now(), &mut self.sender.timer);
        if self.is_established && timer.expiry <= now {
            self.sender.time_out(now);
            channel.note(self.link, Incident::Timeout);
        } else if !self.is_established && (timer.expiry <= now || timer.expiry == Time::NEVER) {
            if timer.expiry <= now {
                timer.back_off(now)
            } else {
                timer.restart(now)
            }
            let (syn, size) = (Data { number: None, sent: now }, Size(self.settings.header()));
            let is_repeat = *self.first_syn.get_or_insert(now) < now;
            self.forth.send(channel, syn, size, BurstContent::Frames { count: 1, repeats: is_repeat.into() });
        }
    }

    /// The next segment to send. A short one waits to see whether further bundles can fill it.
    fn next_segment(&mut self, now: Time) -> Option<Segment> {
        let length = self.unsent().min(self.settings.segment);
        let is_due = length == self.settings.segment || (length > 0 && self.has_asked_for_more);
        let repeat = self.sender.next_repeat(now);
        repeat.or_else(|| {
            (self.is_established && is_due && self.sender.has_room())
                .then(|| self.sender.next_new(now, length))
        })
    }

    fn send(&mut self, channel: &mut dyn Channel, segment: Segment, early_drop: &mut EarlyDrop) {
        let (now, Segment { number, bytes, is_repeat }) = (channel.now(), segment);
        if let Some(room) = self.settings.queue {
            let fill = self.forth.waiting(now) as f64 / room as f64;
            if early_drop.as_mut().is_some_and(|(policy, random)| policy.refuses(fill, random)) || fill >= 1.0
            {
                return channel.note(self.link, Incident::QueueDrop);
            }
        }
        let size = Size(self.settings.header() + bytes.end - bytes.start);
        let data = Data { number: Some(number), sent: now };
        let traffic = BurstContent::Frames { count: 1, repeats: is_repeat.into() };
        if let Some((start, crossing)) = self.forth.send(channel, data, size, traffic) {
            for (position, size) in self.stream.note_heard(bytes, crossing) {
                channel.note_streamed(self.link, position, start..crossing.finish, size);
            }
        }
    }
}
