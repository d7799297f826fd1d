//! A link for UDP or LTP. It delays each datagram by the light time, or loses it.

use std::collections::BTreeMap;
use std::io;

use nix::poll::{PollFd, PollFlags};

use super::Relay;
use super::ltp::{Reassembly, Segment};
use crate::hdtn::config::ConvergenceLayer;
use crate::host::sockets::{Datagrams, Loopback};
use crate::nodes::capture::Direction;
use crate::nodes::layout::{LabLayout, LinkPort};
use crate::nodes::tap::{Passenger, Tap};
use crate::plan::LinkIndex;
use crate::sim::hdtn::Channel;
use crate::units::{Size, Time};

/// An induct's socket holds about 200 kB, with up to 2 kB of overhead for each datagram. So a burst is let
/// out in parts, a millisecond apart.
const BURST_BYTES: usize = 48_000;
const DATAGRAM_OVERHEAD: usize = 1_500;
const PAUSE: Time = Time(1_000_000);

struct Flight {
    bytes: Vec<u8>,
    port: u16,
    passenger: Option<Passenger>,
}

pub struct DatagramRelay<'a> {
    socket: Box<dyn Datagrams>,
    channel: Channel<'a>,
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
        let is_ltp = layout.scenario.hdtn_nodes.layer == ConvergenceLayer::Ltp;
        Ok(Self {
            socket,
            channel: Channel::new(layout.scenario, link),
            induct: layout.induct_port(link),
            ltp: is_ltp.then(|| (layout.link_port(link, LinkPort::LtpSender), Reassembly::default())),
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

    /// The light time, with the bundle that this completes. `None` if it is lost.
    fn carry(
        &mut self,
        bytes: &[u8],
        now: Time,
        tap: &mut Tap,
    ) -> io::Result<Option<(Time, Option<Passenger>)>> {
        let (size, link, channel) = (Size(bytes.len() as u64), self.channel.link, &mut self.channel);
        let Some((_, sessions)) = &mut self.ltp else {
            tap.history.record(&channel.occupancy(now, size, false))?;
            let passenger = tap.board(bytes, link, now)?;
            return match channel.carry_datagram(now, size) {
                Ok(owlt) => passenger
                    .iter()
                    .try_for_each(|it| tap.cross(it, link, [now; 2], owlt))
                    .map(|()| Some((owlt, passenger))),
                Err(fate) => {
                    passenger.into_iter().try_for_each(|it| tap.lose(it, link, now, fate)).map(|()| None)
                }
            };
        };
        match Segment::parse(bytes) {
            Some(Segment::Data(data)) => {
                let is_repeat = sessions.note_sent(&data, now);
                tap.work.repeated_segments += u64::from(is_repeat);
                tap.history.record(&channel.occupancy(now, size, is_repeat))?;
                let Ok(owlt) = channel.carry_datagram(now, size) else { return Ok(None) };
                let Some((start, block)) = sessions.add(&data) else { return Ok(Some((owlt, None))) };
                let passenger = tap.board(&block, link, now)?;
                passenger.iter().try_for_each(|it| tap.cross(it, link, [start, now], owlt))?;
                Ok(Some((owlt, passenger)))
            }
            Some(Segment::Cancellation) => {
                Ok((!channel.is_out(now)).then(|| (channel.light_time(now), None)))
            }
            Some(Segment::Report) | None => Ok(channel.crossing(now).ok().map(|owlt| (owlt, None))),
        }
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
        while let Some((bytes, sender)) = self.socket.receive() {
            let port = self.ltp.as_ref().filter(|_| sender == self.induct).map_or(self.induct, |ltp| ltp.0);
            let Some(now) = now else {
                self.pass(bytes, port, Time::ZERO, tap)?;
                continue;
            };
            if let Some((owlt, passenger)) = self.carry(&bytes, now, tap)? {
                self.count += 1;
                self.flights.insert((now + owlt, self.count), Flight { bytes, port, passenger });
            }
        }
        let (Some(now), mut burst) = (now, 0) else { return Ok(()) };
        while self.next_time() <= now
            && let Some((_, Flight { bytes, port, passenger })) = self.flights.pop_first()
        {
            burst += bytes.len() + DATAGRAM_OVERHEAD;
            self.pass(bytes, port, now, tap)?;
            passenger.into_iter().try_for_each(|it| tap.land(it, self.channel.link, now))?;
            if burst >= BURST_BYTES {
                self.paused_until = now + PAUSE;
            }
        }
        Ok(())
    }
}
