//! A link for STCP or TCPCL. Bundles cross at the plan's rate and wait between contacts, while the messages
//! that keep the session alive pass at once. An outage closes the connection, and refuses a new one.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::AsFd;

use nix::poll::{PollFd, PollFlags};

use super::tcpcl::{KEEPALIVE, MessageKind, first_message, renamed};
use super::{Relay, loopback};
use crate::hdtn::config::ConvergenceLayer;
use crate::host::PrivateNetwork;
use crate::nodes::layout::{LabLayout, LinkPort};
use crate::nodes::tap::{Passenger, Tap};
use crate::plan::LinkIndex;
use crate::scenario::OutageReport;
use crate::sim::hdtn::{Channel, Passage};
use crate::sim::history::Fate;
use crate::units::{Size, Time};

/// Above every number that a plan for HDTN can have.
const FIRST_ALIAS: u64 = 1 << 32;
/// Half of the shortest keepalive interval that TCPCL has.
const KEEPALIVE_EVERY: Time = Time(500_000_000);

/// A connection that never blocks.
pub struct Pipe {
    stream: TcpStream,
    inbox: Vec<u8>,
    pub outbox: VecDeque<u8>,
}

impl Pipe {
    pub fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        stream.set_nodelay(true)?;
        Ok(Self { stream, inbox: Vec::new(), outbox: VecDeque::new() })
    }

    pub fn socket(&self) -> PollFd<'_> {
        let writes = if self.outbox.is_empty() { PollFlags::empty() } else { PollFlags::POLLOUT };
        PollFd::new(self.stream.as_fd(), PollFlags::POLLIN | writes)
    }

    /// Reads and writes what it can. Gives whether the other end is still there.
    pub fn pump(&mut self) -> bool {
        let is_only_busy = |error: io::Error| error.kind() == ErrorKind::WouldBlock;
        while !self.outbox.is_empty() {
            match self.stream.write(self.outbox.as_slices().0).map_err(is_only_busy) {
                Ok(count) => drop(self.outbox.drain(..count)),
                Err(true) => break,
                Err(false) => return false,
            }
        }
        self.stream.read_to_end(&mut self.inbox).is_err_and(is_only_busy)
    }

    fn take_messages(&mut self, is_tcpcl: bool) -> Vec<(Vec<u8>, MessageKind)> {
        let (mut messages, mut taken) = (Vec::new(), 0);
        while let Some((length, kind)) = first_message(&self.inbox[taken..], is_tcpcl) {
            messages.push((self.inbox[taken..taken + length].to_vec(), kind));
            taken += length;
        }
        self.inbox.drain(..taken);
        messages
    }
}

struct Crossing {
    message: Vec<u8>,
    passage: Passage,
    passenger: Option<Passenger>,
}

pub struct StreamRelay<'a> {
    channel: Channel<'a>,
    is_tcpcl: bool,
    starts_down: bool,
    network: PrivateNetwork,
    port: u16,
    induct: u16,
    listener: Option<TcpListener>,
    outduct_side: Option<Pipe>,
    induct_side: Option<Pipe>,
    /// What has come of a bundle that is sent in several segments.
    segments: Vec<u8>,
    crossing: VecDeque<Crossing>,
    acknowledgements: VecDeque<(Time, Vec<u8>)>,
    next_keepalive: Time,
}

impl<'a> StreamRelay<'a> {
    pub fn new(layout: &LabLayout<'a>, link: LinkIndex, network: &PrivateNetwork) -> io::Result<Self> {
        let port = layout.link_port(link, LinkPort::Relay);
        let starts_down = layout.scenario.links[link].told == OutageReport::InitiallyDown;
        Ok(Self {
            channel: Channel::new(layout.scenario, link),
            is_tcpcl: layout.scenario.hdtn_nodes.layer == ConvergenceLayer::Tcpcl,
            starts_down,
            network: network.clone(),
            port,
            induct: layout.induct_port(link),
            listener: (!starts_down).then(|| listen(port, network)).transpose()?,
            outduct_side: None,
            induct_side: None,
            segments: Vec::new(),
            crossing: VecDeque::new(),
            acknowledgements: VecDeque::new(),
            next_keepalive: Time::ZERO,
        })
    }

    fn disconnect(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        (self.outduct_side, self.induct_side) = (None, None);
        self.segments.clear();
        self.acknowledgements.clear();
        self.channel.clear_stream();
        let mut passengers = self.crossing.drain(..).filter_map(|crossing| crossing.passenger);
        passengers.try_for_each(|passenger| tap.lose(passenger, self.channel.link, now, Fate::Lost))
    }

