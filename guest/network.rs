//! The program's sockets and pipes. All that has a port goes through the harness, and nothing reaches Linux.

use std::collections::{BTreeMap, VecDeque};

use crate::contract::{Message, Protocol, StreamEvent, WINDOW};
use crate::files::{Content, FileId};
use crate::kernel::Kernel;
use crate::linux::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Unix = 1,
    Ipv4 = 2,
    Ipv6 = 10,
}

pub struct Socket {
    pub family: Family,
    pub port: u16,
    /// The port that it is connected to, or 0.
    pub peer_port: u16,
    pub state: State,
    /// The error that a failed `connect` has left.
    pub error: Option<Errno>,
    /// How long a call may wait to receive, and to send.
    pub patience: [Option<u64>; 2],
    /// Its other options, which change nothing here, by their level and name.
    pub options: BTreeMap<[u32; 2], Vec<u8>>,
}

pub enum State {
    /// The datagrams that have come, each with the port of its sender.
    Datagrams(VecDeque<(u16, Vec<u8>)>),
    Unconnected,
    /// The connections that wait to be accepted.
    Listening(VecDeque<FileId>),
    Connecting(u64),
    Connected(Stream),
}

#[derive(Clone, Copy)]
pub enum Peer {
    /// The other end of a pipe or of a pair of sockets.
    Here(FileId),
    /// The number of a stream that goes through the harness.
    Outside(u64),
}

pub struct Stream {
    pub peer: Peer,
    pub received: VecDeque<u8>,
    /// The bytes that have been read since the peer was last told.
    pub taken: u64,
    /// How many more bytes the peer has room for.
    pub credit: u64,
    pub has_finished: bool,
    pub has_peer_finished: bool,
    pub has_peer_gone: bool,
}

#[derive(Default)]
pub struct Network {
    /// Who has each port.
    pub ports: BTreeMap<(Protocol, u16), FileId>,
    pub streams: BTreeMap<u64, FileId>,
    pub streams_opened: u64,
    pub next_port: u16,
}

impl Stream {
    pub fn to(peer: Peer) -> Self {
        let (received, taken, has_finished, has_peer_finished, has_peer_gone) = Default::default();
        Self { peer, received, taken, credit: WINDOW, has_finished, has_peer_finished, has_peer_gone }
    }
}

impl Socket {
    pub fn new(family: Family, state: State) -> Self {
        let (port, peer_port, error, patience, options) = Default::default();
        Self { family, port, peer_port, state, error, patience, options }
    }

    pub fn protocol(&self) -> Protocol {
        if matches!(self.state, State::Datagrams(_)) { Protocol::Udp } else { Protocol::Tcp }
    }

    pub fn readiness(&self) -> u32 {
        let when = |condition, events| if condition { events } else { 0 };
        match &self.state {
            State::Datagrams(queue) => POLLOUT | when(!queue.is_empty(), POLLIN),
            State::Unconnected => POLLOUT | POLLHUP | when(self.error.is_some(), POLLIN | POLLERR),
            State::Listening(queue) => when(!queue.is_empty(), POLLIN),
            State::Connecting(_) => 0,
            State::Connected(it) => {
                let is_over = it.has_peer_gone && self.family == Family::Unix;
                when(!it.received.is_empty(), POLLIN)
                    | when(it.has_peer_finished, POLLIN | POLLRDHUP)
                    | when(it.credit > 0 || it.has_peer_gone, POLLOUT)
                    | when(is_over || (it.has_finished && it.has_peer_finished), POLLHUP)
            }
        }
    }
}

impl Kernel {
    pub fn socket(&mut self, file: FileId) -> Outcome<&mut Socket> {
        if let Content::Socket(socket) = &mut self.files.all[file].content {
            Ok(socket)
        } else {
            Err(ENOTSOCK)
        }
    }

    /// Gives the socket a port, unless it has one. For 0 that is the next that is free.
    pub fn bind(&mut self, file: FileId, port: u16) -> Outcome<u16> {
        let socket = self.socket(file)?;
        let (protocol, mut chosen) = (socket.protocol(), port);
        if socket.port != 0 {
            return if port == 0 { Ok(socket.port) } else { Err(EINVAL) };
        }
        while chosen == 0 || (port == 0 && self.network.ports.contains_key(&(protocol, chosen))) {
            chosen = self.network.next_port;
            self.network.next_port = chosen.checked_add(1).unwrap_or(1 << 15);
        }
        if *self.network.ports.entry((protocol, chosen)).or_insert(file) != file {
            return Err(EADDRINUSE);
        } else if protocol == Protocol::Udp {
            self.tell(Message::Bind { protocol, port: chosen });
        }
        self.socket(file)?.port = chosen;
        Ok(chosen)
    }

