//! Sleeps, and waits on condition variables.

use std::ffi::{c_int, c_uint};

use crate::clock::{self, CLOCK_MONOTONIC, Clock};
use crate::contract::NO_DEADLINE;
use crate::libc::{CTime, ETIMEDOUT, NS_PER_S, Opaque, TIMER_ABSTIME, call_real, simulate};
use crate::mode;
use crate::state::{self, Awaited, Wait};

pub const THRD_TIMEDOUT: c_int = 4;

fn sleep_until(deadline_ns: u64) -> c_int {
    state::lock().wait(Awaited::Time, deadline_ns);
    0
}

/// The shim keeps the waiters itself, so that one counts as working from the moment of its signal.
fn await_signal(condition: Opaque, mutex: Opaque, deadline_ns: u64) -> c_int {
    let state = state::lock();
    call_real!(c"pthread_mutex_unlock", mutex: Opaque);
    let has_timed_out = state.wait(Awaited::Condition(condition.addr()), deadline_ns);
    call_real!(c"pthread_mutex_lock", mutex: Opaque);
    if has_timed_out { ETIMEDOUT } else { 0 }
}

fn signal(condition: Opaque, most: usize) -> c_int {
    let mut state = state::lock();
    let awaits =
        |wait: &Wait| matches!(wait.awaited, Awaited::Condition(address) if address == condition.addr());
    let waiters = state.threads.values_mut().filter(|thread| thread.wait.as_ref().is_some_and(awaits));
    let woken = waiters.take(most).map(|thread| thread.wake(false)).count();
    state.effects += woken as u64;
    0
}

simulate! {
    c"sleep" fn sleep(seconds: c_uint) -> c_uint {
        sleep_until(clock::after(u64::from(seconds) * NS_PER_S)) as c_uint
    }

    c"usleep" fn usleep(microseconds: c_uint) -> c_int {
        sleep_until(clock::after(u64::from(microseconds) * 1_000))
    }

    c"nanosleep" fn nanosleep(length: &CTime, _left: Opaque) -> c_int {
        sleep_until(clock::after(length.ns()))
    }

    c"thrd_sleep" fn thrd_sleep(length: &CTime, _left: Opaque) -> c_int {
        sleep_until(clock::after(length.ns()))
    }

    c"clock_nanosleep" fn clock_nanosleep(id: c_int, flags: c_int, time: &CTime, _left: Opaque) -> c_int {
        let clock = Clock::of(id).unwrap_or_else(|| mode::refuse("clock_nanosleep on a clock of CPU time"));
        sleep_until(if flags & TIMER_ABSTIME != 0 { clock.deadline(time) } else { clock::after(time.ns()) })
    }

    c"pthread_cond_init" fn pthread_cond_init(condition: Opaque, attributes: Opaque) -> c_int {
        let id = &mut 0;
        if !attributes.is_null() {
            call_real!(c"pthread_condattr_getclock", attributes: Opaque, id: &mut c_int);
        }
        if *id == CLOCK_MONOTONIC {
            state::lock().steady_conditions.insert(condition.addr());
        }
        call_real!(c"pthread_cond_init", condition: Opaque, attributes: Opaque)
    }

    c"pthread_cond_destroy" fn pthread_cond_destroy(condition: Opaque) -> c_int {
        state::lock().steady_conditions.remove(&condition.addr());
        call_real!(c"pthread_cond_destroy", condition: Opaque)
    }

    c"pthread_cond_wait" fn pthread_cond_wait(condition: Opaque, mutex: Opaque) -> c_int {
        await_signal(condition, mutex, NO_DEADLINE)
    }

    c"pthread_cond_timedwait" fn pthread_cond_timedwait(condition: Opaque, mutex: Opaque, time: &CTime) -> c_int {
        let is_steady = state::lock().steady_conditions.contains(&condition.addr());
        await_signal(condition, mutex, if is_steady { Clock::Steady } else { Clock::Wall }.deadline(time))
    }

    c"pthread_cond_clockwait" fn pthread_cond_clockwait(condition: Opaque, mutex: Opaque, id: c_int, time: &CTime) -> c_int {
        await_signal(condition, mutex, Clock::of(id).unwrap_or(Clock::Steady).deadline(time))
    }

    c"pthread_cond_signal" fn pthread_cond_signal(condition: Opaque) -> c_int {
        signal(condition, 1)
    }

    c"pthread_cond_broadcast" fn pthread_cond_broadcast(condition: Opaque) -> c_int {
        signal(condition, usize::MAX)
    }

    c"cnd_wait" fn cnd_wait(condition: Opaque, mutex: Opaque) -> c_int {
        await_signal(condition, mutex, NO_DEADLINE)
    }

    c"cnd_timedwait" fn cnd_timedwait(condition: Opaque, mutex: Opaque, time: &CTime) -> c_int {
        if await_signal(condition, mutex, Clock::Wall.deadline(time)) == 0 { 0 } else { THRD_TIMEDOUT }
    }

    c"cnd_signal" fn cnd_signal(condition: Opaque) -> c_int {
        signal(condition, 1)
    }

    c"cnd_broadcast" fn cnd_broadcast(condition: Opaque) -> c_int {
        signal(condition, usize::MAX)
    }
}
