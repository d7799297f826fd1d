//! One router's clock, and knowing when it has settled.
//!
//! HDTN never says that it has finished. It has when the shim reports all of its loops waiting at
//! the current time with every frame of ours read, and we hold every frame that it has sent.

use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::{UnixListener, UnixStream};

use super::contract::{Idle, NO_DEADLINE};
use crate::router::process::{Fault, Process};
use crate::units::Time;

enum Control {
    Awaited(UnixListener),
    Open(UnixStream),
}

pub struct Session {
    pub process: Process,
    control: Control,
    /// The shim's latest report.
    idle: Option<Idle>,
    now: Time,
    frames_out: u64,
    frames_in: u64,
}

/// The messages that came in on one socket, each as its frames.
pub type Inbox = Vec<Vec<Vec<u8>>>;

impl Session {
    pub fn new(process: Process, listener: UnixListener) -> Self {
        Self {
            process,
            control: Control::Awaited(listener),
            idle: None,
            now: Time::ZERO,
            frames_out: 0,
            frames_in: 0,
        }
    }

    /// Blocks until the router has accepted its config and opened its sockets.
    pub fn await_ready(&mut self) -> Result<(), Fault> {
        while self.idle.is_none() {
            self.read_report()?;
        }
        Ok(())
    }

    pub fn send(&mut self, socket: &zmq::Socket, frames: &[&[u8]]) -> Result<(), Fault> {
        self.frames_out += frames.len() as u64;
        self.process.send(socket, frames)
    }

    /// The router reads a subscription as a frame.
    pub fn subscribe(&mut self, socket: &zmq::Socket, topic: &[u8]) -> Result<(), Fault> {
        self.frames_out += 1;
        Ok(socket.set_subscribe(topic)?)
    }

    pub fn advance_to(&mut self, time: Time) -> Result<(), Fault> {
        if let Control::Open(control) = &mut self.control
            && time > self.now
        {
            self.now = time;
            control.write_all(&time.0.to_le_bytes()).map_err(|_| self.process.wait_for_end())?;
        }
        Ok(())
    }

    /// When the router's next timer is due.
    pub fn deadline(&self) -> Option<Time> {
        self.idle.map(|idle| idle.deadline_ns).filter(|&deadline| deadline != NO_DEADLINE).map(Time)
    }

    /// Gives all that the router has sent to `sockets`. `timer_loops` is how many it is known to
    /// have: one that has not yet started would otherwise pass for idle.
    pub fn settle<const N: usize>(
        &mut self,
        sockets: [&zmq::Socket; N],
        timer_loops: u64,
    ) -> Result<[Inbox; N], Fault> {
        let frames_sent = loop {
            match self.idle {
                Some(idle)
                    if (idle.now_ns, idle.frames_read) == (self.now.0, self.frames_out)
                        && idle.timer_loops >= timer_loops =>
                {
                    break idle.frames_sent;
                }
                _ => self.read_report()?,
            }
        };
        let mut inboxes = [const { Vec::new() }; N];
        while self.frames_in < frames_sent {
            self.process.wait_for(&sockets.map(|socket| (socket, zmq::POLLIN)), &[])?;
            for (socket, inbox) in sockets.iter().zip(&mut inboxes) {
                while let Ok(message) = socket.recv_multipart(zmq::DONTWAIT) {
                    self.frames_in += message.len() as u64;
                    inbox.push(message);
                }
            }
        }
        Ok(inboxes)
    }

    fn read_report(&mut self) -> Result<(), Fault> {
        match &mut self.control {
            Control::Awaited(listener) => {
                self.process.wait_for(&[], &[listener.as_raw_fd()])?;
                self.control = Control::Open(listener.accept()?.0);
            }
            Control::Open(control) => {
                self.process.wait_for(&[], &[control.as_raw_fd()])?;
                let mut report = [0; Idle::SIZE];
                // The socket closes only when the router dies.
                control.read_exact(&mut report).map_err(|_: io::Error| self.process.wait_for_end())?;
                self.idle = Some(Idle::from_bytes(&report));
            }
        }
        Ok(())
    }
}
