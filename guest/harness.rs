//! The connection to the harness.

use std::collections::VecDeque;

use crate::contract::{Inbox, LATENCY_NS, Message, NEVER};
use crate::linux::{EINTR, Outcome, address, call, real};

/// The descriptor of the connection. It comes as the standard input, and is moved out of the program's way.
pub const DESCRIPTOR: usize = 1023;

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
            rest = &rest[transfer(|| real(call::WRITE, [DESCRIPTOR, address(rest), rest.len()]))..];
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
                let arguments = [DESCRIPTOR, address(&raw mut *room), room.len()];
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
