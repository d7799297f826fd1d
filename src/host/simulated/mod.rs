//! Any programs on simulated machines, with one clock. `docs/host.md` says what a program sees.
//!
//! One program runs at a time. Whatever is sent to a program takes [`LATENCY_NS`] to reach it, so each may run that
//! far past the earliest moment at which any other could act, or further if its owner knows that nothing can reach its
//! machine. No result depends on how its turns happen to be cut.

#[path = "../../../guest/contract.rs"]
mod contract;
mod core;
mod guest;
mod instructions;
mod loadable;
mod network;
mod sockets;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::rc::Rc;

use nix::sys::signal::Signal;

pub use guest::has_fixed_addresses;
pub use loadable::check_loadable;
pub use sockets::SimulatedLoopback;

use super::sockets::Machine;
use super::{Failure, Fault, Holdings, Log, PreloadedFile, Supervision, Usage};
use crate::units::Time;
use contract::{LATENCY_NS, Message, NEVER};
use core::SharedCore;
use guest::Guest;
use network::Network;

const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/guest.so"));
/// Each program on a machine has so many ports for sockets that ask for any, from Linux's first.
const PORTS_FOR_EACH: usize = 512;
const FIRST_FREE_PORT: usize = 32_768;

/// A program's position among those that have been started.
pub type GuestId = usize;

/// A program that is to be started.
pub struct Launch {
    pub machine: Machine,
    pub command: Command,
    pub log: Log,
    /// All its randomness comes from this.
    pub seed: u64,
    pub conditions: Conditions,
}

#[derive(Clone, Copy, Default)]
pub struct Conditions {
    /// The seed of the order of its threads. With none, they take turns.
    pub thread_order: Option<u64>,
    /// By how many bytes its files may grow, if that has a limit.
    pub disk_left: Option<u64>,
    /// How long each write to a file takes.
    pub disk_delay: Time,
    /// The Unix time at which it waits for a debugger. With any such time, it also waits where it fails.
    pub halt: Option<Time>,
}

/// What the owner of the world may want to act on.
pub enum News {
    /// Something has come for one of our sockets on this machine, or a program there has opened a port.
    Sockets(Machine),
    Output(GuestId, Vec<u8>),
    Ended(GuestId, ExitStatus),
}

/// A program has failed at this Unix time.
pub struct Setback {
    pub guest: GuestId,
    pub time: Time,
    pub fault: Fault,
}

pub struct World {
    guests: Vec<Guest>,
    /// When each program next has anything to do.
    agenda: BTreeSet<(u64, GuestId)>,
    /// What programs have said that is still to take effect, in order.
    said: BTreeMap<(u64, GuestId, u64), Message>,
    count_said: u64,
    network: Rc<RefCell<Network>>,
    /// When the last message that was sent to a program arrives.
    last_arrival: u64,
    library: PreloadedFile,
    core: SharedCore,
    usage: Usage,
    supervision: Supervision,
}

impl World {
    /// `now` is a Unix time. The library that takes programs over is put into `folder`.
    pub fn new(folder: &Path, now: Time, usage: Usage, supervision: Supervision) -> Result<Self, Fault> {
        if LIBRARY.is_empty() {
            return Err(Fault::Unsimulable("that needs Linux on x86-64, with glibc".to_owned()));
        }
        let (library, network) = (PreloadedFile::write(folder, "guest.so", LIBRARY)?, Network::at(now.0));
        let (guests, agenda, said, count_said, last_arrival, core) = Default::default();
        let network = Rc::new(RefCell::new(network));
        Ok(Self {
            guests,
            agenda,
            said,
            count_said,
            network,
            last_arrival,
            library,
            core,
            usage,
            supervision,
        })
    }

    pub fn now(&self) -> Time {
        Time(self.network.borrow().now)
    }

    /// When something that is already on its way next takes effect, if anything is.
    pub fn next_effect(&self) -> Time {
        let arrival = Some(self.last_arrival).filter(|&time| time > self.now().0);
        Time(self.said.keys().next().map(|key| key.0).into_iter().chain(arrival).min().unwrap_or(NEVER))
    }

    pub fn loopback(&self) -> SimulatedLoopback {
        SimulatedLoopback(self.network.clone())
    }

    /// Starts a program, which begins as late as a message would reach it.
    pub fn start(&mut self, launch: Launch) -> Result<GuestId, Failure> {
        let (id, begins) = (self.guests.len(), self.now().0 + LATENCY_NS);
        let neighbours = self.network.borrow_mut().add_guest(launch.machine);
        let first_port = (FIRST_FREE_PORT + neighbours * PORTS_FOR_EACH % FIRST_FREE_PORT) as u16;
        let (usage, supervision) = (self.usage.clone(), self.supervision.clone());
        self.guests.push(Guest::spawn(launch, &self.library.path, first_port, usage, supervision)?);
        self.core.admit(self.guests[id].process.pid());
        self.schedule(id, begins);
        Ok(id)
    }

