//! One router's clock, and knowing when it has settled.
//!
//! HDTN never says that it has finished. It has when the shim reports all of its threads waiting at
//! the current time with every frame of ours read, and we hold every frame that it has sent.

use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::{UnixListener, UnixStream};

use super::contract::{Advance, Idle, NO_DEADLINE, REFUSAL};
use crate::host::{Fault, Process};
use crate::sim::router::RouterFailure;
use crate::units::Time;

/// A thousand links that come up at once would each have to move a thousand routes.
const MOST_MESSAGES_AT_ONCE: u64 = 1_000_000;
/// How often a router's messages are collected on the wall clock.
const REAL_TIME_STEP: Time = Time(100_000_000);

/// Why the shim has ended a router, if it has.
pub fn refused_clock(process: &Process) -> Option<Fault> {
    let output = process.log().tail();
    let function = output.lines().find_map(|line| line.strip_prefix(REFUSAL))?;
    let remedy = "use a timerfd, a sleep or a timed wait in its place, or `run --real-time`";
    Some(Fault::ForeignClock(format!("it has called {function}; {remedy}")))
}

enum Control {
    Awaited(UnixListener),
    Open(UnixStream),
}

pub struct RouterSession {
    pub process: Process,
    control: Control,
    real_time: bool,
    /// The shim's latest report.
    idle: Option<Idle>,
    now: Time,
    frames_out: u64,
    frames_in: u64,
}

/// The messages that came in on one socket, each as its frames.
pub type Inbox = Vec<Vec<Vec<u8>>>;

impl RouterSession {
    pub fn new(process: Process, listener: UnixListener, real_time: bool) -> Self {
        let (control, now) = (Control::Awaited(listener), Time::ZERO);
        Self { process, control, real_time, idle: None, now, frames_out: 0, frames_in: 0 }
    }

    /// Blocks until the router has accepted its config and opened its sockets.
    pub fn await_ready(&mut self) -> Result<(), Fault> {
        while self.idle.is_none() {
            self.process.wait_for(&[], &[self.control_fd()])?;
            self.read_reports()?;
        }
        Ok(())
    }

    pub fn send(&mut self, socket: &zmq::Socket, frames: &[&[u8]]) -> Result<(), Fault> {
        self.frames_out += frames.len() as u64;
        self.process.send(socket, frames)
    }

    /// Sends a request on a DEALER socket, which unlike a REQ socket can send again before a sleeping router has
    /// answered. The router's socket takes off the empty frame that such messages begin with.
    pub fn request(&mut self, socket: &zmq::Socket, frames: &[&[u8]]) -> Result<(), Fault> {
        self.frames_out += frames.len() as u64;
        self.process.send(socket, &[&[&[][..]], frames].concat())
    }

    /// The router reads a subscription as a frame.
    pub fn subscribe(&mut self, socket: &zmq::Socket, topic: &[u8]) -> Result<(), Fault> {
        self.frames_out += 1;
        Ok(socket.set_subscribe(topic)?)
    }

    pub fn advance_to(&mut self, time: Time, wakes_pollers: bool) -> Result<(), Fault> {
        let is_later = std::mem::replace(&mut self.now, time) < time;
        match &mut self.control {
            Control::Open(control) if is_later && !self.real_time => {
                let advance = Advance { now_ns: time.0, wakes_pollers };
                control.write_all(&advance.to_bytes()).map_err(|_| self.process.wait_for_end())
            }
            _ => Ok(()),
        }
    }

    /// When the router may next speak of its own accord.
    pub fn deadline(&self) -> Option<Time> {
        if self.real_time {
            return Some(Time((self.now.0 / REAL_TIME_STEP.0 + 1) * REAL_TIME_STEP.0));
        }
        self.idle.map(|idle| idle.deadline_ns).filter(|&deadline| deadline != NO_DEADLINE).map(Time)
    }

    /// Gives all that the router has sent to `sockets`. It owes the last of them so many `answers`.
    pub fn settle(&mut self, sockets: &[&zmq::Socket], answers: usize) -> Result<Vec<Inbox>, Fault> {
        let mut inboxes = vec![Vec::new(); sockets.len()];
        let flooded_at = self.frames_in + MOST_MESSAGES_AT_ONCE;
        loop {
            self.read_reports()?;
            for (socket, inbox) in sockets.iter().zip(&mut inboxes) {
                while let Ok(mut message) = socket.recv_multipart(zmq::DONTWAIT) {
                    if message[0].is_empty() && socket.get_socket_type() == Ok(zmq::DEALER) {
                        message.remove(0);
                    }
                    self.frames_in += message.len() as u64;
                    if self.frames_in > flooded_at {
                        return Err(Fault::Flood(format!(
                            "over {MOST_MESSAGES_AT_ONCE} messages at one instant"
                        )));
                    }
                    inbox.push(message);
                }
            }
            if self.has_settled(inboxes.last().is_none_or(|inbox| inbox.len() >= answers))? {
                return Ok(inboxes);
            }
            let awaited = Vec::from_iter(sockets.iter().map(|&socket| (socket, zmq::POLLIN)));
            self.process.wait_for(&awaited, &[self.control_fd()])?;
        }
    }

    fn has_settled(&self, has_answered: bool) -> Result<bool, Fault> {
        let Some(idle) = self.idle else { return Ok(false) };
        if idle.overdue_period_ns > 0 {
            return Err(Fault::ForeignClock(format!(
                "a loop that wakes every {} s has acted between events, where its rounds are skipped; \
                 --every-wake-up simulates them all",
                Time(idle.overdue_period_ns)
            )));
        }
        Ok((self.real_time || idle.now_ns == self.now.0)
            && (!idle.is_reading || (idle.frames_read == self.frames_out && has_answered))
            && idle.frames_sent <= self.frames_in)
    }

    /// Stops the router, and gathers what a user needs to look into the fault.
    pub fn explain(&mut self, fault: Fault) -> RouterFailure {
        let fault = refused_clock(&self.process).unwrap_or(fault);
        self.process.explain(fault).into()
    }

    fn control_fd(&self) -> i32 {
        match &self.control {
            Control::Awaited(listener) => listener.as_raw_fd(),
            Control::Open(control) => control.as_raw_fd(),
        }
    }

    /// Takes what the shim has sent so far. Before it has connected, blocks until it does.
    fn read_reports(&mut self) -> Result<(), Fault> {
        if let Control::Awaited(listener) = &self.control {
            let (control, _) = listener.accept()?;
            control.set_nonblocking(true)?;
            self.control = Control::Open(control);
        }
        while let Control::Open(control) = &mut self.control {
            // Each report is one small write, so it arrives whole.
            let mut report = [0; Idle::SIZE];
            match control.read_exact(&mut report) {
                Ok(()) => self.process.heap_bytes = self.idle.insert(Idle::from_bytes(&report)).heap_bytes,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                // The socket closes only when the router dies.
                Err(_) => return Err(self.process.wait_for_end()),
            }
        }
        Ok(())
    }
}
