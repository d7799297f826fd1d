//! A link for STCP or TCPCL. Bundles cross at the plan's rate and wait between contacts. An outage closes the
//! connection, and refuses a new one.
//!
//! A session opens at once. After that, its keepalives and its end cross on whole seconds, contact or not. That is
//! soon enough for their purpose, and lets simulated nodes run a second apart.

use std::collections::VecDeque;
use std::io;
use std::rc::Rc;

use nix::poll::{PollFd, PollFlags};

use super::Relay;
use super::tcpcl::{KEEPALIVE, MessageKind, keepalive_interval, renamed};
use crate::hdtn::config::ConvergenceLayer;
use crate::host::sockets::{Listener, Loopback};
use crate::nodes::capture::Direction::{self, Back, Forth};
use crate::nodes::layout::{LabLayout, LinkPort};
use crate::nodes::pipe::Pipe;
use crate::nodes::tap::{Passenger, Tap};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::OutageReport;
use crate::sim::hdtn::{Channel, Passage};
use crate::sim::history::Fate;
use crate::units::{Size, Time};

/// Above every number that a plan for HDTN can have.
const FIRST_ALIAS: u64 = 1 << 32;

struct Crossing {
    message: Vec<u8>,
    passage: Passage,
    passenger: Option<Passenger>,
}

pub struct StreamRelay<'a> {
    channel: Channel<'a>,
    is_tcpcl: bool,
    starts_down: bool,
    loopback: Rc<dyn Loopback>,
    /// Where it listens for the outduct, and where the induct listens.
    addresses: [(NodeIndex, u16); 2],
    listener: Option<Box<dyn Listener>>,
    outduct_side: Option<Pipe>,
    induct_side: Option<Pipe>,
    /// What has come of a bundle that is sent in several segments.
    segments: Vec<u8>,
    crossing: VecDeque<Crossing>,
    acknowledgements: VecDeque<(Time, Vec<u8>)>,
    /// Half of the shorter interval that the two ends have asked for.
    keepalive_every: Time,
    last_keepalive: Time,
    /// How many of the two ends have yet to open their session.
    unopened: usize,
    /// The segments that the induct has got and has not yet acknowledged.
    unacknowledged: usize,
    /// The messages that wait for a whole second, with that second.
    chatter: VecDeque<(Time, Direction, Vec<u8>)>,
    /// When the connection ends, once one side has closed it.
    closing: Time,
    next_outage_edge: Time,
}

impl<'a> StreamRelay<'a> {
    pub fn new(layout: &LabLayout<'a>, link: LinkIndex, loopback: Rc<dyn Loopback>) -> io::Result<Self> {
        let (ends, port) = (&layout.scenario.network.links[link], layout.link_port(link, LinkPort::Relay));
        let starts_down = layout.scenario.links[link].told == OutageReport::InitiallyDown;
        Ok(Self {
            channel: Channel::new(layout.scenario, link),
            is_tcpcl: layout.scenario.hdtn_nodes.layer == ConvergenceLayer::Tcpcl,
            starts_down,
            addresses: [(ends.from, port), (ends.to, layout.induct_port(link))],
            listener: (!starts_down).then(|| loopback.listen(ends.from, port)).transpose()?,
            loopback,
            outduct_side: None,
            induct_side: None,
            segments: Vec::new(),
            crossing: VecDeque::new(),
            acknowledgements: VecDeque::new(),
            keepalive_every: Time::NEVER,
            last_keepalive: Time::ZERO,
            unopened: 2,
            unacknowledged: 0,
            chatter: VecDeque::new(),
            closing: Time::NEVER,
            next_outage_edge: Time::ZERO,
        })
    }

    fn disconnect(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        (self.outduct_side, self.induct_side, self.keepalive_every) = (None, None, Time::NEVER);
        (self.unopened, self.unacknowledged, self.closing) = (2, 0, Time::NEVER);
        self.chatter.clear();
        self.segments.clear();
        self.acknowledgements.clear();
        self.channel.clear_stream();
        let mut passengers = self.crossing.drain(..).filter_map(|crossing| crossing.passenger);
        passengers.try_for_each(|passenger| tap.lose(passenger, self.channel.link, now, Fate::Lost))
    }

