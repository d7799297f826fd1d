//! The C functions through which Boost reads the time and waits for it.

use std::ffi::{c_int, c_long, c_void};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crate::contract::{EPOCH_S, EPOCH_VARIABLE, NO_DEADLINE, REAL_TIME_VARIABLE};
use crate::libc::{self, CTime, TimerSpec, call_real};
use crate::state::{self, EventLoop};

const NS_PER_S: u64 = 1_000_000_000;

static EPOCH: AtomicU64 = AtomicU64::new(EPOCH_S);
static REAL_TIME: AtomicBool = AtomicBool::new(false);

/// Reads the settings on loading, since an allocator may ask the time, and so asking must not allocate.
pub fn read_environment() {
    REAL_TIME.store(std::env::var_os(REAL_TIME_VARIABLE).is_some(), Ordering::SeqCst);
    if let Some(seconds) = std::env::var(EPOCH_VARIABLE).ok().and_then(|text| text.parse().ok()) {
        EPOCH.store(seconds, Ordering::SeqCst);
    }
}

fn epoch_s() -> u64 {
    EPOCH.load(Ordering::SeqCst)
}

fn is_real_time() -> bool {
    REAL_TIME.load(Ordering::SeqCst)
}

fn wall_time() -> CTime {
    if is_real_time() {
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
        return CTime { seconds: now.as_secs() as c_long, fraction: now.subsec_micros().into() };
    }
    let now = state::now_ns();
    CTime { seconds: (epoch_s() + now / NS_PER_S) as c_long, fraction: (now % NS_PER_S / 1_000) as c_long }
}

#[unsafe(no_mangle)]
extern "C" fn gettimeofday(time: Option<&mut CTime>, _zone: *mut c_void) -> c_int {
    if let Some(time) = time {
        *time = wall_time();
    }
    0
}

#[unsafe(no_mangle)]
extern "C" fn time(copy: Option<&mut c_long>) -> c_long {
    let seconds = wall_time().seconds;
    if let Some(copy) = copy {
        *copy = seconds;
    }
    seconds
}

/// An eventfd looks the same to epoll, and becomes readable when we say so.
#[unsafe(no_mangle)]
extern "C" fn timerfd_create(clock: c_int, flags: c_int) -> c_int {
    let fd = if is_real_time() {
        call_real!(c"timerfd_create", clock: c_int, flags: c_int)
    } else {
        libc::eventfd(0, libc::EFD_CLOEXEC_NONBLOCK)
    };
    if fd >= 0 {
        state::lock().deadlines.insert(fd, NO_DEADLINE);
    }
    fd
}

#[unsafe(no_mangle)]
extern "C" fn timerfd_settime(
    fd: c_int,
    flags: c_int,
    new: &TimerSpec,
    old: Option<&mut TimerSpec>,
) -> c_int {
    if is_real_time() {
        return call_real!(c"timerfd_settime", fd: c_int, flags: c_int, new: &TimerSpec, old: Option<&mut TimerSpec>);
    }
    let value_ns =
        (new.value.seconds as u64).saturating_mul(NS_PER_S).saturating_add(new.value.fraction as u64);
    let mut state = state::lock();
    let deadline = if value_ns == 0 {
        NO_DEADLINE
    } else if flags & libc::TFD_TIMER_ABSTIME != 0 {
        value_ns.saturating_sub(epoch_s() * NS_PER_S)
    } else {
        // The router measured the wait from a clock that shows whole microseconds.
        (state::now_ns() / 1_000 * 1_000).saturating_add(value_ns)
    };
    // Setting a timerfd forgets its past expiries.
    libc::eventfd_read(fd, &mut 0);
    state.deadlines.insert(fd, deadline);
    state.fire_due_timers();
    if let Some(old) = old {
        *old = TimerSpec::default();
    }
    0
}

#[unsafe(no_mangle)]
extern "C" fn epoll_ctl(epoll: c_int, operation: c_int, fd: c_int, event: *mut c_void) -> c_int {
    if operation == libc::EPOLL_CTL_ADD {
        let mut state = state::lock();
        if state.deadlines.contains_key(&fd) {
            state.timer_epolls.insert(epoll);
        }
    }
    call_real!(c"epoll_ctl", epoll: c_int, operation: c_int, fd: c_int, event: *mut c_void)
}

#[unsafe(no_mangle)]
extern "C" fn epoll_wait(epoll: c_int, events: *mut c_void, room: c_int, timeout: c_int) -> c_int {
    let real = |timeout: c_int| call_real!(c"epoll_wait", epoll: c_int, events: *mut c_void, room: c_int, timeout: c_int);
    if timeout >= 0 || !state::lock().timer_epolls.contains(&epoll) {
        return real(timeout);
    }
    loop {
        // Events are taken only under the lock, so no one sees the queue empty and the thread
        // still waiting while it holds work.
        let mut state = state::lock();
        let taken = real(0);
        if taken != 0 {
            state.mark_working(EventLoop::Timers(epoll));
            return taken;
        }
        state.mark_waiting(EventLoop::Timers(epoll));
        drop(state);
        libc::readable(epoll, -1);
    }
}
