//! The files that exist only here: counters, timers, epoll sets, random sources, pipes and sockets.
//!
//! Each of their descriptors holds a real one to `/dev/null`, so that Linux gives out the numbers.

use crate::calls::polls::Interest;
use crate::calls::signals::Restart;
use crate::contract::NEVER;
use crate::kernel::{Kernel, kernel};
use crate::linux::*;
use crate::network::Socket;
use crate::scheduler::{self, WaitEnd};

pub type FileId = usize;

/// The descriptor that the others are copies of.
pub const PLACEHOLDER: usize = crate::harness::TO_THE_HARNESS - 1;

pub enum Content {
    Closed,
    Counter {
        value: u64,
        is_semaphore: bool,
    },
    /// `clock_origin` is the Unix time at which its clock showed 0.
    Timer {
        expirations: u64,
        period: u64,
        clock_origin: u64,
    },
    Epoll(Vec<Interest>),
    Random,
    Socket(Box<Socket>),
}

pub struct File {
    pub content: Content,
    pub is_nonblocking: bool,
    descriptors: usize,
    /// The epoll sets that it is in.
    pub sets: Vec<FileId>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Descriptor {
    #[default]
    Real,
    /// The standard output or error, or a copy of one.
    Output,
    Simulated(FileId),
}

#[derive(Default)]
pub struct Files {
    pub all: Vec<File>,
    descriptors: Vec<Descriptor>,
    /// When each timer that is set fires next.
    expiries: Vec<(u64, FileId)>,
}

impl Files {
    pub fn begin(&mut self) {
        if let Ok(null) = real(call::OPEN, [address(c"/dev/null"), 2]) {
            let _ = (real(call::DUP3, [null, PLACEHOLDER, O_CLOEXEC]), real(call::CLOSE, [null]));
        }
        self.descriptors = vec![Descriptor::Real, Descriptor::Output, Descriptor::Output];
    }

    pub fn descriptor(&self, number: usize) -> Descriptor {
        self.descriptors.get(number as u32 as usize).copied().unwrap_or_default()
    }

    pub fn simulated(&self, number: usize) -> Option<FileId> {
        if let Descriptor::Simulated(file) = self.descriptor(number) { Some(file) } else { None }
    }

    /// Makes a file that has no descriptor yet.
    pub fn create(&mut self, content: Content) -> FileId {
        let file = File { content, is_nonblocking: false, descriptors: 0, sets: Vec::new() };
        let Some(free) = self.all.iter().position(|file| matches!(file.content, Content::Closed)) else {
            self.all.push(file);
            return self.all.len() - 1;
        };
        self.all[free] = file;
        free
    }

    pub fn next_expiry(&self) -> u64 {
        self.expiries.iter().map(|expiry| expiry.0).min().unwrap_or(NEVER)
    }

    pub fn expiry_of(&self, timer: FileId) -> Option<u64> {
        self.expiries.iter().find(|expiry| expiry.1 == timer).map(|expiry| expiry.0)
    }

    pub fn set_expiry(&mut self, timer: FileId, time: u64) {
        self.expiries.retain(|expiry| expiry.1 != timer);
        self.expiries.extend((time != NEVER).then_some((time, timer)));
    }

    /// The events of `poll` that the file has now.
    pub fn readiness(&self, file: FileId) -> u32 {
        let readable_if = |condition| if condition { POLLIN } else { 0 };
        match &self.all[file].content {
            Content::Closed => POLLNVAL,
            Content::Counter { value, .. } => POLLOUT | readable_if(*value > 0),
            Content::Timer { expirations, .. } => readable_if(*expirations > 0),
            Content::Epoll(interests) => readable_if(interests.iter().any(|it| it.events_in(self) != 0)),
            Content::Random => POLLIN | POLLOUT,
            Content::Socket(socket) => socket.readiness(),
        }
    }
}

impl Kernel {
    /// Gives the file a descriptor. `flags` may have `O_NONBLOCK` and `O_CLOEXEC`.
    pub fn give_descriptor(&mut self, file: FileId, flags: usize) -> Outcome {
        let how = if flags & O_CLOEXEC == 0 { F_DUPFD } else { F_DUPFD_CLOEXEC };
        let number = real(call::FCNTL, [PLACEHOLDER, how, 0]).inspect_err(|_| self.destroy(file))?;
        self.files.all[file].is_nonblocking = flags & O_NONBLOCK != 0;
        self.assign(number, Descriptor::Simulated(file));
        Ok(number)
    }

    pub fn open(&mut self, content: Content, flags: usize) -> Outcome {
        let file = self.files.create(content);
        self.give_descriptor(file, flags)
    }

    /// Says what a descriptor stands for from now on. A file that loses its last one is closed.
    pub fn assign(&mut self, number: usize, descriptor: Descriptor) {
        let Files { all, descriptors, .. } = &mut self.files;
        descriptors.resize(descriptors.len().max(number + 1), Descriptor::Real);
        if let Descriptor::Simulated(file) = descriptor {
            all[file].descriptors += 1;
        }
        if let Descriptor::Simulated(file) = std::mem::replace(&mut descriptors[number], descriptor) {
            all[file].descriptors -= 1;
            if all[file].descriptors == 0 {
                self.destroy(file);
            }
        }
    }

    pub fn destroy(&mut self, file: FileId) {
        for set in std::mem::take(&mut self.files.all[file].sets) {
            if let Content::Epoll(interests) = &mut self.files.all[set].content {
                interests.retain(|interest| interest.file != file);
            }
        }
        self.files.set_expiry(file, NEVER);
        match std::mem::replace(&mut self.files.all[file].content, Content::Closed) {
            Content::Socket(socket) => self.close_socket(*socket),
            Content::Epoll(interests) => {
                interests.iter().for_each(|it| self.files.all[it.file].sets.retain(|&set| set != file))
            }
            _ => {}
        }
    }

    /// Wakes whoever waits for the file, which may have become ready.
    pub fn changed(&mut self, file: FileId) {
        self.threads.wake_watchers(file);
        for position in 0..self.files.all[file].sets.len() {
            let set = self.files.all[file].sets[position];
            if let Content::Epoll(interests) = &mut self.files.all[set].content {
                interests.iter_mut().filter(|it| it.file == file).for_each(|it| it.has_edge = true);
            }
            self.changed(set);
        }
    }

    pub fn expire_timers(&mut self) {
        while let Some(&(due, timer)) = self.files.expiries.iter().find(|expiry| expiry.0 <= self.now) {
            let mut next = NEVER;
            if let Content::Timer { expirations, period, .. } = &mut self.files.all[timer].content {
                let count = 1 + (self.now - due).checked_div(*period).unwrap_or(0);
                *expirations += count;
                next = if *period == 0 { NEVER } else { due.saturating_add(count.saturating_mul(*period)) };
            }
            self.files.set_expiry(timer, next);
            self.changed(timer);
        }
    }
}

/// Tries until the answer is not `EAGAIN`, unless the file or the call does not block, or `patience` runs out.
pub fn when_ready<T>(
    file: FileId,
    patience: Option<u64>,
    mut attempt: impl FnMut(&mut Kernel) -> Outcome<T>,
) -> Outcome<T> {
    let deadline = kernel().after(patience);
    loop {
        match attempt(kernel()) {
            Err(EAGAIN) if !kernel().files.all[file].is_nonblocking && patience != Some(0) => {}
            outcome => return outcome,
        }
        kernel().threads.current().files.push(file);
        if scheduler::wait(deadline, Restart::IfAsked)? == WaitEnd::TimedOut {
            return Err(EAGAIN);
        }
    }
}
