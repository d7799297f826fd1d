//! `poll`, `select` and `epoll`. A real file is always ready, as a file on a disk is.

use super::signals::Restart;
use crate::files::{Content, FileId, Files};
use crate::kernel::kernel;
use crate::linux::*;
use crate::memory::{self, CTime};
use crate::scheduler;

const EPOLLONESHOT: u32 = 1 << 30;
const EPOLLET: u32 = 1 << 31;
/// These events are reported whether or not they were asked for.
const UNASKED: u32 = POLLERR | POLLHUP | POLLNVAL;
const POLLRDNORM: u32 = 0x40;
const POLLWRNORM: u32 = 0x100;

#[repr(C)]
pub struct PollFd {
    descriptor: i32,
    events: u16,
    returned: u16,
}

#[repr(C, packed)]
#[derive(Clone, Copy)]
struct EpollEvent {
    events: u32,
    data: u64,
}

/// A member of an epoll set.
pub struct Interest {
    descriptor: u32,
    pub file: FileId,
    wanted: EpollEvent,
    /// Whether the file has changed since it was last reported.
    pub has_edge: bool,
    is_armed: bool,
}

impl Interest {
    pub fn events_in(&self, files: &Files) -> u32 {
        let may_report = self.is_armed && (self.has_edge || self.wanted.events & EPOLLET == 0);
        if may_report { files.readiness(self.file) & (self.wanted.events | UNASKED) } else { 0 }
    }
}

/// Gives the first count above 0, or 0 when the patience has run out. `watch` names the files to wait for.
#[inline(always)]
fn until_any(
    patience: Option<u64>,
    mut count: impl FnMut() -> Outcome,
    watch: impl Fn(&mut Vec<FileId>),
) -> Outcome {
    let deadline = kernel().after(patience);
    loop {
        match count()? {
            0 if kernel().now < deadline => watch(&mut kernel().threads.current().files),
            count => return Ok(count),
        }
        scheduler::wait(deadline, Restart::Never)?;
    }
}

pub fn poll(entries: &mut [PollFd], patience: Option<u64>) -> Outcome {
    let entries = std::cell::RefCell::new(entries);
    let count = || {
        let files = &kernel().files;
        let mut count = 0;
        for entry in entries.borrow_mut().iter_mut() {
            let events = match files.simulated(entry.descriptor as usize) {
                Some(file) => files.readiness(file),
                None if entry.descriptor < 0 => 0,
                None => real(call::FCNTL, [entry.descriptor as usize, F_GETFD])
                    .map_or(POLLNVAL, |_| POLLIN | POLLOUT),
            };
            let synonyms = ((events & POLLIN) * POLLRDNORM) | ((events & POLLOUT) / POLLOUT * POLLWRNORM);
            entry.returned = (events | synonyms) as u16 & (entry.events | UNASKED as u16);
            count += usize::from(entry.returned != 0);
        }
        Ok(count)
    };
    until_any(patience, count, |watched| {
        watched
            .extend(entries.borrow().iter().filter_map(|it| kernel().files.simulated(it.descriptor as usize)))
    })
}

/// `sets` are the addresses of the bits for reading, writing and exceptions.
pub fn select<const UNIT_NS: u64>(limit: usize, sets: [usize; 3], time: usize) -> Outcome {
    const ASKED: [u32; 3] = [POLLIN, POLLOUT, 0];
    const ANSWERS: [u32; 3] = [POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, 0];
    let limit = limit as u32 as usize;
    let sets = sets.map(|set| memory::slice::<u8>(set, if set == 0 { 0 } else { limit.div_ceil(8) }));
    let members = (0..limit).flat_map(|descriptor| [0, 1, 2].map(|set| (descriptor, set)));
    let members = Vec::from_iter(members.filter(|&(descriptor, set)| {
        sets[set].get(descriptor / 8).is_some_and(|bits| bits >> (descriptor % 8) & 1 != 0)
    }));
    let entry = |&(descriptor, set): &(usize, usize)| PollFd {
        descriptor: if ASKED[set] == 0 { -1 } else { descriptor as i32 },
        events: ASKED[set] as u16,
        returned: 0,
    };
    let mut entries = Vec::from_iter(members.iter().map(entry));
    let patience = memory::read_optional(time).map(CTime::<UNIT_NS>::ns);
    let deadline = kernel().after(patience);
    let outcome = poll(&mut entries, patience);
    memory::write(time, CTime::<UNIT_NS>::of_ns(deadline.saturating_sub(kernel().now)));
    outcome?;
    if entries.iter().any(|entry| u32::from(entry.returned) & POLLNVAL != 0) {
        return Err(EBADF);
    }
    let mut count = members.len();
    for (&(descriptor, set), entry) in members.iter().zip(&entries) {
        if u32::from(entry.returned) & ANSWERS[set] == 0 {
            sets[set][descriptor / 8] &= !(1 << (descriptor % 8));
            count -= 1;
        }
    }
    Ok(count)
}

pub fn control(set: usize, operation: usize, descriptor: usize, event: usize) -> Outcome {
    const ADD: u32 = 1;
    const DELETE: u32 = 2;
    let kernel = kernel();
    let set = kernel.files.simulated(set).ok_or(EINVAL)?;
    let file = kernel.files.simulated(descriptor).filter(|&file| file != set).ok_or(EPERM)?;
    let Content::Epoll(interests) = &mut kernel.files.all[set].content else { return Err(EINVAL) };
    let descriptor = descriptor as u32;
    let interest =
        || Interest { descriptor, file, wanted: memory::read(event), has_edge: true, is_armed: true };
    match (operation as u32, interests.iter().position(|it| (it.descriptor, it.file) == (descriptor, file))) {
        (ADD, Some(_)) => return Err(EEXIST),
        (ADD, None) => {
            interests.push(interest());
            kernel.files.all[file].sets.push(set);
        }
        (_, None) => return Err(ENOENT),
        (DELETE, Some(position)) => {
            interests.remove(position);
            let sets = &mut kernel.files.all[file].sets;
            sets.iter().position(|&it| it == set).into_iter().for_each(|position| _ = sets.remove(position));
            return Ok(0);
        }
        (_, Some(position)) => interests[position] = interest(),
    }
    kernel.changed(set);
    Ok(0)
}

pub fn collect(set: usize, events: usize, most: usize, patience: Option<u64>) -> Outcome {
    let set = kernel().files.simulated(set).ok_or(EINVAL)?;
    let count = || {
        let (files, mut count) = (&mut kernel().files, 0);
        let Content::Epoll(interests) = &mut files.all[set].content else { return Err(EINVAL) };
        let mut interests = std::mem::take(interests);
        for position in 0..interests.len() {
            let interest = &mut interests[position];
            let ready = interest.events_in(files);
            interest.has_edge = false;
            if ready == 0 {
                continue;
            }
            interest.is_armed = interest.wanted.events & EPOLLONESHOT == 0;
            memory::write(
                events + count * size_of::<EpollEvent>(),
                EpollEvent { events: ready, ..interest.wanted },
            );
            count += 1;
            if count == most as u32 as usize {
                // The others come first next time.
                interests.rotate_left(position + 1);
                break;
            }
        }
        files.all[set].content = Content::Epoll(interests);
        Ok(count)
    };
    until_any(patience, count, |watched| watched.push(set))
}