    /// Hands a message to the end that it is for.
    fn pass(&mut self, direction: Direction, message: &[u8], now: Time, tap: &mut Tap) -> io::Result<()> {
        let side = if direction == Forth { &mut self.induct_side } else { &mut self.outduct_side };
        side.iter_mut().for_each(|pipe| pipe.outbox.extend(message));
        tap.capture
            .iter_mut()
            .try_for_each(|capture| capture.message(self.channel.link, direction, now, message))
    }

    fn is_open(&self) -> bool {
        self.induct_side.is_some() && (self.unopened == 0 || !self.is_tcpcl)
    }

    /// When something that is not data crosses.
    fn next_chance(&self, now: Time) -> Time {
        if self.is_open() && !now.is_whole_seconds() { now.next_whole_second() } else { now }
    }

    fn take_messages(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        let (Some(outduct), Some(induct)) = (&mut self.outduct_side, &mut self.induct_side) else {
            return Ok(());
        };
        let (link, forth, back) =
            (self.channel.link, outduct.take_messages(self.is_tcpcl), induct.take_messages(self.is_tcpcl));
        let all = forth.into_iter().map(|it| (Forth, it)).chain(back.into_iter().map(|it| (Back, it)));
        let chance = self.next_chance(now);
        for (direction, (mut message, kind)) in all {
            match (direction, kind) {
                (Forth, MessageKind::Bundle(data, is_last)) => {
                    let passenger = self.board(&message[data], is_last, now, tap)?;
                    let passage = self.channel.carry_stream(now, Size(message.len() as u64));
                    if let Some(audit) = &mut tap.audit {
                        passage
                            .spans
                            .iter()
                            .chain([&(now..now)])
                            .for_each(|span| audit.note_busy(link, span.clone()));
                    }
                    self.crossing.push_back(Crossing { message, passage, passenger });
                }
                (Back, MessageKind::Acknowledgement) if self.unacknowledged > 0 => {
                    self.unacknowledged -= 1;
                    self.acknowledgements.push_back((now + self.channel.light_time(now), message))
                }
                (_, kind) => {
                    if let MessageKind::SessionStart(name) = kind {
                        let asked = keepalive_interval(&message).map_or(Time::NEVER, |it| Time(it.0 / 2));
                        (self.keepalive_every, self.unopened) =
                            (self.keepalive_every.min(asked), self.unopened.saturating_sub(1));
                        // An induct that knew its peer would send it bundles back along this link, with no contact.
                        if direction == Forth {
                            message =
                                renamed(&message, name, &format!("ipn:{}.0", FIRST_ALIAS + link as u64));
                        }
                    }
                    self.chatter.push_back((chance, direction, message));
                }
            }
        }
        Ok(())
    }

    /// Takes a segment, and gives the bundle if that is its last.
    fn board(
        &mut self,
        data: &[u8],
        is_last: bool,
        now: Time,
        tap: &mut Tap,
    ) -> io::Result<Option<Passenger>> {
        if is_last && self.segments.is_empty() {
            return tap.board(data, self.channel.link, [now; 2]);
        }
        self.segments.extend(data);
        if is_last {
            tap.board(&std::mem::take(&mut self.segments), self.channel.link, [now; 2])
        } else {
            Ok(None)
        }
    }

    fn next_keepalive(&self) -> Time {
        let is_quiet = self.crossing.is_empty() && self.acknowledgements.is_empty();
        if is_quiet { Time::NEVER } else { self.last_keepalive + self.keepalive_every }
    }

