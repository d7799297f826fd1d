//! A lock that is free takes no system call, so these functions make points at which threads can change.

use std::ffi::{CStr, c_char};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::{kernel, order};

const RTLD_NEXT: isize = -1;

// SAFETY: this is glibc's signature.
unsafe extern "C" {
    fn dlsym(handle: isize, name: *const c_char) -> usize;
}

/// The C library's function of this name, whose address is kept in `known`.
fn original(name: &CStr, known: &AtomicUsize) -> extern "C" fn(usize) -> i32 {
    if known.load(Relaxed) == 0 {
        // SAFETY: the name ends in a NUL.
        known.store(unsafe { dlsym(RTLD_NEXT, name.as_ptr()) }, Relaxed);
    }
    // SAFETY: the C library has each of these functions, and each takes the address of a lock.
    unsafe { std::mem::transmute::<usize, extern "C" fn(usize) -> i32>(known.load(Relaxed)) }
}

fn may_switch() {
    if kernel::is_installed() {
        order::may_switch();
    }
}

macro_rules! locks {
    ($($function:ident $name:literal)*) => {$(
        // SAFETY: it takes the place of the C library's function of this name, and calls that.
        #[cfg_attr(not(test), unsafe(no_mangle))]
        extern "C" fn $function(lock: usize) -> i32 {
            static KNOWN: AtomicUsize = AtomicUsize::new(0);
            may_switch();
            let result = original($name, &KNOWN)(lock);
            may_switch();
            result
        }
    )*};
}

locks! {
    pthread_mutex_lock c"pthread_mutex_lock" pthread_mutex_trylock c"pthread_mutex_trylock"
    pthread_mutex_unlock c"pthread_mutex_unlock" pthread_rwlock_rdlock c"pthread_rwlock_rdlock"
    pthread_rwlock_wrlock c"pthread_rwlock_wrlock" pthread_rwlock_unlock c"pthread_rwlock_unlock"
}
