//! A link for UDP or LTP. It delays each datagram by the light time, and may lose, repeat or hold back some.

use std::collections::BTreeMap;
use std::io;

use nix::poll::{PollFd, PollFlags};

use super::Relay;
use super::ltp::{Block, Data, Reassembly, Segment, is_for_the_sender};
use crate::hdtn::config::ConvergenceLayer;
use crate::host::sockets::{Datagrams, Loopback};
use crate::nodes::capture::Direction;
use crate::nodes::layout::{LabLayout, LinkPort};
use crate::nodes::tap::{Passenger, Tap};
use crate::plan::LinkIndex;
use crate::scenario::models::{Purpose, Random, stream};
use crate::scenario::{Disorder, NodeSettings, Scenario};
use crate::sim::hdtn::Channel;
use crate::units::{Size, Time};

/// An induct's socket holds about 200 kB, with up to 2 kB of overhead for each datagram. So a burst is let
/// out in parts, a millisecond apart.
const BURST_BYTES: usize = 48_000;
const DATAGRAM_OVERHEAD: usize = 1_500;
const PAUSE: Time = Time(1_000_000);

enum Flight {
    /// A datagram for this port, with the bundle that it is or completes.
    Datagram(Vec<u8>, u16, Option<Passenger>),
    /// A block of LTP whose last segment has overtaken another, which has just landed.
    Block(Passenger),
    /// A data segment that is late, with the light time that it has yet to cross. Another may complete its block first.
    HeldBack(Vec<u8>, Time),
}

/// A datagram's light time unless it is lost, and the bundle that it is.
type Carried = (Option<Time>, Option<Passenger>);

pub struct DatagramRelay<'a> {
    socket: Box<dyn Datagrams>,
    channel: Channel<'a>,
    receiver: &'a NodeSettings,
    /// With the random stream for it, if the link has any.
    disorder: Option<(Disorder, Random)>,
    induct: u16,
    /// The sender's port and its sessions, if the link is LTP.
    ltp: Option<(u16, Reassembly)>,
    /// The datagrams on their way, by when they land and then in the order of their sending.
    flights: BTreeMap<(Time, u64), Flight>,
    count: u64,
    paused_until: Time,
}

impl<'a> DatagramRelay<'a> {
    pub fn new(layout: &LabLayout<'a>, link: LinkIndex, loopback: &dyn Loopback) -> io::Result<Self> {
        let ends = &layout.scenario.network.links[link];
        let socket = loopback.bind([ends.from, ends.to], layout.link_port(link, LinkPort::Relay))?;
        let is_ltp = layout.scenario.links[link].layer == ConvergenceLayer::Ltp;
        let Scenario { seed, network, nodes, links, .. } = layout.scenario;
        let random =
            || stream(*seed, Purpose::Disorder, [ends.from, ends.to].map(|end| network.nodes[end]), 0);
        Ok(Self {
            socket,
            receiver: &nodes[ends.to],
            disorder: Some(links[link].models.disorder).filter(Disorder::is_any).map(|it| (it, random())),
            channel: Channel::new(layout.scenario, link),
            induct: layout.induct_port(link),
            ltp: is_ltp.then(|| (layout.sender_port(link), Reassembly::default())),
            flights: BTreeMap::new(),
            count: 0,
            paused_until: Time::ZERO,
        })
    }

    /// Hands a datagram to the end that it is for.
    fn pass(&mut self, bytes: Vec<u8>, port: u16, now: Time, tap: &mut Tap) -> io::Result<()> {
        let direction = if port == self.induct { Direction::Forth } else { Direction::Back };
        tap.capture.iter_mut().try_for_each(|it| it.datagram(self.channel.link, direction, now, &bytes))?;
        self.socket.send(bytes, port)
    }

    fn launch(&mut self, landing: Time, flight: Flight) {
        self.count += 1;
        self.flights.insert((landing, self.count), flight);
    }

    /// Sends a datagram on its way to `port`, unless it is lost.
    fn carry(&mut self, bytes: Vec<u8>, port: u16, now: Time, tap: &mut Tap) -> io::Result<()> {
        let (late, copy) = self.disorder.as_mut().map_or((Time::ZERO, None), |(it, random)| it.draw(random));
        let (owlt, passenger) = match self.ltp.as_ref().map(|_| Segment::parse(&bytes)) {
            None => self.carry_bundle(&bytes, late, now, tap)?,
            Some(Some(Segment::Data(data))) => {
                let Some(owlt) = self.send_data(&data, Size(bytes.len() as u64), now, tap)? else {
                    return Ok(());
                };
                copy.into_iter()
                    .for_each(|late| self.launch(now + late, Flight::HeldBack(bytes.clone(), owlt)));
                if late == Time::ZERO {
                    return self.cross_data(bytes, owlt, now, tap);
                }
                self.launch(now + late, Flight::HeldBack(bytes, owlt));
                return Ok(());
            }
            Some(Some(Segment::Cancellation(session))) => {
                if self.ltp.as_ref().is_some_and(|(_, sessions)| sessions.has(session)) {
                    tap.given_up.insert(self.channel.link);
                    tap.audit.iter_mut().for_each(|audit| audit.note_cancelled(self.channel.link, now));
                }
                ((!self.channel.is_out(now)).then(|| self.channel.light_time(now)), None)
            }
            Some(Some(Segment::Report) | None) => (self.channel.crossing(now).ok(), None),
        };
        let Some(owlt) = owlt else { return Ok(()) };
        if let Some(late) = copy {
            self.launch(now + owlt + late, Flight::Datagram(bytes.clone(), port, passenger.clone()));
        }
        self.launch(now + owlt + late, Flight::Datagram(bytes, port, passenger));
        Ok(())
    }

