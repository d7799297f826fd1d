//! A connection that never blocks.

use std::collections::VecDeque;
use std::io::{ErrorKind, Read, Write};

use nix::poll::{PollFd, PollFlags};

use super::relay::tcpcl::{MessageKind, first_message};
use crate::hdtn::config::ConvergenceLayer;
use crate::host::sockets::Connection;

pub struct Pipe {
    connection: Box<dyn Connection>,
    pub inbox: Vec<u8>,
    /// The bytes for the wire.
    pub outbox: VecDeque<u8>,
    tls: Option<Box<rustls::Connection>>,
}

impl Pipe {
    pub fn new(connection: Box<dyn Connection>) -> Self {
        Self { connection, inbox: Vec::new(), outbox: VecDeque::new(), tls: None }
    }

    /// From now on, all that is put in or comes goes through this session.
    pub fn secure(&mut self, mut session: rustls::Connection) {
        session.set_buffer_limit(None);
        self.tls = Some(session.into());
        self.put(&[]);
    }

    pub fn put(&mut self, bytes: &[u8]) {
        let Some(tls) = &mut self.tls else { return self.outbox.extend(bytes) };
        // Neither of these buffers has a limit.
        let _ = tls.writer().write_all(bytes);
        while tls.wants_write() && tls.write_tls(&mut self.outbox).is_ok() {}
    }

    /// Gives whether more may come.
    fn receive(&mut self) -> bool {
        let Some(tls) = &mut self.tls else { return self.connection.receive(&mut self.inbox) };
        let mut sealed = Vec::new();
        let (mut is_open, mut rest) = (self.connection.receive(&mut sealed), &sealed[..]);
        while !rest.is_empty() {
            if !tls.read_tls(&mut rest).is_ok_and(|count| count > 0) || tls.process_new_packets().is_err() {
                is_open = false;
                break;
            }
            is_open &= tls.reader().read_to_end(&mut self.inbox).is_err();
        }
        self.put(&[]);
        is_open
    }

    /// What to wait for on the wall clock.
    pub fn socket(&self) -> Option<PollFd<'_>> {
        let writes = if self.outbox.is_empty() { PollFlags::empty() } else { PollFlags::POLLOUT };
        Some(PollFd::new(self.connection.descriptor()?, PollFlags::POLLIN | writes))
    }

    /// Reads and writes what it can. Gives whether the other end is still there.
    pub fn pump(&mut self) -> bool {
        // A handshake's answer should leave in the same turn.
        let has_closed = self.tls.is_some() && !self.receive();
        let mut is_broken = has_closed;
        while !self.outbox.is_empty() {
            match self.connection.send(self.outbox.as_slices().0) {
                Ok(count) => drop(self.outbox.drain(..count)),
                Err(error) => {
                    is_broken = error.kind() != ErrorKind::WouldBlock;
                    break;
                }
            }
        }
        (self.tls.is_some() || self.receive()) && !is_broken
    }

    /// Queues a bundle, framed as STCP does.
    pub fn put_bundle(&mut self, bundle: &[u8]) {
        self.outbox.extend((bundle.len() as u32).to_be_bytes());
        self.outbox.extend(bundle);
    }

    /// The whole messages that have come, in one of the layers over TCP.
    pub fn take_messages(&mut self, layer: ConvergenceLayer) -> Vec<(Vec<u8>, MessageKind)> {
        let (mut messages, mut taken) = (Vec::new(), 0);
        while let Some((length, kind)) = first_message(&self.inbox[taken..], layer) {
            messages.push((self.inbox[taken..taken + length].to_vec(), kind));
            taken += length;
        }
        self.inbox.drain(..taken);
        messages
    }
}
