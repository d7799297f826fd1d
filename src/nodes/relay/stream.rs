//! A link for STCP or TCPCL. Bundles cross at the plan's rate and wait between contacts, while the messages
//! that keep the session alive pass at once. An outage closes the connection, and refuses a new one.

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
            next_outage_edge: Time::ZERO,
        })
    }

    fn disconnect(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        (self.outduct_side, self.induct_side, self.keepalive_every) = (None, None, Time::NEVER);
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

    fn take_messages(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        let (Some(outduct), Some(induct)) = (&mut self.outduct_side, &mut self.induct_side) else {
            return Ok(());
        };
        let (link, forth, back) =
            (self.channel.link, outduct.take_messages(self.is_tcpcl), induct.take_messages(self.is_tcpcl));
        let starts = forth.iter().chain(&back).filter(|it| matches!(it.1, MessageKind::SessionStart(_)));
        let asked = starts.filter_map(|(message, _)| keepalive_interval(message)).map(|it| Time(it.0 / 2));
        self.keepalive_every = asked.fold(self.keepalive_every, Time::min);
        for (message, kind) in forth {
            match kind {
                MessageKind::Bundle(data, is_last) => {
                    let bundle = match self.segments.is_empty() && is_last {
                        true => &message[data],
                        false => (self.segments.extend(&message[data]), &self.segments).1,
                    };
                    let passenger = if is_last { tap.board(bundle, link, now)? } else { None };
                    self.segments.truncate(if is_last { 0 } else { usize::MAX });
                    let passage = self.channel.carry_stream(now, Size(message.len() as u64));
                    self.crossing.push_back(Crossing { message, passage, passenger });
                }
                // An induct that knew its peer would send it bundles back along this link, with no contact.
                MessageKind::SessionStart(name) => {
                    let alias = format!("ipn:{}.0", FIRST_ALIAS + link as u64);
                    self.pass(Forth, &renamed(&message, name, &alias), now, tap)?
                }
                MessageKind::Acknowledgement | MessageKind::Other => self.pass(Forth, &message, now, tap)?,
            }
        }
        for (message, kind) in back {
            match kind {
                MessageKind::Acknowledgement => {
                    self.acknowledgements.push_back((now + self.channel.light_time(now), message))
                }
                _ => self.pass(Back, &message, now, tap)?,
            }
        }
        Ok(())
    }

    fn next_keepalive(&self) -> Time {
        let is_quiet = self.crossing.is_empty() && self.acknowledgements.is_empty();
        if is_quiet { Time::NEVER } else { self.last_keepalive + self.keepalive_every }
    }

    fn land_messages(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        // HDTN sends no keepalive while it sends anything else. On a real link, bytes would be trickling in.
        if self.next_keepalive() <= now {
            self.last_keepalive = now;
            for (direction, is_quiet) in
                [(Forth, self.crossing.is_empty()), (Back, self.acknowledgements.is_empty())]
            {
                (!is_quiet).then(|| self.pass(direction, &[KEEPALIVE], now, tap)).transpose()?;
            }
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
            if let Some(passenger) = passenger {
                let (link, span) = (self.channel.link, passage.span());
                tap.cross(&passenger, link, span, now - span[1])?;
                tap.land(passenger, link, now)?;
            }
        }
        Ok(())
    }

    fn pump(&mut self) -> bool {
        [&mut self.outduct_side, &mut self.induct_side].into_iter().flatten().all(Pipe::pump)
    }
}

impl Relay for StreamRelay<'_> {
    fn sockets(&self) -> Vec<PollFd<'_>> {
        let listener =
            self.listener.iter().filter_map(|it| Some(PollFd::new(it.descriptor()?, PollFlags::POLLIN)));
        listener
            .chain([&self.outduct_side, &self.induct_side].into_iter().flatten().filter_map(Pipe::socket))
            .collect()
    }

    fn next_time(&self) -> Time {
        let landing = self.crossing.front().map(|first| first.passage.landing);
        let acknowledgement = self.acknowledgements.front().map(|first| first.0);
        landing
            .into_iter()
            .chain(acknowledgement)
            .fold(self.next_keepalive().min(self.next_outage_edge), Time::min)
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
        if let Some(connection) = self.listener.insert(listener).accept() {
            self.disconnect(now, tap)?;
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
        if was_open && self.pump() { Ok(()) } else { self.disconnect(now, tap) }
    }
}
