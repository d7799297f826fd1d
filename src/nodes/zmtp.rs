//! As much of ZeroMQ's wire protocol, ZMTP 3.0, as it takes to call a node's API and to hear its router.
//!
//! The library itself would make its own connections, on the wall clock.

use super::pipe::Pipe;
use crate::host::sockets::Connection;

const GREETING_BYTES: usize = 64;
const MORE: u8 = 1;
const LONG: u8 = 2;
const COMMAND: u8 = 4;
const SUBSCRIBE: u8 = 1;

pub struct ZmtpSocket {
    pipe: Pipe,
    /// How much of the peer's greeting is still to be passed over.
    unheard_greeting: usize,
    /// The frames of a message that has not ended yet.
    frames: Vec<Vec<u8>>,
    /// What waits for the peer's READY. The library hangs up on a message that comes before it has sent that.
    held_back: Option<Vec<u8>>,
}

fn frame(flags: u8, body: &[u8]) -> Vec<u8> {
    match u8::try_from(body.len()) {
        Ok(length) => [&[flags, length], body].concat(),
        Err(_) => [&[flags | LONG][..], &(body.len() as u64).to_be_bytes(), body].concat(),
    }
}

/// The first frame's flags and body, and what follows it, once all of it is there.
fn first_frame(bytes: &[u8]) -> Option<(u8, &[u8], &[u8])> {
    let (&flags, rest) = bytes.split_first()?;
    let (length, rest) = rest.split_at_checked(if flags & LONG == 0 { 1 } else { 8 })?;
    let (body, rest) =
        rest.split_at_checked(length.iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))?;
    Some((flags, body, rest))
}

impl ZmtpSocket {
    fn new(connection: Box<dyn Connection>, socket_type: &[u8]) -> Self {
        let mut greeting = b"\xFF\0\0\0\0\0\0\0\x01\x7F\x03\0NULL".to_vec();
        greeting.resize(GREETING_BYTES, 0);
        let ready =
            [&b"\x05READY\x0BSocket-Type"[..], &(socket_type.len() as u32).to_be_bytes(), socket_type];
        let mut pipe = Pipe::new(connection);
        pipe.outbox.extend([greeting, frame(COMMAND, &ready.concat())].concat());
        Self { pipe, unheard_greeting: GREETING_BYTES, frames: Vec::new(), held_back: Some(Vec::new()) }
    }

    pub fn dealer(connection: Box<dyn Connection>) -> Self {
        Self::new(connection, b"DEALER")
    }

    pub fn subscriber(connection: Box<dyn Connection>, topic: &[u8]) -> Self {
        let mut socket = Self::new(connection, b"SUB");
        socket.send(&[&[&[SUBSCRIBE], topic].concat()]);
        socket
    }

    pub fn send(&mut self, frames: &[&[u8]]) {
        for (position, body) in frames.iter().enumerate() {
            let frame = frame(if position + 1 < frames.len() { MORE } else { 0 }, body);
            match &mut self.held_back {
                Some(held) => held.extend(frame),
                None => self.pipe.outbox.extend(frame),
            }
        }
    }

    /// Sends what it can, and gives the messages that have come. `None` if the peer has gone.
    pub fn exchange(&mut self) -> Option<Vec<Vec<Vec<u8>>>> {
        let is_open = self.pipe.pump();
        let (greeting, mut rest) = self.pipe.inbox.split_at(self.unheard_greeting.min(self.pipe.inbox.len()));
        self.unheard_greeting -= greeting.len();
        let (mut messages, mut has_released) = (Vec::new(), false);
        while let Some((flags, body, after)) = first_frame(rest) {
            rest = after;
            if flags & COMMAND == 0 {
                self.frames.push(body.to_vec());
                messages.extend((flags & MORE == 0).then(|| std::mem::take(&mut self.frames)));
            } else if let Some(held) = self.held_back.take() {
                self.pipe.outbox.extend(held);
                has_released = true;
            }
        }
        self.pipe.inbox = rest.to_vec();
        if is_open && has_released {
            messages.extend(self.exchange()?);
        }
        is_open.then_some(messages)
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpStream;

    use super::*;

    #[test]
    fn it_talks_with_the_real_library() {
        let router = zmq::Context::new().socket(zmq::ROUTER).unwrap();
        router.bind("tcp://127.0.0.1:*").unwrap();
        let stream =
            TcpStream::connect(&router.get_last_endpoint().unwrap().unwrap()["tcp://".len()..]).unwrap();
        stream.set_nonblocking(true).unwrap();
        let (mut dealer, long) = (ZmtpSocket::dealer(Box::new(stream)), vec![7; 300]);
        dealer.send(&[b"", &long]);
        while router.poll(zmq::POLLIN, 1).unwrap() == 0 {
            assert_eq!(dealer.exchange(), Some(vec![]));
        }
        router.send_multipart(router.recv_multipart(0).unwrap(), 0).unwrap();
        let echo = std::iter::repeat_with(|| dealer.exchange().unwrap()).flatten().next();
        assert_eq!(echo, Some(vec![vec![], long]));
    }
}
