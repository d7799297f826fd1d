//! The connection to the harness, and the thread that follows it.

use std::ffi::c_int;
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::{env, fs};

use crate::contract::{
    Advance, CONTROL_SOCKET, EVERY_WAKE_UP_VARIABLE, FOLDER_VARIABLE, HEAP_VARIABLE, Idle,
};
use crate::libc::{self, PollFd};
use crate::{mode, state};

/// The real time between looks for blocked threads. No result depends on these.
const FIRST_PAUSE_NS: u64 = 50_000;
const USUAL_PAUSE_NS: u64 = 4_000_000;
const LONGEST_PAUSE_NS: u64 = 250_000_000;

pub struct Control {
    socket: UnixStream,
    last_report: Option<Idle>,
    /// Whether the last report still holds.
    pub is_settled: bool,
    /// An eventfd that has the control thread look for blocked threads at once.
    bell: c_int,
    /// Whether a thread has ever been found blocked in a function that the shim does not replace.
    has_blocked: bool,
    reports_heap: bool,
}

impl Control {
    pub fn report(&mut self, idle: Idle) {
        self.is_settled = true;
        if self.last_report.replace(idle) != Some(idle) {
            let heap_bytes = if self.reports_heap { libc::heap_in_use() } else { 0 };
            // If the harness is gone, the control thread ends the process.
            let _ = self.socket.write_all(&Idle { heap_bytes, ..idle }.to_bytes());
        }
    }

    pub fn look_again(&self) {
        if self.has_blocked {
            libc::eventfd_write(self.bell, 1);
        }
    }
}

/// The folder of this router's sockets. The first call connects to the harness.
pub fn socket_folder() -> &'static PathBuf {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| {
        connect().unwrap_or_else(|error| {
            let _ = writeln!(io::stderr(), "dtn-cosim clock: no harness: {error}");
            std::process::abort()
        })
    })
}

fn connect() -> io::Result<PathBuf> {
    let folder = PathBuf::from(env::var_os(FOLDER_VARIABLE).ok_or(io::ErrorKind::NotFound)?);
    let (socket, bell) =
        (UnixStream::connect(folder.join(CONTROL_SOCKET))?, libc::eventfd(0, libc::CLOEXEC_NONBLOCK));
    let mut state = state::lock();
    state.schedule.skips_pollers = env::var_os(EVERY_WAKE_UP_VARIABLE).is_none();
    state.control = Some(Control {
        socket: socket.try_clone()?,
        last_report: None,
        is_settled: false,
        bell,
        has_blocked: mode::is_real_time(),
        reports_heap: env::var_os(HEAP_VARIABLE).is_some(),
    });
    std::thread::Builder::new().spawn(move || follow_harness(socket, bell))?;
    Ok(folder)
}

fn follow_harness(mut socket: UnixStream, bell: c_int) {
    let mut pause_ns = USUAL_PAUSE_NS;
    loop {
        let mut fds = [socket.as_raw_fd(), bell].map(PollFd::reading);
        if !libc::is_ready(&mut fds, Some(pause_ns)) {
            pause_ns = if look_for_blocked_threads() {
                LONGEST_PAUSE_NS
            } else {
                LONGEST_PAUSE_NS.min(2 * pause_ns)
            };
            continue;
        }
        pause_ns = USUAL_PAUSE_NS;
        if fds[1].revents != 0 {
            libc::eventfd_read(bell, &mut 0);
            pause_ns = FIRST_PAUSE_NS;
        }
        if fds[0].revents != 0 {
            let mut bytes = [0; Advance::SIZE];
            if socket.read_exact(&mut bytes).is_err() {
                // The harness is gone. Pid 0 is the process group that it made for this router.
                libc::kill(0, libc::SIGKILL);
            }
            let mut state = state::lock();
            state.schedule.target = Advance::from_bytes(&bytes);
            state.turns += 1;
            state.go_on_if_all_wait();
        }
    }
}

/// Goes on if the threads that seem to work are all blocked, in `pthread_join` or `read` for example. Says
/// whether there is no more to look for.
fn look_for_blocked_threads() -> bool {
    let state = state::lock();
    let (changes, may_be_blocked) = (state.changes, state.may_be_blocked());
    drop(state);
    // A thread that was woken during the first look has run by the second, or is ready to.
    let are_asleep = may_be_blocked && sleepers().is_some_and(|first| sleepers() == Some(first));
    let mut state = state::lock();
    if are_asleep && state.changes == changes + 1 {
        state.control.iter_mut().for_each(|control| control.has_blocked = true);
        state.go_on();
        return state.control.as_ref().is_some_and(|control| control.is_settled);
    }
    state.threads.values().all(|thread| thread.wait.is_some())
}

/// How often each other thread has been put to sleep, if the kernel has them all asleep and no child to wait for.
fn sleepers() -> Option<Vec<String>> {
    let (own, mut counts) = (fs::read_link("/proc/thread-self").ok()?, Vec::new());
    for task in fs::read_dir("/proc/self/task").ok()? {
        let task = task.ok()?.path();
        if task.file_name() != own.file_name() {
            let status = fs::read_to_string(task.join("status")).ok()?;
            let has_child = fs::read(task.join("children")).is_ok_and(|children| !children.is_empty());
            let waits_for_child = has_child && fs::read(task.join("wchan")).is_ok_and(|it| it == b"do_wait");
            if !status.contains("State:\tS") || waits_for_child {
                return None;
            }
            counts.extend(status.lines().filter(|line| line.contains("ctxt_switches")).map(str::to_owned));
        }
    }
    Some(counts)
}
