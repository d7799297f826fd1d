//! The few pieces of the C library that the shim needs. It is built without Cargo, so without
//! the `libc` crate.

use std::ffi::{CStr, c_char, c_int, c_long, c_short, c_uint, c_ulong, c_void};

pub const EFD_CLOEXEC_NONBLOCK: c_int = 0o2_000_000 | 0o4_000;
pub const EPOLL_CTL_ADD: c_int = 1;
pub const TFD_TIMER_ABSTIME: c_int = 1;
pub const SIGKILL: c_int = 9;
const POLLIN: c_short = 1;
const RTLD_NEXT: *mut c_void = -1isize as *mut c_void;

/// `timeval` or `timespec`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct CTime {
    pub seconds: c_long,
    pub fraction: c_long,
}

#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct TimerSpec {
    pub interval: CTime,
    pub value: CTime,
}

#[repr(C)]
struct PollFd {
    fd: c_int,
    events: c_short,
    revents: c_short,
}

// SAFETY: these are glibc's signatures. Those marked safe take no raw pointer.
unsafe extern "C" {
    fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void;
    fn poll(fds: *mut PollFd, count: c_ulong, timeout_ms: c_int) -> c_int;
    pub safe fn eventfd(initial: c_uint, flags: c_int) -> c_int;
    pub safe fn eventfd_read(fd: c_int, value: &mut u64) -> c_int;
    pub safe fn eventfd_write(fd: c_int, value: u64) -> c_int;
    pub safe fn kill(pid: c_int, signal: c_int) -> c_int;
}

/// The definition that the shim's own hides, or null.
pub fn next_symbol(name: &CStr) -> *mut c_void {
    // SAFETY: `name` ends in a NUL.
    unsafe { dlsym(RTLD_NEXT, name.as_ptr()) }
}

/// Whether `fd` has something to read. Takes nothing from it.
pub fn readable(fd: c_int, timeout_ms: c_int) -> bool {
    let mut entry = PollFd { fd, events: POLLIN, revents: 0 };
    // SAFETY: `entry` is one live `pollfd`.
    unsafe { poll(&mut entry, 1, timeout_ms) > 0 }
}

/// Calls the hidden definition of a C function that returns an `int`.
macro_rules! call_real {
    ($name:literal, $($argument:ident: $type:ty),*) => {{
        static ADDRESS: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
        let address = *ADDRESS.get_or_init(|| crate::libc::next_symbol($name) as usize);
        assert!(address != 0, "the router does not link {:?}", $name);
        type Real = unsafe extern "C" fn($($type),*) -> std::ffi::c_int;
        // SAFETY: each use spells out the function's C signature and passes on valid arguments.
        unsafe { std::mem::transmute::<usize, Real>(address)($($argument),*) }
    }};
}
pub(crate) use call_real;
