//! The ZeroMQ functions: endpoints are confined and frames are counted. No frame is changed.

use std::ffi::{CStr, CString, c_char, c_int, c_long, c_short};
use std::os::unix::ffi::OsStrExt;

use crate::contract::NO_DEADLINE;
use crate::libc::{Opaque, POLLIN, call_real};
use crate::mode::{self, really};
use crate::state::{self, Awaited};
use crate::{control, polls};

const ZMQ_SNDHWM: c_int = 23;

#[repr(C)]
#[derive(Clone, Copy)]
struct PollItem {
    socket: Opaque,
    fd: c_int,
    events: c_short,
    revents: c_short,
}

/// Turns `tcp://host:port` into `ipc://folder/port`, and lifts the socket's queue limit, at which
/// a router would drop link changes or sleep only because simulated time runs fast.
fn confine(socket: Opaque, endpoint: *const c_char) -> CString {
    let (option, value, size) = (ZMQ_SNDHWM, &0, size_of::<c_int>());
    call_real!(c"zmq_setsockopt", socket: Opaque, option: c_int, value: &c_int, size: usize);
    // SAFETY: libzmq requires of its callers an endpoint that ends in a NUL.
    let endpoint = unsafe { CStr::from_ptr(endpoint) };
    let text = endpoint.to_string_lossy();
    if text.starts_with("ipc://") || text.starts_with("inproc://") {
        return endpoint.to_owned();
    }
    let path = control::socket_folder().join(text.rsplit(':').next().unwrap_or_default());
    CString::new([b"ipc://", path.as_os_str().as_bytes()].concat()).unwrap_or_default()
}

/// The first socket starts ZeroMQ's own threads.
#[unsafe(no_mangle)]
extern "C" fn zmq_socket(context: Opaque, kind: c_int) -> Opaque {
    really(|| call_real!(c"zmq_socket" -> Opaque, context: Opaque, kind: c_int))
}

#[unsafe(no_mangle)]
extern "C" fn zmq_bind(socket: Opaque, endpoint: *const c_char) -> c_int {
    really(|| {
        let confined = confine(socket, endpoint);
        let endpoint = confined.as_ptr();
        call_real!(c"zmq_bind", socket: Opaque, endpoint: *const c_char)
    })
}

#[unsafe(no_mangle)]
extern "C" fn zmq_connect(socket: Opaque, endpoint: *const c_char) -> c_int {
    really(|| {
        let confined = confine(socket, endpoint);
        let endpoint = confined.as_ptr();
        call_real!(c"zmq_connect", socket: Opaque, endpoint: *const c_char)
    })
}

fn real_poll(items: *mut PollItem, count: c_int, timeout: c_long) -> c_int {
    really(|| call_real!(c"zmq_poll", items: *mut PollItem, count: c_int, timeout: c_long))
}

#[unsafe(no_mangle)]
extern "C" fn zmq_poll(items: *mut PollItem, count: c_int, timeout: c_long) -> c_int {
    if timeout == 0 {
        return real_poll(items, count, 0);
    }
    let (deadline_ns, real_timeout) =
        if mode::is_real_time() { (NO_DEADLINE, timeout) } else { (polls::after_ms(timeout), -1) };
    // SAFETY: libzmq requires of its callers so many items.
    let mut all = Vec::from_iter((0..count as usize).map(|index| unsafe { *items.add(index) }));
    state::lock().wait_by(Awaited::Messages, deadline_ns, |fd| {
        all.push(PollItem { socket: std::ptr::null_mut(), fd, events: POLLIN, revents: 0 });
        real_poll(all.as_mut_ptr(), count + 1, real_timeout);
    });
    let mut ready = 0;
    for (index, item) in all.iter().take(count as usize).enumerate() {
        // SAFETY: as above.
        unsafe { *items.add(index) = *item };
        ready += c_int::from(item.revents != 0);
    }
    ready
}

fn count_sent(send: impl FnOnce() -> c_int) -> c_int {
    let result = really(send);
    if result >= 0 {
        state::lock().count_sent();
    }
    result
}

fn count_read(read: impl FnOnce() -> c_int) -> c_int {
    let result = really(read);
    if result >= 0 {
        state::lock().frames_read += 1;
    }
    result
}

#[unsafe(no_mangle)]
extern "C" fn zmq_send(socket: Opaque, data: Opaque, size: usize, flags: c_int) -> c_int {
    count_sent(|| call_real!(c"zmq_send", socket: Opaque, data: Opaque, size: usize, flags: c_int))
}

#[unsafe(no_mangle)]
extern "C" fn zmq_msg_send(message: Opaque, socket: Opaque, flags: c_int) -> c_int {
    count_sent(|| call_real!(c"zmq_msg_send", message: Opaque, socket: Opaque, flags: c_int))
}

#[unsafe(no_mangle)]
extern "C" fn zmq_recv(socket: Opaque, data: Opaque, size: usize, flags: c_int) -> c_int {
    count_read(|| call_real!(c"zmq_recv", socket: Opaque, data: Opaque, size: usize, flags: c_int))
}

#[unsafe(no_mangle)]
extern "C" fn zmq_msg_recv(message: Opaque, socket: Opaque, flags: c_int) -> c_int {
    count_read(|| call_real!(c"zmq_msg_recv", message: Opaque, socket: Opaque, flags: c_int))
}
