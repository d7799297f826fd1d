//! Talks to a router's process over ZeroMQ, and keeps watch on it meanwhile.

use std::os::fd::{AsRawFd, RawFd};
use std::path::Path;

use crate::host::{Fault, Process, Woken};
use crate::sim::router::Call;

pub fn endpoint(socket: &Path) -> String {
    format!("ipc://{}", socket.display())
}

impl From<zmq::Error> for Fault {
    fn from(error: zmq::Error) -> Self {
        Self::Unreachable(error.into())
    }
}

impl Process {
    /// The limits on one answer count from here.
    pub fn begin_call(&mut self, call: &Call) {
        self.begin(format!("the router of node {} is working at simulated time {} s", call.node, call.time));
    }

    /// Blocks until one of the sockets is ready or one of the descriptors is readable.
    pub fn wait_for(
        &mut self,
        sockets: &[(&zmq::Socket, zmq::PollEvents)],
        fds: &[RawFd],
    ) -> Result<(), Fault> {
        self.wait(|lifeline, tick| {
            let readable = fds.iter().copied().chain(lifeline.map(|it| it.as_raw_fd()));
            let mut items: Vec<_> = (sockets.iter().map(|(socket, events)| socket.as_poll_item(*events)))
                .chain(readable.map(|fd| zmq::PollItem::from_fd(fd, zmq::POLLIN)))
                .collect();
            match zmq::poll(&mut items, tick.as_millis() as i64) {
                Ok(_) | Err(zmq::Error::EINTR) => {}
                Err(error) => return Err(error.into()),
            }
            Ok(match items.iter().position(|item| !item.get_revents().is_empty()) {
                Some(ready) if ready < sockets.len() + fds.len() => Woken::Ready,
                Some(_) => Woken::LifelineClosed,
                None => Woken::Silent,
            })
        })
    }

    pub fn send(&mut self, socket: &zmq::Socket, frames: &[&[u8]]) -> Result<(), Fault> {
        self.retry((socket, zmq::POLLOUT), || socket.send_multipart(frames.iter().copied(), zmq::DONTWAIT))
    }

    pub fn receive(&mut self, socket: &zmq::Socket) -> Result<Vec<Vec<u8>>, Fault> {
        self.retry((socket, zmq::POLLIN), || socket.recv_multipart(zmq::DONTWAIT))
    }

    fn retry<T>(
        &mut self,
        awaited: (&zmq::Socket, zmq::PollEvents),
        attempt: impl Fn() -> zmq::Result<T>,
    ) -> Result<T, Fault> {
        loop {
            match attempt() {
                Err(zmq::Error::EAGAIN | zmq::Error::EINTR) => self.wait_for(&[awaited], &[])?,
                result => return Ok(result?),
            }
        }
    }
}