    pub fn close_socket(&mut self, socket: Socket) {
        let (protocol, port) = (socket.protocol(), socket.port);
        let is_gone = |file: &&FileId| matches!(self.files.all[**file].content, Content::Closed);
        // An accepted connection has its listener's port, and does not own it.
        if self.network.ports.get(&(protocol, port)).filter(is_gone).is_some() {
            self.network.ports.remove(&(protocol, port));
        }
        match socket.state {
            State::Datagrams(_) if port != 0 => self.tell(Message::Unbind { protocol, port }),
            State::Datagrams(_) | State::Unconnected => {}
            State::Listening(waiting) => {
                self.tell(Message::Unbind { protocol, port });
                waiting.into_iter().for_each(|file| self.destroy(file));
            }
            State::Connecting(stream) | State::Connected(Stream { peer: Peer::Outside(stream), .. }) => {
                self.network.streams.remove(&stream);
                self.tell_peer(Peer::Outside(stream), StreamEvent::Closed);
            }
            State::Connected(Stream { has_peer_gone: true, .. }) => {}
            State::Connected(Stream { peer, .. }) => self.tell_peer(peer, StreamEvent::Closed),
        }
    }

    pub fn tell_peer(&mut self, peer: Peer, event: StreamEvent) {
        match peer {
            Peer::Here(file) => self.hear_peer(file, event),
            Peer::Outside(stream) => self.tell(Message::OnStream { stream, event }),
        }
    }

    fn hear_peer(&mut self, file: FileId, event: StreamEvent) {
        let Ok(socket) = self.socket(file) else { return };
        match (&mut socket.state, event) {
            (&mut State::Connecting(stream), StreamEvent::Accepted) => {
                socket.state = State::Connected(Stream::to(Peer::Outside(stream)))
            }
            (&mut State::Connecting(stream), _) => {
                (socket.state, socket.error, socket.peer_port) = (State::Unconnected, Some(ECONNREFUSED), 0);
                self.network.streams.remove(&stream);
            }
            (State::Connected(stream), StreamEvent::Data(bytes)) => stream.received.extend(bytes),
            (State::Connected(stream), StreamEvent::Taken(count)) => stream.credit += count,
            (State::Connected(stream), StreamEvent::Finished) => stream.has_peer_finished = true,
            (State::Connected(it), StreamEvent::Closed) => {
                (it.has_peer_finished, it.has_peer_gone) = (true, true)
            }
            _ => return,
        }
        self.changed(file);
    }

    /// Takes in what the harness has sent.
    pub fn receive(&mut self, message: Message) {
        match message {
            Message::Datagram { from, to, bytes } => {
                if let Some(&file) = self.network.ports.get(&(Protocol::Udp, to))
                    && let Ok(Socket { state: State::Datagrams(queue), peer_port, .. }) = self.socket(file)
                    && [0, from].contains(peer_port)
                {
                    queue.push_back((from, bytes));
                    self.changed(file);
                }
            }
            Message::Connect { stream, from, to } => {
                let Some(_) = self.take_connection(stream, from, to) else {
                    return self.tell_peer(Peer::Outside(stream), StreamEvent::Closed);
                };
            }
            Message::OnStream { stream, event } => {
                if let Some(&file) = self.network.streams.get(&stream) {
                    self.hear_peer(file, event);
                }
            }
            _ => {}
        }
    }

    fn take_connection(&mut self, stream: u64, peer_port: u16, port: u16) -> Option<()> {
        let listener = *self.network.ports.get(&(Protocol::Tcp, port))?;
        let Socket { family, state: State::Listening(_), .. } = *self.socket(listener).ok()? else {
            return None;
        };
        let state = State::Connected(Stream::to(Peer::Outside(stream)));
        let file = self
            .files
            .create(Content::Socket(Socket { port, peer_port, ..Socket::new(family, state) }.into()));
        if let State::Listening(waiting) = &mut self.socket(listener).ok()?.state {
            waiting.push_back(file);
        }
        self.network.streams.insert(stream, file);
        self.changed(listener);
        Some(())
    }
}