    fn land_messages(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        // HDTN sends no keepalive while it sends anything else. On a real link, bytes would be trickling in.
        if self.next_keepalive() <= now {
            let chance = self.next_chance(now);
            self.last_keepalive = now;
            for (direction, is_quiet) in
                [(Forth, self.crossing.is_empty()), (Back, self.acknowledgements.is_empty())]
            {
                self.chatter.extend((!is_quiet).then(|| (chance, direction, vec![KEEPALIVE])));
            }
        }
        while self.chatter.front().is_some_and(|first| first.0 <= now)
            && let Some((_, direction, message)) = self.chatter.pop_front()
        {
            self.pass(direction, &message, now, tap)?;
        }
        while self.acknowledgements.front().is_some_and(|first| first.0 <= now)
            && let Some((_, message)) = self.acknowledgements.pop_front()
        {
            self.pass(Back, &message, now, tap)?;
        }
        while self.crossing.front().is_some_and(|first| first.passage.landing <= now)
            && let Some(Crossing { message, passage, passenger }) = self.crossing.pop_front()
        {
            passage
                .frames(&self.channel, Size(message.len() as u64), Time::NEVER)
                .try_for_each(|frames| tap.history.record(&frames))?;
            self.pass(Forth, &message, now, tap)?;
            self.unacknowledged += usize::from(self.is_tcpcl);
            if let Some(passenger) = passenger {
                let (link, span) = (self.channel.link, passage.span());
                tap.cross(&passenger, link, span, now - span[1])?;
                tap.land(passenger, link, now)?;
            }
        }
        Ok(())
    }

    fn pump(&mut self) -> bool {
        let sides = [&mut self.outduct_side, &mut self.induct_side];
        sides.map(|side| side.as_mut().is_none_or(Pipe::pump)) == [true; 2]
    }
}

impl Relay for StreamRelay<'_> {
    fn sockets(&self) -> Vec<PollFd<'_>> {
        // A side that has closed would be ready all the time.
        if self.closing != Time::NEVER {
            return Vec::new();
        }
        let listener = self
            .listener
            .iter()
            .filter(|_| self.outduct_side.is_none())
            .filter_map(|it| Some(PollFd::new(it.descriptor()?, PollFlags::POLLIN)));
        listener
            .chain([&self.outduct_side, &self.induct_side].into_iter().flatten().filter_map(Pipe::socket))
            .collect()
    }

    fn next_time(&self) -> Time {
        let landing = self.crossing.front().map(|first| first.passage.landing);
        let firsts =
            [landing, self.acknowledgements.front().map(|it| it.0), self.chatter.front().map(|it| it.0)];
        firsts
            .into_iter()
            .flatten()
            .fold(self.next_keepalive().min(self.next_outage_edge).min(self.closing), Time::min)
    }

    fn quiet_until(&self, now: Time) -> Time {
        match self.listener {
            None => now.next_whole_second(),
            Some(_) if !self.is_open() => now,
            Some(_) if self.unacknowledged > 0 => self.channel.earliest_crossing(now),
            Some(_) => self.channel.earliest_landing(now),
        }
    }

    fn serve(&mut self, now: Option<Time>, tap: &mut Tap) -> io::Result<()> {
        let (is_out, now) =
            (now.map_or(self.starts_down, |now| self.channel.is_out(now)), now.unwrap_or_default());
        self.next_outage_edge = self.channel.next_outage_edge(now);
        if is_out {
            self.listener = None;
            return self.disconnect(now, tap);
        }
        let [(sender, port), (receiver, induct)] = self.addresses;
        let listener = self.listener.take().map_or_else(|| self.loopback.listen(sender, port), Ok)?;
        let listener = self.listener.insert(listener);
        if let Some(connection) = self.outduct_side.is_none().then(|| listener.accept()).flatten() {
            self.outduct_side = Some(Pipe::new(connection));
            tap.capture.iter_mut().try_for_each(|capture| capture.connection(self.channel.link, now))?;
        }
        // The next node may not be listening yet.
        if self.outduct_side.is_some() && self.induct_side.is_none() {
            self.induct_side = self.loopback.connect(receiver, induct).map(Pipe::new).ok();
        }
        let was_open = self.pump();
        self.take_messages(now, tap)?;
        self.land_messages(now, tap)?;
        if !(was_open && self.pump()) {
            self.closing = self.closing.min(self.next_chance(now));
        }
        if self.closing <= now {
            self.disconnect(now, tap)?;
            // The outduct may have come back already.
            self.serve(Some(now), tap)?;
        }
        Ok(())
    }
}
