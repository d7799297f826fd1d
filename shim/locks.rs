//! Timed waits for locks, semaphores, threads, signals and futexes. Each is tried again after other threads' work.

use std::ffi::{c_int, c_long};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use crate::clock::{self, CLOCK_REALTIME, Clock};
use crate::libc::{self, CTime, EAGAIN, EBUSY, ETIMEDOUT, Opaque, call_real, simulate};
use crate::mode;
use crate::state::{self, Awaited};

/// The numbers of system calls. The generic table, which has no `time`, is that of ARM and RISC-V.
const IS_X86: bool = cfg!(target_arch = "x86_64");
const FUTEX: c_long = if IS_X86 { 202 } else { 98 };
const NANOSLEEP: c_long = if IS_X86 { 35 } else { 101 };
const CLOCK_GETTIME: c_long = if IS_X86 { 228 } else { 113 };
const CLOCK_NANOSLEEP: c_long = if IS_X86 { 230 } else { 115 };
const GETTIMEOFDAY: c_long = if IS_X86 { 96 } else { 169 };
const TIME: c_long = if IS_X86 { 201 } else { -1 };
const FUTEX_WAIT: usize = 0;
const FUTEX_WAIT_BITSET: usize = 9;
const FUTEX_OPERATION: usize = 127;
const FUTEX_CLOCK_REALTIME: usize = 256;

// SAFETY: these are the shim's own functions, with their pointers as the words in which `syscall` gets them.
unsafe extern "C" {
    #[link_name = "clock_gettime"]
    fn clock_gettime_of_words(id: usize, time: usize) -> c_int;
    #[link_name = "gettimeofday"]
    fn gettimeofday_of_words(time: usize, zone: usize) -> c_int;
    #[link_name = "time"]
    fn time_of_words(copy: usize) -> c_long;
    #[link_name = "clock_nanosleep"]
    fn clock_nanosleep_of_words(id: usize, flags: usize, time: usize, left: usize) -> c_int;
}

/// The first result that `attempt` gives by the deadline.
fn try_until<T>(deadline_ns: u64, attempt: impl Fn() -> Option<T>) -> Option<T> {
    state::lock().turns += 1;
    loop {
        let state = state::lock();
        if let Some(result) = attempt() {
            return Some(result);
        }
        let turns = state.turns;
        if state.wait(Awaited::Retry(turns), deadline_ns) {
            return mode::really(attempt);
        }
    }
}

fn deadline(id: c_int, time: &CTime) -> u64 {
    Clock::of(id).unwrap_or(Clock::Steady).deadline(time)
}

/// Waits as the functions do that return their error, and whose attempts fail with `EBUSY`.
fn lock_by(id: c_int, time: &CTime, attempt: impl Fn() -> c_int) -> c_int {
    try_until(deadline(id, time), || Some(attempt()).filter(|&error| error != EBUSY)).unwrap_or(ETIMEDOUT)
}

