//! A link for STCP or TCPCL. Bundles cross at the plan's rate and wait between contacts. An outage closes the
//! connection, and refuses a new one.
//!
//! A session opens at once. After that, its keepalives and its end cross on whole seconds, contact or not. That is
//! soon enough for their purpose, and lets simulated nodes run a second apart.

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;
use std::rc::Rc;

use nix::poll::{PollFd, PollFlags};

use super::lane::{Lane, take_if};
use super::tcpcl::{MessageKind, keepalive, keepalive_interval, offers_tls, renamed};
use super::{Relay, tls};
use crate::hdtn::config::{ConvergenceLayer, Side};
use crate::host::sockets::{Listener, Loopback};
use crate::nodes::capture::Direction::{self, Back, Forth};
use crate::nodes::layout::{LabLayout, LinkPort};
use crate::nodes::pipe::Pipe;
use crate::nodes::tap::Tap;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::OutageReport;
use crate::sim::hdtn::Channel;
use crate::units::Time;

/// Above every number that a plan for HDTN can have.
const FIRST_ALIAS: u64 = 1 << 32;

pub struct StreamRelay<'a> {
    link: LinkIndex,
    layer: ConvergenceLayer,
    /// The lane from the outduct, and then the one back to it if its config allows for that.
    lanes: Vec<Lane<'a>>,
    starts_down: bool,
    is_listened_to: bool,
    loopback: Rc<dyn Loopback>,
    /// Where it listens for the outduct, and where the induct listens.
    addresses: [(NodeIndex, u16); 2],
    listener: Option<Box<dyn Listener>>,
    outduct_side: Option<Pipe>,
    induct_side: Option<Pipe>,
    /// The induct's certificate and its key.
    credentials: Option<[PathBuf; 2]>,
    outduct_offers_tls: bool,
    /// Half of the shorter interval that the two ends have asked for.
    keepalive_every: Time,
    last_keepalive: Time,
    /// How many of the two ends have yet to open their session.
    unopened: usize,
    /// The messages that wait for a whole second, with that second.
    chatter: VecDeque<(Time, Direction, Vec<u8>)>,
    /// When the connection ends, once one side has closed it.
    closing: Time,
    next_outage_edge: Time,
}

fn opposite(direction: Direction) -> Direction {
    if direction == Forth { Back } else { Forth }
}

impl<'a> StreamRelay<'a> {
    pub fn new(layout: &LabLayout<'a>, link: LinkIndex, loopback: Rc<dyn Loopback>) -> io::Result<Self> {
        let (scenario, port) = (layout.scenario, layout.link_port(link, LinkPort::Relay));
        let (ends, settings, is_listened_to) =
            (&scenario.network.links[link], &scenario.links[link], layout.is_listened_to(link));
        let starts_down = settings.told == OutageReport::InitiallyDown || !is_listened_to;
        let two_way = settings.connection.as_ref().filter(|it| it.is_two_way());
        let back = two_way.zip(scenario.network.way_back(link)).map(|(connection, back)| {
            let has_contacts = !scenario.network.links[back].timeline.segments().is_empty();
            Lane::new(
                back,
                Channel::new(scenario, if has_contacts { back } else { link }),
                connection.discarder().is_some(),
            )
        });
        let file = |key| {
            let (induct, members) = (
                layout.own_duct(link, Side::Induct)?,
                scenario.deployment.at(scenario.network.receiver(link)),
            );
            members.iter().find_map(|member| member.find(induct, key))
        };
        Ok(Self {
            link,
            layer: settings.layer,
            lanes: [Lane::new(link, Channel::new(scenario, link), false)].into_iter().chain(back).collect(),
            starts_down,
            is_listened_to,
            addresses: [(ends.from, port), (ends.to, layout.induct_port(link))],
            listener: (!starts_down).then(|| loopback.listen(ends.from, port)).transpose()?,
            loopback,
            outduct_side: None,
            induct_side: None,
            credentials: file("certificatePemFile").zip(file("privateKeyPemFile")).map(Into::into),
            outduct_offers_tls: false,
            keepalive_every: Time::NEVER,
            last_keepalive: Time::ZERO,
            unopened: 2,
            chatter: VecDeque::new(),
            closing: Time::NEVER,
            next_outage_edge: Time::ZERO,
        })
    }

    fn disconnect(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        (self.outduct_side, self.induct_side, self.keepalive_every) = (None, None, Time::NEVER);
        (self.unopened, self.closing, self.outduct_offers_tls) = (2, Time::NEVER, false);
        self.chatter.clear();
        self.lanes.iter_mut().try_for_each(|lane| lane.cut(now, tap))
    }

    /// Hands a message to the end that it is for.
    fn pass(&mut self, direction: Direction, message: &[u8], now: Time, tap: &mut Tap) -> io::Result<()> {
        let side = if direction == Forth { &mut self.induct_side } else { &mut self.outduct_side };
        side.iter_mut().for_each(|pipe| pipe.put(message));
        match &self.credentials {
            _ if self.layer != ConvergenceLayer::Tcpcl || !offers_tls(message) => {}
            Some(files) if direction == Back && self.outduct_offers_tls => {
                let sides = [&mut self.outduct_side, &mut self.induct_side].into_iter().flatten();
                sides
                    .zip(tls::sessions(files.each_ref().map(PathBuf::as_path))?)
                    .for_each(|(pipe, session)| pipe.secure(session));
            }
            _ => self.outduct_offers_tls = direction == Forth,
        }
        tap.capture.iter_mut().try_for_each(|capture| capture.message(self.link, direction, now, message))
    }

