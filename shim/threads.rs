//! Counts a thread as working from the moment that it is asked for, until it ends.

use std::ffi::c_int;

use crate::libc::{Opaque, call_real};
use crate::mode::{self, IS_INSIDE};
use crate::state::{self, THIS_THREAD, ThreadNumber};

type Routine = extern "C" fn(Opaque) -> Opaque;

struct Start {
    routine: Routine,
    argument: Opaque,
    /// `None` for a thread of ZeroMQ's or the shim's.
    number: Option<ThreadNumber>,
}

struct Departure;

impl Drop for Departure {
    fn drop(&mut self) {
        state::lock().remove_thread(THIS_THREAD.get());
        // What else the thread has to destroy must not make it known again.
        IS_INSIDE.set(true);
    }
}

thread_local! {
    static DEPARTURE: Departure = const { Departure };
}

extern "C" fn begin(start: Opaque) -> Opaque {
    // SAFETY: `pthread_create` below has given up this box for this thread alone.
    let Start { routine, argument, number } = *unsafe { Box::from_raw(start.cast()) };
    match number {
        Some(number) => DEPARTURE.with(|_| THIS_THREAD.set(number)),
        None => IS_INSIDE.set(true),
    }
    routine(argument)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_create(
    thread: Opaque,
    attributes: Opaque,
    routine: Routine,
    argument: Opaque,
) -> c_int {
    let number = mode::is_router().then(|| {
        let mut state = state::lock();
        state.effects += 1;
        state.add_thread()
    });
    let (argument, routine) =
        (Box::into_raw(Box::new(Start { routine, argument, number })).cast(), begin as Routine);
    let error =
        call_real!(c"pthread_create", thread: Opaque, attributes: Opaque, routine: Routine, argument: Opaque);
    if let Some(number) = number.filter(|_| error != 0) {
        state::lock().remove_thread(number);
    }
    error
}
