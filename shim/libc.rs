//! The few pieces of the C library that the shim needs. It is built without Cargo, so without
//! the `libc` crate.

use std::ffi::{CStr, c_char, c_int, c_long, c_short, c_uint, c_ulong, c_void};

pub const CLOEXEC_NONBLOCK: c_int = 0o2_000_000 | 0o4_000;
pub const TIMER_ABSTIME: c_int = 1;
pub const SIGKILL: c_int = 9;
pub const PR_SET_PDEATHSIG: c_int = 1;
pub const EAGAIN: c_int = 11;
pub const EBUSY: c_int = 16;
pub const ETIMEDOUT: c_int = 110;
pub const POLLIN: c_short = 1;
pub const NS_PER_S: u64 = 1_000_000_000;
const RTLD_NEXT: *mut c_void = -1isize as *mut c_void;

pub type Opaque = *mut c_void;

/// A `timespec`, or a `timeval`, whose fraction is in microseconds.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct CTime {
    pub seconds: c_long,
    pub fraction: c_long,
}

impl CTime {
    pub fn of_ns(ns: u64) -> Self {
        Self { seconds: (ns / NS_PER_S) as c_long, fraction: (ns % NS_PER_S) as c_long }
    }

    pub fn ns(&self) -> u64 {
        (self.seconds.max(0) as u64).saturating_mul(NS_PER_S).saturating_add(self.fraction.max(0) as u64)
    }
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct PollFd {
    pub fd: c_int,
    pub events: c_short,
    pub revents: c_short,
}

impl PollFd {
    pub fn reading(fd: c_int) -> Self {
        Self { fd, events: POLLIN, revents: 0 }
    }
}

// SAFETY: these are glibc's signatures. Those marked safe take no raw pointer.
unsafe extern "C" {
    fn dlsym(handle: Opaque, name: *const c_char) -> Opaque;
    fn dlvsym(handle: Opaque, name: *const c_char, version: *const c_char) -> Opaque;
    pub safe fn __errno_location() -> &'static mut c_int;
    pub safe fn _exit(status: c_int) -> !;
    pub fn prctl(option: c_int, ...) -> c_int;
    pub safe fn eventfd(initial: c_uint, flags: c_int) -> c_int;
    pub safe fn eventfd_read(fd: c_int, value: &mut u64) -> c_int;
    pub safe fn eventfd_write(fd: c_int, value: u64) -> c_int;
    pub safe fn kill(pid: c_int, signal: c_int) -> c_int;
}

/// The definition that the shim's own hides, or null.
pub fn next_symbol(name: &CStr) -> Opaque {
    // SAFETY: both texts end in a NUL.
    unsafe {
        // Some releases of glibc would give the condition variables of 2002, which have another layout.
        let newer = dlvsym(RTLD_NEXT, name.as_ptr(), c"GLIBC_2.3.2".as_ptr());
        if newer.is_null() { dlsym(RTLD_NEXT, name.as_ptr()) } else { newer }
    }
}

/// Calls the hidden definition of a C function. It returns an `int` unless a type follows the name.
macro_rules! call_real {
    ($name:literal $(, $argument:ident: $type:ty)*) => {
        crate::libc::call_real!($name -> std::ffi::c_int $(, $argument: $type)*)
    };
    ($name:literal -> $result:ty $(, $argument:ident: $type:ty)*) => {{
        use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
        // A `OnceLock` could wait by a function that the shim replaces.
        static ADDRESS: AtomicUsize = AtomicUsize::new(0);
        if ADDRESS.load(Relaxed) == 0 {
            ADDRESS.store(crate::libc::next_symbol($name) as usize, Relaxed);
        }
        let address = ADDRESS.load(Relaxed);
        assert!(address != 0, "the router does not link {:?}", $name);
        type Real = unsafe extern "C" fn($($type),*) -> $result;
        // SAFETY: each use spells out the function's C signature and passes on valid arguments.
        unsafe { std::mem::transmute::<usize, Real>(address)($($argument),*) }
    }};
}
pub(crate) use call_real;

/// Replaces C functions. The router's own calls in simulated time run the body, and all others the C library's.
macro_rules! simulate {
    ($($(#[$doc:meta])* $symbol:literal fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty $body:block)*) => {$(
        $(#[$doc])*
        #[unsafe(no_mangle)]
        extern "C" fn $name($($argument: $type),*) -> $result {
            if !crate::mode::is_simulated() {
                return crate::libc::call_real!($symbol -> $result $(, $argument: $type)*);
            }
            $body
        }
    )*};
}
pub(crate) use simulate;

/// Whether any of `fds` is ready within `timeout_ns` of real time. Takes nothing from them.
pub fn is_ready(fds: &mut [PollFd], timeout_ns: Option<u64>) -> bool {
    let (timeout, count, mask) = (timeout_ns.map(CTime::of_ns), fds.len() as c_ulong, std::ptr::null_mut());
    let (fds, timeout) = (fds.as_mut_ptr(), timeout.as_ref());
    call_real!(c"ppoll", fds: *mut PollFd, count: c_ulong, timeout: Option<&CTime>, mask: Opaque) > 0
}

/// Makes an eventfd unreadable, whether or not it blocks.
pub fn drain(fd: c_int) {
    if is_ready(&mut [PollFd::reading(fd)], Some(0)) {
        eventfd_read(fd, &mut 0);
    }
}

/// Fails in the way of a function that sets `errno`.
pub fn fail(error: c_int) -> c_int {
    *__errno_location() = error;
    -1
}

/// The bytes that `malloc` has given out, or 0 before glibc 2.33.
pub fn heap_in_use() -> u64 {
    /// `struct mallinfo2`.
    #[repr(C)]
    struct Counts([usize; 10]);
    const IN_OWN_MAPPINGS: usize = 4;
    const IN_ARENAS: usize = 7;
    if next_symbol(c"mallinfo2").is_null() {
        return 0;
    }
    let Counts(counts) = call_real!(c"mallinfo2" -> Counts);
    (counts[IN_OWN_MAPPINGS] + counts[IN_ARENAS]) as u64
}
