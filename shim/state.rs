//! What each of the router's threads is waiting for, and how one waits.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::c_int;
use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::clock;
use crate::control::Control;
use crate::libc::{self, PollFd};
use crate::mode::IS_INSIDE;
use crate::schedule::Schedule;
use crate::timers::Timer;

static STATE: Mutex<State> = Mutex::new(State {
    timers: BTreeMap::new(),
    threads: BTreeMap::new(),
    threads_started: 0,
    steady_conditions: BTreeSet::new(),
    frames_read: 0,
    frames_sent: 0,
    effects: 0,
    turns: 0,
    changes: 0,
    schedule: Schedule::NEW,
    control: None,
});

/// Threads are numbered in the order in which they were started, from 1.
pub type ThreadNumber = u64;

thread_local! {
    pub static THIS_THREAD: Cell<ThreadNumber> = const { Cell::new(0) };
}

pub struct State {
    /// Each timer, by the eventfd that stands in for its timerfd.
    pub timers: BTreeMap<c_int, Timer>,
    pub threads: BTreeMap<ThreadNumber, Thread>,
    threads_started: ThreadNumber,
    /// The addresses of the condition variables that time their waits by the steady clock.
    pub steady_conditions: BTreeSet<usize>,
    pub frames_read: u64,
    pub frames_sent: u64,
    /// Counts what one thread does that others could notice: sending, setting a timer, and waking a thread.
    pub effects: u64,
    /// Counts the times that a thread has ended its work, after which a lock may have become free.
    pub turns: u64,
    /// Counts the times that the lock has been taken.
    pub changes: u64,
    pub schedule: Schedule,
    pub control: Option<Control>,
}

#[derive(Default)]
pub struct Thread {
    /// An eventfd that ends its wait.
    bell: c_int,
    /// `None` while it works, or is blocked in a function that the shim does not replace.
    pub wait: Option<Wait>,
    has_timed_out: bool,
    /// The deadline of its last wait, if that ended early. A wait for the same one is taken to go on with it.
    unreached_deadline_ns: Option<u64>,
    /// Whether it has ever waited for messages or descriptors.
    pub is_event_loop: bool,
    /// The length of its last timed wait, and how many of that length in a row have run out to no effect.
    pub period_ns: u64,
    pub idle_rounds: u32,
    /// Whether it has ever done something when a wait ran out.
    pub has_acted: bool,
    /// Whether it has done something after rounds of its were skipped, so that none may be again.
    pub must_not_skip: bool,
}

pub struct Wait {
    pub awaited: Awaited,
    pub deadline_ns: u64,
}

#[derive(Clone)]
pub enum Awaited {
    Time,
    /// A signal of the condition variable at this address.
    Condition(usize),
    Descriptors(Vec<PollFd>),
    Messages,
    /// A lock, or the like, that was not free when [`State::turns`] had this value.
    Retry(u64),
}

/// The state's lock. While a thread holds it, the functions that the shim replaces are the real ones.
pub struct Locked {
    guard: Option<MutexGuard<'static, State>>,
    was_inside: bool,
}

pub fn lock() -> Locked {
    let was_inside = IS_INSIDE.replace(true);
    let mut guard = STATE.lock().unwrap_or_else(PoisonError::into_inner);
    guard.changes += 1;
    Locked { guard: Some(guard), was_inside }
}

impl Drop for Locked {
    fn drop(&mut self) {
        self.guard = None;
        IS_INSIDE.set(self.was_inside);
    }
}

impl Deref for Locked {
    type Target = State;

    fn deref(&self) -> &State {
        self.guard.as_ref().expect("it is held until it is dropped")
    }
}

impl DerefMut for Locked {
    fn deref_mut(&mut self) -> &mut State {
        self.guard.as_mut().expect("it is held until it is dropped")
    }
}

impl Thread {
    /// Ends its wait. It counts as working from now, though it may not run yet.
    pub fn wake(&mut self, has_timed_out: bool) {
        (self.wait, self.has_timed_out) = (None, has_timed_out);
        libc::eventfd_write(self.bell, 1);
    }
}

impl State {
    /// Adds a thread that is working.
    pub fn add_thread(&mut self) -> ThreadNumber {
        self.threads_started += 1;
        let bell = libc::eventfd(0, libc::CLOEXEC_NONBLOCK);
        self.threads.insert(self.threads_started, Thread { bell, ..Thread::default() });
        self.threads_started
    }

    pub fn remove_thread(&mut self, number: ThreadNumber) {
        if let Some(Thread { bell: fd, .. }) = self.threads.remove(&number) {
            libc::call_real!(c"close", fd: c_int);
        }
        self.turns += 1;
        self.go_on_if_all_wait();
    }

    pub fn this_thread(&mut self) -> &mut Thread {
        if !self.threads.contains_key(&THIS_THREAD.get()) {
            THIS_THREAD.set(self.add_thread());
        }
        self.threads.get_mut(&THIS_THREAD.get()).expect("it has just been added")
    }

    pub fn count_sent(&mut self) {
        if self.frames_sent == 0 {
            clock::keep_to_the_plan();
        }
        self.frames_sent += 1;
        self.effects += 1;
    }
}

impl Locked {
    /// Waits until a simulated time, and says whether that has come before what is awaited.
    pub fn wait(self, awaited: Awaited, deadline_ns: u64) -> bool {
        let mut fds = if let Awaited::Descriptors(fds) = &awaited { fds.clone() } else { Vec::new() };
        self.wait_by(awaited, deadline_ns, |bell| {
            fds.push(PollFd::reading(bell));
            while !libc::is_ready(&mut fds, None) {}
        })
    }

    /// The same, where `block` waits for the descriptor that it is given, and for what is awaited. It must take
    /// nothing, so that no one sees a queue empty and its thread still waiting.
    pub fn wait_by(mut self, awaited: Awaited, deadline_ns: u64, block: impl FnOnce(c_int)) -> bool {
        let (thread, length) = (self.this_thread(), deadline_ns.saturating_sub(clock::now_ns()));
        if thread.unreached_deadline_ns != Some(deadline_ns) {
            if length == 0 {
                return true;
            } else if std::mem::replace(&mut thread.period_ns, length) != length {
                thread.idle_rounds = 0;
            }
        }
        self.turns += u64::from(!matches!(awaited, Awaited::Retry(_)));
        self.schedule.is_ready |= matches!(awaited, Awaited::Messages);
        let thread = self.this_thread();
        thread.is_event_loop |= matches!(awaited, Awaited::Descriptors(_) | Awaited::Messages);
        (thread.wait, thread.has_timed_out) = (Some(Wait { awaited, deadline_ns }), false);
        let bell = thread.bell;
        self.go_on_if_all_wait();
        drop(self);
        crate::mode::really(|| block(bell));

        let mut state = lock();
        let thread = state.this_thread();
        let has_timed_out = thread.has_timed_out;
        thread.unreached_deadline_ns = (!has_timed_out).then_some(deadline_ns);
        match thread.wait.take() {
            Some(_) => state.effects += 1,
            None => drop(libc::eventfd_read(bell, &mut 0)),
        }
        state.control.iter().for_each(Control::look_again);
        has_timed_out
    }
}
