//! The bundles that go one way on a connection, and their acknowledgements, which go the other.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;

use crate::nodes::tap::{Passenger, Tap};
use crate::plan::LinkIndex;
use crate::sim::hdtn::{Channel, Passage};
use crate::sim::history::Fate;
use crate::units::{Size, Time};

struct Crossing {
    message: Vec<u8>,
    passage: Passage,
    passenger: Option<Passenger>,
}

pub struct Lane<'a> {
    /// The link that its bundles count on. Their pace may be that of the link the other way, if this has no contacts.
    link: LinkIndex,
    pub channel: Channel<'a>,
    /// Whether the far end throws its bundles away.
    is_discarded: bool,
    /// What has come of a bundle that is sent in several segments.
    segments: Vec<u8>,
    crossing: VecDeque<Crossing>,
    pub acknowledgements: VecDeque<(Time, Vec<u8>)>,
    /// The segments that the far end has got and has not yet acknowledged.
    pub unacknowledged: usize,
}

pub fn take_if<T>(queue: &mut VecDeque<T>, is_due: impl FnOnce(&T) -> bool) -> Option<T> {
    queue.front().is_some_and(is_due).then(|| queue.pop_front())?
}

impl<'a> Lane<'a> {
    pub fn new(link: LinkIndex, channel: Channel<'a>, is_discarded: bool) -> Self {
        let (segments, crossing, acknowledgements, unacknowledged) = Default::default();
        Self { link, channel, is_discarded, segments, crossing, acknowledgements, unacknowledged }
    }

    pub fn is_empty(&self) -> bool {
        self.crossing.is_empty()
    }

    pub fn next_time(&self) -> Time {
        let landing = self.crossing.front().map_or(Time::NEVER, |first| first.passage.landing);
        self.acknowledgements.front().map_or(landing, |first| first.0.min(landing))
    }

    pub fn quiet_until(&self, now: Time) -> Time {
        if self.unacknowledged > 0 {
            self.channel.earliest_crossing(now)
        } else {
            self.channel.earliest_landing(now)
        }
    }

    pub fn cut(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        self.unacknowledged = 0;
        self.segments.clear();
        self.acknowledgements.clear();
        self.channel.clear_stream();
        let mut passengers = self.crossing.drain(..).filter_map(|crossing| crossing.passenger);
        passengers.try_for_each(|passenger| tap.lose(passenger, self.link, now, Fate::Lost))
    }

    /// Takes a message that has a segment at `data`.
    pub fn send(
        &mut self,
        message: Vec<u8>,
        (data, is_last): (Range<usize>, bool),
        now: Time,
        tap: &mut Tap,
    ) -> io::Result<()> {
        let passenger = match (is_last, self.segments.is_empty()) {
            (true, true) => tap.board(&message[data], self.link, [now; 2])?,
            (true, false) => tap.board(
                &[&std::mem::take(&mut self.segments), &message[data]].concat(),
                self.link,
                [now; 2],
            )?,
            (false, _) => {
                self.segments.extend(&message[data]);
                None
            }
        };
        let passage = self.channel.carry_stream(now, Size(message.len() as u64));
        if let Some(audit) = &mut tap.audit {
            passage
                .spans
                .iter()
                .chain([&(now..now)])
                .for_each(|span| audit.note_busy(self.link, span.clone()));
        }
        self.crossing.push_back(Crossing { message, passage, passenger });
        Ok(())
    }

    pub fn acknowledge(&mut self, message: Vec<u8>, now: Time) {
        self.unacknowledged -= 1;
        self.acknowledgements.push_back((now + self.channel.light_time(now), message))
    }

    /// The next message that has got across by `now`.
    pub fn land(&mut self, now: Time, tap: &mut Tap) -> io::Result<Option<Vec<u8>>> {
        let Some(Crossing { message, passage, passenger }) =
            take_if(&mut self.crossing, |it| it.passage.landing <= now)
        else {
            return Ok(None);
        };
        if self.link == self.channel.link {
            passage
                .frames(&self.channel, Size(message.len() as u64), Time::NEVER)
                .try_for_each(|frames| tap.history.record(&frames))?;
        }
        if let Some(passenger) = passenger {
            let span = passage.span();
            tap.cross(&passenger, self.link, span, now - span[1])?;
            if self.is_discarded {
                tap.discard(passenger, self.link, now)?
            } else {
                tap.land(passenger, self.link, now)?
            }
        }
        Ok(Some(message))
    }
}
