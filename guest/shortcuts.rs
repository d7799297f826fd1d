//! The C library's most used functions, answered without the cost of a signal. The answers are the same.

use crate::linux::{call, real};
use crate::{calls, kernel};

// SAFETY: this is glibc's signature. It only gives an address in the thread's own storage.
unsafe extern "C" {
    safe fn __errno_location() -> &'static mut i32;
}

fn answer(number: usize, arguments: [usize; 6]) -> isize {
    let outcome =
        if kernel::is_installed() { calls::answer(number, arguments, None) } else { real(number, arguments) };
    outcome.inspect_err(|error| *__errno_location() = error.0 as i32).map_or(-1, |result| result as isize)
}

/// Each takes the arguments of its system call. Those that it lacks are whatever the registers hold, and are not read.
macro_rules! shortcuts {
    ($($function:ident $number:ident)*) => {$(
        // SAFETY: it takes the place of the C library's function of this name, and does the same.
        #[cfg_attr(not(test), unsafe(no_mangle))]
        extern "C" fn $function(a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> isize {
            answer(call::$number, [a, b, c, d, e, f])
        }
    )*};
}

shortcuts! {
    clock_gettime CLOCK_GETTIME gettimeofday GETTIMEOFDAY time TIME getpid GETPID
    poll POLL epoll_wait EPOLL_WAIT epoll_ctl EPOLL_CTL timerfd_settime TIMERFD_SETTIME
    read READ write WRITE sendmsg SENDMSG recvmsg RECVMSG sendto SENDTO recvfrom RECVFROM
}

// SAFETY: it takes the place of the C library's function of this name, and never returns.
#[cfg_attr(not(test), unsafe(no_mangle))]
extern "C" fn pthread_cancel(_: usize) -> i32 {
    // The functions above are no points of cancellation, so the thread might never end.
    kernel::refuse("it cancels a thread, with pthread_cancel")
}
