//! Clocks, sleeps and timers.

use super::signals::Restart;
use crate::contract::NEVER;
use crate::files::Content;
use crate::kernel::{BOOT_NS, kernel};
use crate::linux::*;
use crate::memory::{self, Timespec};
use crate::scheduler::{self, WaitEnd};

const TIMER_ABSTIME: usize = 1;

/// The Unix time at which a clock showed 0. A clock of CPU time has none, since work takes no time.
fn origin(clock: usize) -> Outcome<u64> {
    match clock as i32 {
        // REALTIME, with its coarse, alarm and atomic forms.
        0 | 5 | 8 | 11 => Ok(0),
        // MONOTONIC, with its raw, coarse, boot and alarm forms.
        1 | 4 | 6 | 7 | 9 => Ok(BOOT_NS),
        _ => Err(EINVAL),
    }
}

pub fn read(clock: usize) -> Outcome<u64> {
    let counts_cpu_time = matches!(clock as i32, ..0 | 2 | 3);
    if counts_cpu_time { Ok(0) } else { Ok(kernel().now.saturating_sub(origin(clock)?)) }
}

pub fn sleep(clock: usize, flags: usize, time: usize, left: usize) -> Outcome {
    let (origin, is_absolute) = (origin(clock)?, flags & TIMER_ABSTIME != 0);
    let deadline =
        memory::read::<Timespec>(time).ns().saturating_add(if is_absolute { origin } else { kernel().now });
    let note_the_rest = |_: &Errno| {
        memory::write(
            if is_absolute { 0 } else { left },
            Timespec::of_ns(deadline.saturating_sub(kernel().now)),
        )
    };
    while scheduler::wait(deadline, Restart::Never).inspect_err(note_the_rest)? != WaitEnd::TimedOut {}
    Ok(0)
}

pub fn create_timer(clock: usize, flags: usize) -> Outcome {
    kernel().open(Content::Timer { expirations: 0, period: 0, clock_origin: origin(clock)? }, flags)
}

/// Each setting is a period, and the time until the next expiry.
pub fn set_timer(descriptor: usize, flags: usize, setting: Option<[Timespec; 2]>, old: usize) -> Outcome {
    let kernel = kernel();
    let timer = kernel.files.simulated(descriptor).ok_or(EINVAL)?;
    let left = kernel.files.expiry_of(timer).map_or(0, |due| due.saturating_sub(kernel.now).max(1));
    let Content::Timer { expirations, period, clock_origin } = &mut kernel.files.all[timer].content else {
        return Err(EINVAL);
    };
    memory::write(old, [*period, left].map(Timespec::of_ns));
    let Some([new_period, time]) = setting.map(|it| it.map(Timespec::ns)) else { return Ok(0) };
    (*expirations, *period) = (0, new_period);
    let start = if flags & TIMER_ABSTIME == 0 { kernel.now } else { *clock_origin };
    kernel.files.set_expiry(timer, if time == 0 { NEVER } else { start.saturating_add(time) });
    kernel.expire_timers();
    Ok(0)
}

/// The machine's own size, with a simulated uptime, no load and all memory free.
pub fn system_information(address: usize) -> Outcome {
    real(call::SYSINFO, [address])?;
    let total_memory = memory::read::<u64>(address + 32);
    memory::write(address, [read(1)? / NS_PER_S, 0, 0, 0, total_memory, total_memory, 0, 0, 0, 0, 1]);
    Ok(0)
}
