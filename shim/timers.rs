//! Timers that a descriptor stands for, as Boost.Asio's do. Those that send a signal are refused.

use std::ffi::{c_int, c_uint};

use crate::clock::{self, Clock};
use crate::contract::NO_DEADLINE;
use crate::libc::{self, CTime, Opaque, TIMER_ABSTIME, call_real, simulate};
use crate::{mode, state};

const EBADF: c_int = 9;
const ITIMER_REAL: c_int = 0;

/// An `itimerspec` or an `itimerval`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
struct TimerSpec {
    interval: CTime,
    value: CTime,
}

pub struct Timer {
    clock: Clock,
    pub deadline_ns: u64,
    interval_ns: u64,
}

impl Timer {
    /// Makes the timer's descriptor readable.
    pub fn fire(&mut self, fd: c_int) {
        let repeats = (clock::now_ns() - self.deadline_ns).checked_div(self.interval_ns);
        libc::eventfd_write(fd, 1 + repeats.unwrap_or(0));
        self.deadline_ns = repeats.map_or(NO_DEADLINE, |it| self.deadline_ns + (1 + it) * self.interval_ns);
    }

    fn spec(&self) -> TimerSpec {
        let left = if self.deadline_ns == NO_DEADLINE { 0 } else { self.deadline_ns - clock::now_ns() };
        TimerSpec { interval: CTime::of_ns(self.interval_ns), value: CTime::of_ns(left) }
    }
}

simulate! {
    /// An eventfd takes the same flags, reads alike, and becomes readable when we say so.
    c"timerfd_create" fn timerfd_create(id: c_int, flags: c_int) -> c_int {
        let (fd, clock) = (libc::eventfd(0, flags), Clock::of(id).unwrap_or(Clock::Steady));
        if fd >= 0 {
            state::lock().timers.insert(fd, Timer { clock, deadline_ns: NO_DEADLINE, interval_ns: 0 });
        }
        fd
    }

    c"timerfd_settime" fn timerfd_settime(fd: c_int, flags: c_int, new: &TimerSpec, old: Option<&mut TimerSpec>) -> c_int {
        let mut state = state::lock();
        let Some(timer) = state.timers.get_mut(&fd) else { return libc::fail(EBADF) };
        old.into_iter().for_each(|old| *old = timer.spec());
        timer.interval_ns = new.interval.ns();
        timer.deadline_ns = match new.value.ns() {
            0 => NO_DEADLINE,
            _ if flags & TIMER_ABSTIME != 0 => timer.clock.deadline(&new.value),
            // Asio has measured the wait in whole microseconds.
            length if length.is_multiple_of(1_000) => (clock::now_ns() / 1_000 * 1_000).saturating_add(length),
            length => clock::after(length),
        };
        // Setting a timerfd forgets its past expiries.
        libc::drain(fd);
        if timer.deadline_ns <= clock::now_ns() {
            timer.fire(fd);
        }
        state.effects += 1;
        0
    }

    c"timerfd_gettime" fn timerfd_gettime(fd: c_int, spec: &mut TimerSpec) -> c_int {
        state::lock().timers.get(&fd).map(|timer| *spec = timer.spec()).map_or_else(|| libc::fail(EBADF), |()| 0)
    }

    c"close" fn close(fd: c_int) -> c_int {
        state::lock().timers.remove(&fd);
        call_real!(c"close", fd: c_int)
    }

    c"timer_create" fn timer_create(id: c_int, event: Opaque, timer: Opaque) -> c_int {
        if Clock::of(id).is_some() {
            mode::refuse("timer_create");
        }
        call_real!(c"timer_create", id: c_int, event: Opaque, timer: Opaque)
    }

    c"setitimer" fn setitimer(which: c_int, new: Option<&TimerSpec>, old: Opaque) -> c_int {
        if which == ITIMER_REAL && new.is_some_and(|new| new.value.ns() > 0) {
            mode::refuse("setitimer");
        }
        call_real!(c"setitimer", which: c_int, new: Option<&TimerSpec>, old: Opaque)
    }

    c"alarm" fn alarm(seconds: c_uint) -> c_uint {
        if seconds > 0 { mode::refuse("alarm") } else { 0 }
    }
}
