//! A connection that never blocks.

use std::collections::VecDeque;
use std::io::ErrorKind;

use nix::poll::{PollFd, PollFlags};

use super::relay::tcpcl::{MessageKind, first_message};
use crate::host::sockets::Connection;

pub struct Pipe {
    connection: Box<dyn Connection>,
    pub inbox: Vec<u8>,
    pub outbox: VecDeque<u8>,
}

impl Pipe {
    pub fn new(connection: Box<dyn Connection>) -> Self {
        Self { connection, inbox: Vec::new(), outbox: VecDeque::new() }
    }

    /// What to wait for on the wall clock.
    pub fn socket(&self) -> Option<PollFd<'_>> {
        let writes = if self.outbox.is_empty() { PollFlags::empty() } else { PollFlags::POLLOUT };
        Some(PollFd::new(self.connection.descriptor()?, PollFlags::POLLIN | writes))
    }

    /// Reads and writes what it can. Gives whether the other end is still there.
    pub fn pump(&mut self) -> bool {
        let mut is_broken = false;
        while !self.outbox.is_empty() {
            match self.connection.send(self.outbox.as_slices().0) {
                Ok(count) => drop(self.outbox.drain(..count)),
                Err(error) => {
                    is_broken = error.kind() != ErrorKind::WouldBlock;
                    break;
                }
            }
        }
        self.connection.receive(&mut self.inbox) && !is_broken
    }

    /// Queues a bundle, framed as STCP does.
    pub fn put_bundle(&mut self, bundle: &[u8]) {
        self.outbox.extend((bundle.len() as u32).to_be_bytes());
        self.outbox.extend(bundle);
    }

    /// The whole messages that have come, of TCPCL or else of STCP.
    pub fn take_messages(&mut self, is_tcpcl: bool) -> Vec<(Vec<u8>, MessageKind)> {
        let (mut messages, mut taken) = (Vec::new(), 0);
        while let Some((length, kind)) = first_message(&self.inbox[taken..], is_tcpcl) {
            messages.push((self.inbox[taken..taken + length].to_vec(), kind));
            taken += length;
        }
        self.inbox.drain(..taken);
        messages
    }
}