simulate! {
    c"pthread_mutex_clocklock" fn pthread_mutex_clocklock(mutex: Opaque, id: c_int, time: &CTime) -> c_int {
        lock_by(id, time, || call_real!(c"pthread_mutex_trylock", mutex: Opaque))
    }

    c"pthread_mutex_timedlock" fn pthread_mutex_timedlock(mutex: Opaque, time: &CTime) -> c_int {
        pthread_mutex_clocklock(mutex, CLOCK_REALTIME, time)
    }

    c"pthread_rwlock_clockrdlock" fn pthread_rwlock_clockrdlock(lock: Opaque, id: c_int, time: &CTime) -> c_int {
        lock_by(id, time, || call_real!(c"pthread_rwlock_tryrdlock", lock: Opaque))
    }

    c"pthread_rwlock_timedrdlock" fn pthread_rwlock_timedrdlock(lock: Opaque, time: &CTime) -> c_int {
        pthread_rwlock_clockrdlock(lock, CLOCK_REALTIME, time)
    }

    c"pthread_rwlock_clockwrlock" fn pthread_rwlock_clockwrlock(lock: Opaque, id: c_int, time: &CTime) -> c_int {
        lock_by(id, time, || call_real!(c"pthread_rwlock_trywrlock", lock: Opaque))
    }

    c"pthread_rwlock_timedwrlock" fn pthread_rwlock_timedwrlock(lock: Opaque, time: &CTime) -> c_int {
        pthread_rwlock_clockwrlock(lock, CLOCK_REALTIME, time)
    }

    c"sem_clockwait" fn sem_clockwait(semaphore: Opaque, id: c_int, time: &CTime) -> c_int {
        let attempt = || Some(call_real!(c"sem_trywait", semaphore: Opaque)).filter(|&result| result == 0);
        try_until(deadline(id, time), attempt).unwrap_or_else(|| libc::fail(ETIMEDOUT))
    }

    c"sem_timedwait" fn sem_timedwait(semaphore: Opaque, time: &CTime) -> c_int {
        sem_clockwait(semaphore, CLOCK_REALTIME, time)
    }

    c"sigtimedwait" fn sigtimedwait(signals: Opaque, info: Opaque, length: Option<&CTime>) -> c_int {
        let real = |length| call_real!(c"sigtimedwait", signals: Opaque, info: Opaque, length: Option<&CTime>);
        let (Some(length), at_once) = (length, CTime::default()) else { return real(None) };
        let attempt = || Some(real(Some(&at_once))).filter(|&signal| signal > 0);
        try_until(clock::after(length.ns()), attempt).unwrap_or_else(|| libc::fail(EAGAIN))
    }

    c"mtx_timedlock" fn mtx_timedlock(mutex: Opaque, time: &CTime) -> c_int {
        if pthread_mutex_timedlock(mutex, time) == 0 { 0 } else { crate::sleeps::THRD_TIMEDOUT }
    }

    /// A thread ends some real time after the shim hears of it, so no attempt could be sure to find it ended.
    c"pthread_timedjoin_np" fn pthread_timedjoin_np(_thread: usize, _result: Opaque, _time: Opaque) -> c_int {
        mode::refuse("pthread_timedjoin_np")
    }

    c"pthread_clockjoin_np" fn pthread_clockjoin_np(_thread: usize, _result: Opaque, _id: c_int, _time: Opaque) -> c_int {
        mode::refuse("pthread_clockjoin_np")
    }

    /// The C++ library waits for futures and semaphores by this. Its variable arguments are passed as fixed ones are.
    c"syscall" fn syscall(number: c_long, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> c_long {
        // SAFETY: the arguments are those that the kernel would have been given for the same call.
        unsafe {
            match number {
                CLOCK_GETTIME => return clock_gettime_of_words(a, b).into(),
                GETTIMEOFDAY => return gettimeofday_of_words(a, b).into(),
                TIME => return time_of_words(a),
                NANOSLEEP => return clock_nanosleep_of_words(0, 0, a, b).into(),
                CLOCK_NANOSLEEP => return clock_nanosleep_of_words(a, b, c, d).into(),
                FUTEX if d != 0 && matches!(b & FUTEX_OPERATION, FUTEX_WAIT | FUTEX_WAIT_BITSET) => {
                    return await_futex(&*(a as *const AtomicU32), b, c as u32, &*(d as *const CTime)).into();
                }
                _ => {}
            }
        }
        call_real!(c"syscall" -> c_long, number: c_long, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize)
    }
}

fn await_futex(word: &AtomicU32, operation: usize, value: u32, time: &CTime) -> c_int {
    let deadline_ns = match operation {
        _ if operation & FUTEX_OPERATION == FUTEX_WAIT => clock::after(time.ns()),
        _ if operation & FUTEX_CLOCK_REALTIME != 0 => Clock::Wall.deadline(time),
        _ => Clock::Steady.deadline(time),
    };
    try_until(deadline_ns, || (word.load(SeqCst) != value).then_some(0))
        .unwrap_or_else(|| libc::fail(ETIMEDOUT))
}