    pub fn signal(&mut self, guest: GuestId, signal: Signal) {
        self.network.borrow_mut().post(guest, Message::Signal { number: signal as u64 });
    }

    pub fn machine_of(&self, guest: GuestId) -> Machine {
        self.network.borrow().machines[guest]
    }

    pub fn holdings(&self, guest: GuestId) -> Holdings {
        self.guests[guest].process.holdings()
    }

    /// Stops the program, and gathers what a user needs to look into the fault.
    pub fn explain(&mut self, guest: GuestId, fault: Fault) -> Failure {
        self.guests[guest].process.explain(fault)
    }

    /// The files whose code the program has loaded.
    pub fn code_of(&self, guest: GuestId) -> Vec<PathBuf> {
        self.guests[guest]
            .code
            .iter()
            .filter(|file| file.file_name() != self.library.path.file_name())
            .cloned()
            .collect()
    }

    fn schedule(&mut self, id: GuestId, due: u64) {
        self.agenda.remove(&(std::mem::replace(&mut self.guests[id].due, due), id));
        self.agenda.extend((due != NEVER).then_some((due, id)));
    }

    fn deliver_the_post(&mut self) -> Result<(), Setback> {
        let (arrival, post) =
            (self.now().0 + LATENCY_NS, std::mem::take(&mut self.network.borrow_mut().outgoing));
        for (id, message) in post {
            let setback = |fault| Setback { guest: id, time: Time(arrival), fault };
            if self.guests[id].hold(arrival, &message).map_err(setback)? {
                self.last_arrival = arrival;
                self.schedule(id, self.guests[id].due.min(arrival));
            }
        }
        Ok(())
    }

    /// Goes on to the first moment that has news, or else to `limit`, which is a Unix time.
    ///
    /// Whatever happens on other machines, the owner must send nothing to a machine before its time in `quiet_until`.
    pub fn advance(&mut self, limit: Time, quiet_until: &[Time]) -> Result<Vec<News>, Setback> {
        let mut news = Vec::new();
        let outcome = self.run_until(limit.0.max(self.now().0), quiet_until, &mut news);
        self.core.leave();
        outcome.map(|()| news)
    }

    fn run_until(&mut self, limit: u64, quiet_until: &[Time], news: &mut Vec<News>) -> Result<(), Setback> {
        self.deliver_the_post()?;
        loop {
            let next_effect = self.said.keys().next().map_or(limit, |key| key.0.min(limit));
            if let Some(&(due, id)) = self.agenda.first().filter(|first| first.0 <= next_effect) {
                let others =
                    self.agenda.iter().nth(1).map_or(next_effect, |second| second.0.min(next_effect));
                let is_answered = self.guests[id].unheard == 0;
                let machine = self.network.borrow().machine_of_its_own(id).filter(|_| is_answered);
                let quiet =
                    machine.and_then(|machine| quiet_until.get(machine)).map_or(0, |time| time.0.min(limit));
                self.give_a_turn(id, due, others.max(quiet) + LATENCY_NS)?;
                continue;
            }
            self.network.borrow_mut().now = next_effect;
            while let Some(entry) = self.said.first_entry().filter(|entry| entry.key().0 <= next_effect) {
                let ((_, guest, _), message) = entry.remove_entry();
                let setback = |fault| Setback { guest, time: Time(next_effect), fault };
                news.extend(self.take_effect(guest, message).map_err(setback)?);
            }
            self.deliver_the_post()?;
            if next_effect == limit || !news.is_empty() {
                return Ok(());
            }
        }
    }

    fn give_a_turn(&mut self, id: GuestId, due: u64, horizon: u64) -> Result<(), Setback> {
        self.core.enter();
        let hear = |time, message| {
            self.count_said += 1;
            self.said.insert((time, id, self.count_said), message);
        };
        let next = self.guests[id].run(due, horizon, hear);
        next.map(|next| self.schedule(id, next)).map_err(|fault| Setback {
            guest: id,
            time: Time(due),
            fault,
        })
    }

    fn take_effect(&mut self, guest: GuestId, message: Message) -> Result<Option<News>, Fault> {
        let mut network = self.network.borrow_mut();
        self.guests[guest].unheard -= 1;
        Ok(match message {
            Message::Output { bytes } => Some(News::Output(guest, bytes)),
            Message::Refusal { cause } => {
                return Err(Fault::Unsimulable(String::from_utf8_lossy(&cause).into()));
            }
            Message::Deadlock { cause } => {
                return Err(Fault::Deadlock(String::from_utf8_lossy(&cause).into()));
            }
            Message::Exec { .. } => Some(News::Sockets(network.close_all_of(guest))),
            Message::Ending => {
                network.remove_guest(guest);
                self.core.dismiss(self.guests[guest].process.pid());
                Some(News::Ended(guest, self.guests[guest].exit_status()?))
            }
            message => network.route(guest, message)?.map(News::Sockets),
        })
    }
}