    fn pass_messages(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        let (Some(outduct), Some(induct)) = (&mut self.outduct_side, &mut self.induct_side) else {
            return Ok(());
        };
        let link = self.channel.link;
        for (message, kind) in outduct.take_messages(self.is_tcpcl) {
            match kind {
                MessageKind::Bundle(data, is_last) => {
                    self.segments.extend(&message[data]);
                    let bundle = is_last.then(|| std::mem::take(&mut self.segments));
                    let passenger = bundle.map_or(Ok(None), |bytes| tap.board(&bytes, link, now))?;
                    let passage = self.channel.carry_stream(now, Size(message.len() as u64));
                    self.crossing.push_back(Crossing { message, passage, passenger });
                }
                // An induct that knew its peer would send it bundles back along this link, with no contact.
                MessageKind::SessionStart(name) => induct.outbox.extend(renamed(
                    &message,
                    name,
                    &format!("ipn:{}.0", FIRST_ALIAS + link as u64),
                )),
                MessageKind::Acknowledgement | MessageKind::Other => induct.outbox.extend(message),
            }
        }
        for (message, kind) in induct.take_messages(self.is_tcpcl) {
            match kind {
                MessageKind::Acknowledgement => {
                    self.acknowledgements.push_back((now + self.channel.light_time(now), message))
                }
                _ => outduct.outbox.extend(message),
            }
        }
        // HDTN sends no keepalive while it sends anything else. On a real link, bytes would be trickling in.
        if self.is_tcpcl && self.next_keepalive <= now {
            self.next_keepalive = now + KEEPALIVE_EVERY;
            induct.outbox.extend((!self.crossing.is_empty()).then_some(KEEPALIVE));
            outduct.outbox.extend((!self.acknowledgements.is_empty()).then_some(KEEPALIVE));
        }
        while self.acknowledgements.front().is_some_and(|first| first.0 <= now) {
            outduct.outbox.extend(self.acknowledgements.pop_front().into_iter().flat_map(|first| first.1));
        }
        while self.crossing.front().is_some_and(|first| first.passage.landing <= now) {
            let Some(Crossing { message, passage, passenger }) = self.crossing.pop_front() else { break };
            passage
                .frames(&self.channel, Size(message.len() as u64), Time::NEVER)
                .try_for_each(|frames| tap.history.record(&frames))?;
            induct.outbox.extend(message);
            if let Some(passenger) = passenger {
                let span = passage.span();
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

fn listen(port: u16, network: &PrivateNetwork) -> io::Result<TcpListener> {
    let listener = network.open(move || TcpListener::bind(loopback(port)))?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

impl Relay for StreamRelay<'_> {
    fn sockets(&self) -> Vec<PollFd<'_>> {
        let listener = self.listener.iter().map(|listener| PollFd::new(listener.as_fd(), PollFlags::POLLIN));
        listener
            .chain([&self.outduct_side, &self.induct_side].into_iter().flatten().map(Pipe::socket))
            .collect()
    }

    fn next_time(&self) -> Time {
        let landing = self.crossing.front().map(|first| first.passage.landing);
        landing
            .into_iter()
            .chain(self.acknowledgements.front().map(|first| first.0))
            .min()
            .unwrap_or(Time::NEVER)
    }

    fn serve(&mut self, now: Option<Time>, tap: &mut Tap) -> io::Result<()> {
        let (is_out, now) =
            (now.map_or(self.starts_down, |now| self.channel.is_out(now)), now.unwrap_or_default());
        if is_out {
            self.listener = None;
            return self.disconnect(now, tap);
        }
        let listener = self.listener.take().map_or_else(|| listen(self.port, &self.network), Ok)?;
        if let Ok((stream, _)) = self.listener.insert(listener).accept() {
            self.disconnect(now, tap)?;
            self.outduct_side = Some(Pipe::new(stream)?);
        }
        // The next node may not be listening yet.
        if self.outduct_side.is_some() && self.induct_side.is_none() {
            let induct = loopback(self.induct);
            self.induct_side = self.network.open(move || TcpStream::connect(induct)).and_then(Pipe::new).ok();
        }
        let was_open = self.pump();
        self.pass_messages(now, tap)?;
        if was_open && self.pump() { Ok(()) } else { self.disconnect(now, tap) }
    }
}
