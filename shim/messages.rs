//! The ZeroMQ functions: endpoints are confined and frames are counted. No frame is changed.

use std::ffi::{CStr, CString, c_char, c_int, c_long, c_void};
use std::os::unix::ffi::OsStrExt;

use crate::control;
use crate::libc::call_real;
use crate::state::{self, EventLoop};

type Opaque = *mut c_void;

const ZMQ_SNDHWM: c_int = 23;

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

#[unsafe(no_mangle)]
extern "C" fn zmq_bind(socket: Opaque, endpoint: *const c_char) -> c_int {
    let confined = confine(socket, endpoint);
    let endpoint = confined.as_ptr();
    call_real!(c"zmq_bind", socket: Opaque, endpoint: *const c_char)
}

#[unsafe(no_mangle)]
extern "C" fn zmq_connect(socket: Opaque, endpoint: *const c_char) -> c_int {
    let confined = confine(socket, endpoint);
    let endpoint = confined.as_ptr();
    call_real!(c"zmq_connect", socket: Opaque, endpoint: *const c_char)
}

#[unsafe(no_mangle)]
extern "C" fn zmq_poll(items: Opaque, count: c_int, timeout: c_long) -> c_int {
    thread_local!(static MARKER: u8 = const { 0 });
    let this_loop = EventLoop::Messages(MARKER.with(|marker| std::ptr::from_ref(marker).addr()));
    if timeout != 0 {
        state::lock().mark_waiting(this_loop);
    }
    let ready = call_real!(c"zmq_poll", items: Opaque, count: c_int, timeout: c_long);
    if timeout != 0 && ready > 0 {
        state::lock().mark_working(this_loop);
    }
    ready
}

fn count_sent(result: c_int) -> c_int {
    if result >= 0 {
        state::lock().frames_sent += 1;
    }
    result
}

fn count_read(result: c_int) -> c_int {
    if result >= 0 {
        state::lock().frames_read += 1;
    }
    result
}

#[unsafe(no_mangle)]
extern "C" fn zmq_send(socket: Opaque, data: Opaque, size: usize, flags: c_int) -> c_int {
    count_sent(call_real!(c"zmq_send", socket: Opaque, data: Opaque, size: usize, flags: c_int))
}

#[unsafe(no_mangle)]
extern "C" fn zmq_msg_send(message: Opaque, socket: Opaque, flags: c_int) -> c_int {
    count_sent(call_real!(c"zmq_msg_send", message: Opaque, socket: Opaque, flags: c_int))
}

#[unsafe(no_mangle)]
extern "C" fn zmq_recv(socket: Opaque, data: Opaque, size: usize, flags: c_int) -> c_int {
    count_read(call_real!(c"zmq_recv", socket: Opaque, data: Opaque, size: usize, flags: c_int))
}

#[unsafe(no_mangle)]
extern "C" fn zmq_msg_recv(message: Opaque, socket: Opaque, flags: c_int) -> c_int {
    count_read(call_real!(c"zmq_msg_recv", message: Opaque, socket: Opaque, flags: c_int))
}