    fn note_data(&mut self, size: Size, is_repeat: bool, now: Time, tap: &mut Tap) -> io::Result<()> {
        tap.audit.iter_mut().for_each(|audit| audit.note_datagram(self.channel.link, size, now));
        tap.history.record(&self.channel.occupancy(now, size, is_repeat))
    }

    fn carry_bundle(&mut self, bytes: &[u8], late: Time, now: Time, tap: &mut Tap) -> io::Result<Carried> {
        let (size, link) = (Size(bytes.len() as u64), self.channel.link);
        self.note_data(size, false, now, tap)?;
        let passenger = tap.board(bytes, link, [now; 2])?;
        match self.channel.carry_datagram(now, size) {
            Ok(owlt) => {
                passenger.iter().try_for_each(|it| tap.cross(it, link, [now; 2], owlt + late))?;
                Ok((Some(owlt), passenger))
            }
            Err(fate) => {
                passenger.into_iter().try_for_each(|it| tap.lose(it, link, now, fate)).map(|()| (None, None))
            }
        }
    }

    /// Gives the segment's light time, unless it is lost.
    fn send_data(&mut self, data: &Data, size: Size, now: Time, tap: &mut Tap) -> io::Result<Option<Time>> {
        let is_repeat = self.ltp.as_mut().is_some_and(|(_, sessions)| sessions.note_sent(data, now));
        tap.work.repeated_segments += u64::from(is_repeat);
        self.note_data(size, is_repeat, now, tap)?;
        Ok(self.channel.carry_datagram(now, size).ok())
    }

    fn cross_data(&mut self, segment: Vec<u8>, owlt: Time, now: Time, tap: &mut Tap) -> io::Result<()> {
        let (link, arrival) = (self.channel.link, now + owlt);
        let (Some(Segment::Data(data)), Some((_, sessions)), false) =
            (Segment::parse(&segment), &mut self.ltp, self.receiver.is_absent(arrival))
        else {
            return Ok(());
        };
        let mut boarded = None;
        if let Some(Block { bytes, begun, landing }) =
            sessions.add(&data, arrival, self.receiver.lives_lost(arrival))
        {
            boarded = tap.board(&bytes, link, [begun, now])?.map(|passenger| (passenger, landing));
            boarded.iter().try_for_each(|it| tap.cross(&it.0, link, [begun, now], landing - now))?;
        }
        let overtaken = boarded.take_if(|it| it.1 > arrival);
        self.launch(arrival, Flight::Datagram(segment, self.induct, boarded.map(|it| it.0)));
        overtaken.into_iter().for_each(|(passenger, landing)| self.launch(landing, Flight::Block(passenger)));
        Ok(())
    }
}

impl Relay for DatagramRelay<'_> {
    fn sockets(&self) -> Vec<PollFd<'_>> {
        Vec::from_iter(self.socket.descriptor().map(|socket| PollFd::new(socket, PollFlags::POLLIN)))
    }

    fn next_time(&self) -> Time {
        self.flights.keys().next().map_or(Time::NEVER, |&(time, _)| time.max(self.paused_until))
    }

    fn quiet_until(&self, now: Time) -> Time {
        if self.ltp.is_some() {
            self.channel.earliest_crossing(now)
        } else {
            self.channel.earliest_landing(now)
        }
    }

    fn serve(&mut self, now: Option<Time>, tap: &mut Tap) -> io::Result<()> {
        while let Some((bytes, _)) = self.socket.receive() {
            // A batch of segments comes from a port of its own, so only their kind shows their way.
            let port =
                self.ltp.as_ref().filter(|_| is_for_the_sender(&bytes)).map_or(self.induct, |ltp| ltp.0);
            // An application may send before time 0.
            let is_data = self.ltp.is_none() || matches!(Segment::parse(&bytes), Some(Segment::Data(_)));
            match now.or(is_data.then_some(Time::ZERO)) {
                Some(now) => self.carry(bytes, port, now, tap)?,
                None => self.pass(bytes, port, Time::ZERO, tap)?,
            }
        }
        let (Some(now), mut burst) = (now, 0) else { return Ok(()) };
        while self.next_time() <= now
            && let Some((_, flight)) = self.flights.pop_first()
        {
            let passenger = match flight {
                Flight::Block(passenger) => Some(passenger),
                Flight::HeldBack(segment, owlt) => self.cross_data(segment, owlt, now, tap).map(|()| None)?,
                Flight::Datagram(_, port, passenger)
                    if port == self.induct && self.receiver.is_absent(now) =>
                {
                    passenger
                }
                Flight::Datagram(bytes, port, passenger) => {
                    burst += bytes.len() + DATAGRAM_OVERHEAD;
                    self.pass(bytes, port, now, tap).map(|()| passenger)?
                }
            };
            passenger.into_iter().try_for_each(|it| tap.land(it, self.channel.link, now))?;
            if burst >= BURST_BYTES {
                self.paused_until = now + PAUSE;
            }
        }
        Ok(())
    }
}
