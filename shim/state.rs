//! Knows whether the router has work left, and reports it when it has none.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::c_int;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::contract::{Idle, NO_DEADLINE};
use crate::libc;

/// The simulated time. It is outside the lock, so that any thread can ask it at any point.
static NOW_NS: AtomicU64 = AtomicU64::new(0);

static STATE: Mutex<State> = Mutex::new(State {
    deadlines: BTreeMap::new(),
    timer_epolls: BTreeSet::new(),
    loops: BTreeMap::new(),
    frames_read: 0,
    frames_sent: 0,
    control: None,
    last_report: None,
});

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum EventLoop {
    /// Boost.Asio's thread, by the epoll descriptor on which it waits.
    Timers(c_int),
    /// A thread that waits in `zmq_poll`, by the address of its thread-local marker.
    Messages(usize),
}

pub struct State {
    /// Each timer's deadline, by the eventfd that stands in for its timerfd.
    pub deadlines: BTreeMap<c_int, u64>,
    pub timer_epolls: BTreeSet<c_int>,
    /// Each loop that has ever waited, and whether it is waiting now.
    loops: BTreeMap<EventLoop, bool>,
    pub frames_read: u64,
    pub frames_sent: u64,
    pub control: Option<UnixStream>,
    last_report: Option<Idle>,
}

pub fn now_ns() -> u64 {
    NOW_NS.load(Ordering::SeqCst)
}

pub fn lock() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl State {
    pub fn advance_to(&mut self, now_ns: u64) {
        NOW_NS.store(now_ns, Ordering::SeqCst);
        self.fire_due_timers();
        self.report_if_idle();
    }

    pub fn fire_due_timers(&mut self) {
        for (&fd, deadline) in &mut self.deadlines {
            if *deadline <= now_ns() {
                *deadline = NO_DEADLINE;
                libc::eventfd_write(fd, 1);
            }
        }
    }

    pub fn mark_working(&mut self, event_loop: EventLoop) {
        self.loops.insert(event_loop, false);
    }

    pub fn mark_waiting(&mut self, event_loop: EventLoop) {
        self.loops.insert(event_loop, true);
        self.report_if_idle();
    }

    fn report_if_idle(&mut self) {
        let Some(idle) = self.idle() else { return };
        if let Some(control) = &mut self.control
            && self.last_report.replace(idle) != Some(idle)
        {
            // If the harness is gone, the control thread ends the process.
            let _ = control.write_all(&idle.to_bytes());
        }
    }

    fn idle(&self) -> Option<Idle> {
        let mut timer_loops = 0;
        for (event_loop, &waiting) in &self.loops {
            match *event_loop {
                _ if !waiting => return None,
                // Woken, but not yet running.
                EventLoop::Timers(epoll) if libc::readable(epoll, 0) => return None,
                EventLoop::Timers(_) => timer_loops += 1,
                EventLoop::Messages(_) => {}
            }
        }
        let reads_messages = self.loops.len() > timer_loops;
        reads_messages.then(|| Idle {
            now_ns: now_ns(),
            deadline_ns: self.deadlines.values().copied().min().unwrap_or(NO_DEADLINE),
            frames_read: self.frames_read,
            frames_sent: self.frames_sent,
            timer_loops: timer_loops as u64,
        })
    }
}
