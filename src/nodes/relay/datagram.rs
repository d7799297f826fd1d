//! A link for UDP or LTP. It delays each datagram by the light time, or loses it.

use std::collections::BTreeMap;
use std::io;
use std::net::UdpSocket;
use std::os::fd::AsFd;

use nix::poll::{PollFd, PollFlags};
use nix::sys::socket::{setsockopt, sockopt};

use super::ltp::{Reassembly, Segment};
use super::{Relay, loopback};
use crate::hdtn::config::ConvergenceLayer;
use crate::host::PrivateNetwork;
use crate::nodes::layout::{LabLayout, LinkPort};
use crate::nodes::tap::{Passenger, Tap};
use crate::plan::LinkIndex;
use crate::sim::hdtn::Channel;
use crate::units::{Size, Time};

/// The kernel grants what it will of this.
const SOCKET_BUFFER: usize = 64 << 20;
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
    socket: UdpSocket,
    channel: Channel<'a>,
    induct: u16,
    /// The sender's port and its sessions, if the link is LTP.
    ltp: Option<(u16, Reassembly)>,
    /// The datagrams on their way, by when they land and then in the order of their sending.
    flights: BTreeMap<(Time, u64), Flight>,
    count: u64,
    paused_until: Time,
    buffer: Vec<u8>,
}

impl<'a> DatagramRelay<'a> {
    pub fn new(layout: &LabLayout<'a>, link: LinkIndex, network: &PrivateNetwork) -> io::Result<Self> {
        let address = loopback(layout.link_port(link, LinkPort::Relay));
        let socket = network.open(move || UdpSocket::bind(address))?;
        socket.set_nonblocking(true)?;
        setsockopt(&socket, sockopt::RcvBuf, &SOCKET_BUFFER)?;
        let is_ltp = layout.scenario.hdtn_nodes.layer == ConvergenceLayer::Ltp;
        Ok(Self {
            socket,
            channel: Channel::new(layout.scenario, link),
            induct: layout.induct_port(link),
            ltp: is_ltp.then(|| (layout.link_port(link, LinkPort::LtpSender), Reassembly::default())),
            flights: BTreeMap::new(),
            count: 0,
            paused_until: Time::ZERO,
            buffer: vec![0; 1 << 16],
        })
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
                tap.history.record(&channel.occupancy(now, size, sessions.note_sent(&data, now)))?;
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
        vec![PollFd::new(self.socket.as_fd(), PollFlags::POLLIN)]
    }

    fn next_time(&self) -> Time {
        self.flights.keys().next().map_or(Time::NEVER, |&(time, _)| time.max(self.paused_until))
    }

    fn serve(&mut self, now: Option<Time>, tap: &mut Tap) -> io::Result<()> {
        while let Ok((length, sender)) = self.socket.recv_from(&mut self.buffer) {
            let bytes = self.buffer[..length].to_vec();
            let port =
                self.ltp.as_ref().filter(|_| sender.port() == self.induct).map_or(self.induct, |ltp| ltp.0);
            let Some(now) = now else {
                self.socket.send_to(&bytes, loopback(port))?;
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
            self.socket.send_to(&bytes, loopback(port))?;
            passenger.into_iter().try_for_each(|it| tap.land(it, self.channel.link, now))?;
            burst += bytes.len() + DATAGRAM_OVERHEAD;
            if burst >= BURST_BYTES {
                self.paused_until = now + PAUSE;
            }
        }
        Ok(())
    }
}
