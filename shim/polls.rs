//! Waits for descriptors, with or without a time limit.

use std::ffi::{c_int, c_short, c_ulong};

use crate::clock;
use crate::contract::NO_DEADLINE;
use crate::libc::{CTime, Opaque, POLLIN, PollFd, call_real, simulate};
use crate::state::{self, Awaited};

/// The events of `poll` for the three sets of `select`.
const SELECTED_EVENTS: [c_short; 3] = [POLLIN, 4, 2];

type FdSet = [u64; 16];

pub fn after_ms(timeout: i64) -> u64 {
    u64::try_from(timeout).map_or(NO_DEADLINE, |ms| clock::after(ms.saturating_mul(1_000_000)))
}

fn after(length: Option<&CTime>) -> u64 {
    length.map_or(NO_DEADLINE, |length| clock::after(length.ns()))
}

/// What `take` finds once one of `fds` is ready, or 0 at the deadline. `take` does not wait.
fn await_descriptors(fds: &[PollFd], deadline_ns: u64, mut take: impl FnMut() -> c_int) -> c_int {
    loop {
        let awaited = if fds.is_empty() { Awaited::Time } else { Awaited::Descriptors(fds.to_vec()) };
        let has_timed_out = deadline_ns <= clock::now_ns() || state::lock().wait(awaited, deadline_ns);
        let found = take();
        if found != 0 || has_timed_out {
            return found;
        }
    }
}

fn await_epoll(epoll: c_int, events: Opaque, room: c_int, deadline_ns: u64) -> c_int {
    let timeout = 0;
    let take = || call_real!(c"epoll_wait", epoll: c_int, events: Opaque, room: c_int, timeout: c_int);
    await_descriptors(&[PollFd::reading(epoll)], deadline_ns, take)
}

fn await_poll(fds: *mut PollFd, count: c_ulong, deadline_ns: u64) -> c_int {
    // SAFETY: `poll` requires of its callers so many entries.
    let (wanted, timeout) = (Vec::from_iter((0..count as usize).map(|index| unsafe { *fds.add(index) })), 0);
    await_descriptors(
        &wanted,
        deadline_ns,
        || call_real!(c"poll", fds: *mut PollFd, count: c_ulong, timeout: c_int),
    )
}

fn await_select(count: c_int, sets: [Option<&mut FdSet>; 3], deadline_ns: u64) -> c_int {
    let (asked, mut fds) =
        (sets.each_ref().map(|set| set.as_deref().copied().unwrap_or_default()), Vec::new());
    for (set, events) in asked.iter().zip(SELECTED_EVENTS) {
        let has = |fd: &c_int| set.get(*fd as usize / 64).is_some_and(|word| word >> (fd % 64) & 1 == 1);
        fds.extend((0..count).filter(has).map(|fd| PollFd { fd, events, revents: 0 }));
    }
    let mut ready = asked;
    let found = await_descriptors(&fds, deadline_ns, || {
        ready = asked;
        let ([reads, writes, errors], length) = (ready.each_mut(), &mut CTime::default());
        call_real!(c"select", count: c_int, reads: &mut FdSet, writes: &mut FdSet, errors: &mut FdSet, length: &mut CTime)
    });
    sets.into_iter().zip(ready).for_each(|(set, ready)| set.into_iter().for_each(|set| *set = ready));
    found
}

// A router is stopped by a signal that no mask holds back, so the masks are passed over.
simulate! {
    c"epoll_wait" fn epoll_wait(epoll: c_int, events: Opaque, room: c_int, timeout: c_int) -> c_int {
        await_epoll(epoll, events, room, after_ms(timeout.into()))
    }

    c"epoll_pwait" fn epoll_pwait(epoll: c_int, events: Opaque, room: c_int, timeout: c_int, _mask: Opaque) -> c_int {
        await_epoll(epoll, events, room, after_ms(timeout.into()))
    }

    c"epoll_pwait2" fn epoll_pwait2(epoll: c_int, events: Opaque, room: c_int, length: Option<&CTime>, _mask: Opaque) -> c_int {
        await_epoll(epoll, events, room, after(length))
    }

    c"poll" fn poll(fds: *mut PollFd, count: c_ulong, timeout: c_int) -> c_int {
        await_poll(fds, count, after_ms(timeout.into()))
    }

    c"__poll_chk" fn __poll_chk(fds: *mut PollFd, count: c_ulong, timeout: c_int, _size: usize) -> c_int {
        await_poll(fds, count, after_ms(timeout.into()))
    }

    c"ppoll" fn ppoll(fds: *mut PollFd, count: c_ulong, length: Option<&CTime>, _mask: Opaque) -> c_int {
        await_poll(fds, count, after(length))
    }

    c"select" fn select(count: c_int, reads: Option<&mut FdSet>, writes: Option<&mut FdSet>, errors: Option<&mut FdSet>, length: Option<&CTime>) -> c_int {
        let length = length.map(|it| CTime { fraction: it.fraction * 1_000, ..*it });
        await_select(count, [reads, writes, errors], after(length.as_ref()))
    }

    c"pselect" fn pselect(count: c_int, reads: Option<&mut FdSet>, writes: Option<&mut FdSet>, errors: Option<&mut FdSet>, length: Option<&CTime>, _mask: Opaque) -> c_int {
        await_select(count, [reads, writes, errors], after(length))
    }
}