    fn is_open(&self) -> bool {
        self.induct_side.is_some() && (self.unopened == 0 || !self.layer.is_tcpcl())
    }

    /// When something that is not data crosses.
    fn next_chance(&self, now: Time) -> Time {
        if self.is_open() && !now.is_whole_seconds() { now.next_whole_second() } else { now }
    }

    fn take_messages(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        let (Some(outduct), Some(induct)) = (&mut self.outduct_side, &mut self.induct_side) else {
            return Ok(());
        };
        let (forth, back) = (outduct.take_messages(self.layer), induct.take_messages(self.layer));
        let all = forth.into_iter().map(|it| (Forth, it)).chain(back.into_iter().map(|it| (Back, it)));
        let (chance, is_one_way) = (self.next_chance(now), self.lanes.len() == 1);
        for (direction, (mut message, kind)) in all {
            let (own, other) = (direction as usize, opposite(direction) as usize);
            match kind {
                MessageKind::Bundle(data, is_last) if own < self.lanes.len() => {
                    self.lanes[own].send(message, (data, is_last), now, tap)?
                }
                MessageKind::Acknowledgement
                    if self.lanes.get(other).is_some_and(|it| it.unacknowledged > 0) =>
                {
                    self.lanes[other].acknowledge(message, now)
                }
                kind => {
                    if let MessageKind::SessionStart(name) = kind {
                        let asked = keepalive_interval(&message).map_or(Time::NEVER, |it| Time(it.0 / 2));
                        (self.keepalive_every, self.unopened) =
                            (self.keepalive_every.min(asked), self.unopened.saturating_sub(1));
                        // An induct that knew its peer would send it bundles back along this link, with no contact.
                        if direction == Forth && is_one_way {
                            message =
                                renamed(&message, name, &format!("ipn:{}.0", FIRST_ALIAS + self.link as u64));
                        }
                    }
                    self.chatter.push_back((chance, direction, message));
                }
            }
        }
        Ok(())
    }

    /// Whether bundles or acknowledgements are on their way in this direction.
    fn is_busy(&self, direction: Direction) -> bool {
        self.lanes.get(direction as usize).is_some_and(|lane| !lane.is_empty())
            || self
                .lanes
                .get(opposite(direction) as usize)
                .is_some_and(|lane| !lane.acknowledgements.is_empty())
    }

    fn next_keepalive(&self) -> Time {
        if self.is_busy(Forth) || self.is_busy(Back) {
            self.last_keepalive + self.keepalive_every
        } else {
            Time::NEVER
        }
    }

    fn land_messages(&mut self, now: Time, tap: &mut Tap) -> io::Result<()> {
        // HDTN sends no keepalive while it sends anything else. On a real link, bytes would be trickling in.
        if self.next_keepalive() <= now {
            let (chance, busy) =
                (self.next_chance(now), [Forth, Back].map(|it| self.is_busy(it).then_some(it)));
            self.last_keepalive = now;
            self.chatter.extend(
                busy.into_iter().flatten().map(|direction| (chance, direction, keepalive(self.layer))),
            );
        }
        while let Some((_, direction, message)) = take_if(&mut self.chatter, |first| first.0 <= now) {
            self.pass(direction, &message, now, tap)?;
        }
        for direction in [Forth, Back].into_iter().take(self.lanes.len()) {
            let lane = direction as usize;
            while let Some((_, message)) =
                take_if(&mut self.lanes[lane].acknowledgements, |first| first.0 <= now)
            {
                self.pass(opposite(direction), &message, now, tap)?;
            }
            while let Some(message) = self.lanes[lane].land(now, tap)? {
                self.pass(direction, &message, now, tap)?;
                self.lanes[lane].unacknowledged += usize::from(self.layer.is_tcpcl());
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
        let others = self.lanes.iter().map(Lane::next_time).chain(self.chatter.front().map(|it| it.0));
        others.fold(self.next_keepalive().min(self.next_outage_edge).min(self.closing), Time::min)
    }

    fn quiet_until(&self, now: Time) -> Time {
        match self.listener {
            None => now.next_whole_second(),
            Some(_) if !self.is_open() => now,
            Some(_) => self.lanes.iter().map(|lane| lane.quiet_until(now)).fold(Time::NEVER, Time::min),
        }
    }

    fn serve(&mut self, now: Option<Time>, tap: &mut Tap) -> io::Result<()> {
        let channel = &self.lanes[Forth as usize].channel;
        let (is_out, now) =
            (now.map_or(self.starts_down, |now| channel.is_out(now)), now.unwrap_or_default());
        self.next_outage_edge = channel.next_outage_edge(now);
        if is_out || !self.is_listened_to {
            self.listener = None;
            return self.disconnect(now, tap);
        }
        let [(sender, port), (receiver, induct)] = self.addresses;
        let listener = self.listener.take().map_or_else(|| self.loopback.listen(sender, port), Ok)?;
        let listener = self.listener.insert(listener);
        if let Some(connection) = self.outduct_side.is_none().then(|| listener.accept()).flatten() {
            self.outduct_side = Some(Pipe::new(connection));
            tap.capture.iter_mut().try_for_each(|capture| capture.connection(self.link, now))?;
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
