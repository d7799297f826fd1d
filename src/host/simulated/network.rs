//! Each machine's loopback: who has which port, and where the two ends of each stream are.

use std::collections::{BTreeMap, VecDeque};

use slab::Slab;

use super::GuestId;
use super::contract::{Message, OPENED_BY_THE_HARNESS, Protocol, StreamEvent, WINDOW};
use crate::host::Fault;
use crate::host::sockets::Machine;

pub type Address = (Machine, Protocol, u16);

/// Who has a port.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Guest(GuestId),
    /// The key of one of our UDP sockets or listeners.
    Harness(usize),
}

/// One end of a stream.
#[derive(Clone, Copy)]
pub enum End {
    Guest(GuestId, u64),
    Harness(usize),
}

/// Our end of a stream.
pub struct Ending {
    /// The program and its number for the stream, until it has gone.
    pub peer: Option<(GuestId, u64)>,
    pub received: Vec<u8>,
    pub has_peer_finished: bool,
    /// How many more bytes the program has room for.
    pub credit: u64,
    /// The bytes that we have read since the program was last told.
    pub taken: u64,
}

#[derive(Default)]
pub struct Network {
    pub now: u64,
    pub ports: BTreeMap<Address, Owner>,
    /// Each program's machine, and how many programs each machine has had, and still has.
    pub machines: Vec<Machine>,
    tenants: BTreeMap<Machine, [usize; 2]>,
    /// The other end of each of the programs' streams.
    streams: BTreeMap<(GuestId, u64), End>,
    streams_opened: u64,
    pub endings: Slab<Ending>,
    /// What has come for each of our UDP sockets, with the port of its sender.
    pub datagrams: Slab<VecDeque<(Vec<u8>, u16)>>,
    /// The endings that wait at each of our listeners.
    pub backlogs: Slab<VecDeque<usize>>,
    /// What has been sent to programs at `now`.
    pub outgoing: Vec<(GuestId, Message)>,
}

impl Network {
    pub fn at(now: u64) -> Self {
        Self { now, ..Self::default() }
    }

    /// Gives how many programs the machine has had before.
    pub fn add_guest(&mut self, machine: Machine) -> usize {
        self.machines.push(machine);
        let counts = self.tenants.entry(machine).or_default();
        *counts = counts.map(|count| count + 1);
        counts[0] - 1
    }

    pub fn remove_guest(&mut self, guest: GuestId) {
        let machine = self.close_all_of(guest);
        self.tenants.entry(machine).and_modify(|[_, living]| *living -= 1);
    }

    /// The program's machine, unless it shares that.
    pub fn machine_of_its_own(&self, guest: GuestId) -> Option<Machine> {
        Some(self.machines[guest]).filter(|machine| self.tenants[machine][1] == 1)
    }

    pub fn post(&mut self, guest: GuestId, message: Message) {
        self.outgoing.push((guest, message));
    }

    /// Opens a stream to a program that listens at `to`, and gives that program's number for it.
    pub fn open_stream(&mut self, opener: End, guest: GuestId, [from, to]: [u16; 2]) -> u64 {
        self.streams_opened += 1;
        let stream = OPENED_BY_THE_HARNESS | self.streams_opened;
        self.streams.insert((guest, stream), opener);
        self.post(guest, Message::Connect { stream, from, to });
        stream
    }

    pub fn add_ending(&mut self, peer: (GuestId, u64)) -> usize {
        let (received, has_peer_finished, taken) = Default::default();
        self.endings.insert(Ending { peer: Some(peer), received, has_peer_finished, credit: WINDOW, taken })
    }

    pub fn remove_ending(&mut self, key: usize) {
        if let Some((guest, stream)) = self.endings.remove(key).peer {
            self.tell(End::Guest(guest, stream), StreamEvent::Closed);
        }
    }

    /// Gives whether the end is ours.
    pub fn tell(&mut self, end: End, event: StreamEvent) -> bool {
        match (end, event) {
            (End::Guest(guest, stream), event) => {
                if event == StreamEvent::Closed {
                    self.streams.remove(&(guest, stream));
                }
                self.post(guest, Message::OnStream { stream, event });
            }
            (End::Harness(key), StreamEvent::Data(bytes)) => self.endings[key].received.extend(bytes),
            (End::Harness(key), StreamEvent::Taken(count)) => self.endings[key].credit += count,
            (End::Harness(key), StreamEvent::Finished) => self.endings[key].has_peer_finished = true,
            (End::Harness(key), StreamEvent::Closed) => {
                (self.endings[key].has_peer_finished, self.endings[key].peer) = (true, None)
            }
            (End::Harness(_), StreamEvent::Accepted) => {}
        }
        matches!(end, End::Harness(_))
    }

    /// Passes on what a program has done with its sockets. Gives its machine, if we may have to act there.
    pub fn route(&mut self, guest: GuestId, message: Message) -> Result<Option<Machine>, Fault> {
        let machine = self.machines[guest];
        let concerns_us = match message {
            Message::Bind { protocol, port } => {
                if *self.ports.entry((machine, protocol, port)).or_insert(Owner::Guest(guest))
                    != Owner::Guest(guest)
                {
                    return Err(Fault::Other(format!("it opens port {port}, which is in use on its host")));
                }
                true
            }
            Message::Unbind { protocol, port } => self.ports.remove(&(machine, protocol, port)).is_none(),
            Message::Datagram { from, to, bytes } => match self.ports.get(&(machine, Protocol::Udp, to)) {
                Some(&Owner::Harness(key)) => {
                    self.datagrams[key].push_back((bytes, from));
                    true
                }
                Some(&Owner::Guest(other)) => {
                    self.post(other, Message::Datagram { from, to, bytes });
                    false
                }
                None => false,
            },
            Message::Connect { stream, from, to } => self.connect(guest, stream, [from, to]),
            Message::OnStream { stream, event: event @ StreamEvent::Closed } => {
                self.streams.remove(&(guest, stream)).is_some_and(|other| self.tell(other, event))
            }
            Message::OnStream { stream, event } => {
                self.streams.get(&(guest, stream)).copied().is_some_and(|other| self.tell(other, event))
            }
            _ => false,
        };
        Ok(concerns_us.then_some(machine))
    }

    fn connect(&mut self, guest: GuestId, stream: u64, ports: [u16; 2]) -> bool {
        let opener = End::Guest(guest, stream);
        let other = match self.ports.get(&(self.machines[guest], Protocol::Tcp, ports[1])) {
            None => return self.tell(opener, StreamEvent::Closed),
            Some(&Owner::Guest(listener)) => End::Guest(listener, self.open_stream(opener, listener, ports)),
            Some(&Owner::Harness(listener)) => {
                let key = self.add_ending((guest, stream));
                self.backlogs[listener].push_back(key);
                End::Harness(key)
            }
        };
        self.streams.insert((guest, stream), other);
        self.tell(opener, StreamEvent::Accepted);
        matches!(other, End::Harness(_))
    }

    /// Gives the program's machine.
    pub fn close_all_of(&mut self, guest: GuestId) -> Machine {
        self.ports.retain(|_, owner| *owner != Owner::Guest(guest));
        while let Some((&key, &other)) = self.streams.range((guest, 0)..(guest + 1, 0)).next() {
            self.streams.remove(&key);
            self.tell(other, StreamEvent::Closed);
        }
        self.machines[guest]
    }
}
