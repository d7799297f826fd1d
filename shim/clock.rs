//! The simulated clocks, and the C functions that read them.

use std::ffi::{c_int, c_long};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use crate::contract::{EPOCH_S, EPOCH_VARIABLE, NO_DEADLINE};
use crate::libc::{CTime, NS_PER_S, Opaque, call_real, simulate};

pub const CLOCK_REALTIME: c_int = 0;
pub const CLOCK_MONOTONIC: c_int = 1;
/// How long the machine seems to have been up at time 0, so that a router that mixes its clocks up shows it.
const UPTIME_S: u64 = 1_000_000;

// These are outside the lock, since an allocator may ask the time.
static NOW_NS: AtomicU64 = AtomicU64::new(0);
/// What each clock shows at time 0, by [`Clock`].
static ZEROS_NS: [AtomicU64; 2] = [AtomicU64::new(EPOCH_S * NS_PER_S), AtomicU64::new(UPTIME_S * NS_PER_S)];
/// The wall clock's time 0, if the plan is in Unix times.
static PLAN_EPOCH_NS: AtomicU64 = AtomicU64::new(0);
static HAS_PLAN_EPOCH: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy)]
pub enum Clock {
    Wall,
    Steady,
}

impl Clock {
    /// The clock of a `clockid_t`, unless that measures CPU time.
    pub fn of(id: c_int) -> Option<Self> {
        match id {
            // The plain, the coarse, the alarm's and TAI.
            CLOCK_REALTIME | 5 | 8 | 11 => Some(Self::Wall),
            // The plain, the raw, the coarse, and the two that count from booting.
            CLOCK_MONOTONIC | 4 | 6 | 7 | 9 => Some(Self::Steady),
            _ => None,
        }
    }

    pub fn read(self) -> CTime {
        CTime::of_ns(ZEROS_NS[self as usize].load(SeqCst).saturating_add(now_ns()))
    }

    /// The simulated time at which this clock shows `time`.
    pub fn deadline(self, time: &CTime) -> u64 {
        match time.ns() {
            NO_DEADLINE => NO_DEADLINE,
            ns => ns.saturating_sub(ZEROS_NS[self as usize].load(SeqCst)),
        }
    }
}

pub fn now_ns() -> u64 {
    NOW_NS.load(SeqCst)
}

pub fn move_to(time_ns: u64) {
    NOW_NS.fetch_max(time_ns, SeqCst);
}

/// The simulated time after a wait of this length.
pub fn after(length_ns: u64) -> u64 {
    now_ns().saturating_add(length_ns)
}

/// Lets time pass on the router's clocks while it is starting, and so before time 0.
pub fn pass_before_zero(length_ns: u64) {
    ZEROS_NS.iter().for_each(|zero| _ = zero.fetch_add(length_ns, SeqCst));
}

/// Takes back from the wall clock what has passed before time 0, if the plan depends on that clock.
pub fn keep_to_the_plan() {
    if HAS_PLAN_EPOCH.load(SeqCst) {
        ZEROS_NS[Clock::Wall as usize].store(PLAN_EPOCH_NS.load(SeqCst), SeqCst);
    }
}

pub fn read_environment() {
    if let Some(seconds) = std::env::var(EPOCH_VARIABLE).ok().and_then(|text| text.parse::<u64>().ok()) {
        PLAN_EPOCH_NS.store(seconds.saturating_mul(NS_PER_S), SeqCst);
        HAS_PLAN_EPOCH.store(true, SeqCst);
        keep_to_the_plan();
    }
}

simulate! {
    c"clock_gettime" fn clock_gettime(id: c_int, time: &mut CTime) -> c_int {
        let Some(clock) = Clock::of(id) else { return call_real!(c"clock_gettime", id: c_int, time: &mut CTime) };
        *time = clock.read();
        0
    }

    c"timespec_get" fn timespec_get(time: &mut CTime, base: c_int) -> c_int {
        *time = Clock::Wall.read();
        base
    }

    c"gettimeofday" fn gettimeofday(time: Option<&mut CTime>, _zone: Opaque) -> c_int {
        let now = Clock::Wall.read();
        time.into_iter().for_each(|time| *time = CTime { fraction: now.fraction / 1_000, ..now });
        0
    }

    c"time" fn time(copy: Option<&mut c_long>) -> c_long {
        let seconds = Clock::Wall.read().seconds;
        copy.into_iter().for_each(|copy| *copy = seconds);
        seconds
    }
}
