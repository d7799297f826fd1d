//! The connection to the harness.

use std::collections::VecDeque;

use crate::contract::{Inbox, LATENCY_NS, Message, NEVER};
use crate::linux::{EINTR, F_GETFD, Outcome, address, call, real};

/// The descriptors of the two pipes. A socket would wake its reader whenever the other side read.
pub const FROM_THE_HARNESS: usize = 1023;
pub const TO_THE_HARNESS: usize = 1022;

/// The pipes come as the standard input and output. After an `exec`, they are in their places already.
pub fn move_the_pipes_away() {
    if real(call::FCNTL, [FROM_THE_HARNESS, F_GETFD]).is_err() {
        for (from, to) in [(0, FROM_THE_HARNESS), (1, TO_THE_HARNESS), (2, 1)] {
            let _ = real(call::DUP2, [from, to]);
        }
        let _ = real(call::CLOSE, [0]).and_then(|_| real(call::OPEN, [address(c"/dev/null"), 0]));
    }
}

#[derive(Default)]
pub struct Harness {
    inbox: Inbox,
    outbox: Vec<u8>,
    /// What has come and is not yet due, in order of time.
    arrivals: VecDeque<(u64, Message)>,
    /// Nothing that is not yet known here can arrive before this.
    pub horizon: u64,
}

/// A program has no use without its harness.
fn transfer(call: impl Fn() -> Outcome) -> usize {
    loop {
        match call() {
            Ok(count @ 1..) => return count,
            Err(EINTR) => {}
            _ => drop(real(call::EXIT_GROUP, [1])),
        }
    }
}

impl Harness {
    pub fn tell(&mut self, now: u64, message: &Message) {
        message.encode(now, &mut self.outbox);
        // An answer could be back by then.
        self.horizon = self.horizon.min(now.saturating_add(LATENCY_NS));
    }

    pub fn flush(&mut self) {
        let mut rest = &self.outbox[..];
        while !rest.is_empty() {
            rest = &rest[transfer(|| real(call::WRITE, [TO_THE_HARNESS, address(rest), rest.len()]))..];
        }
        self.outbox.clear();
    }

    /// Sends all that has been told, and waits for one message.
    pub fn hear(&mut self) -> (u64, Message) {
        self.flush();
        loop {
            if let Some(heard) = self.inbox.take() {
                return heard;
            }
            let _ = self.inbox.fill(|room| {
                let arguments = [FROM_THE_HARNESS, address(&raw mut *room), room.len()];
                Outcome::Ok(transfer(|| real(call::READ, arguments)))
            });
        }
    }

    /// Says that there is nothing to do before `next`, and waits for the next turn.
    pub fn end_the_turn(&mut self, next: u64) {
        Message::Idle.encode(next, &mut self.outbox);
        loop {
            match self.hear() {
                (horizon, Message::Run) => return self.horizon = horizon,
                arrival => self.arrivals.push_back(arrival),
            }
        }
    }

    pub fn next_arrival(&self) -> u64 {
        self.arrivals.front().map_or(NEVER, |arrival| arrival.0)
    }

    pub fn take_arrival(&mut self) -> Option<Message> {
        self.arrivals.pop_front().map(|arrival| arrival.1)
    }
}
