//! A thread runs until it waits, and threads take turns in the order in which they became ready, unless
//! [another order](crate::order) is drawn.
//!
//! When all wait, the time jumps to the first deadline. At one instant, waits run out first, then timers fire, and then
//! what has come from outside arrives, one message at a time.

use std::collections::VecDeque;

use crate::calls::signals::{self, Restart};
use crate::contract::{Message, NEVER};
use crate::files::FileId;
use crate::kernel::{Kernel, kernel};
use crate::linux::Outcome;
use crate::order::DrawnOrder;
use crate::stacks::{self, Suspended};

pub type ThreadIndex = usize;

#[derive(Default)]
pub struct Thread {
    pub id: usize,
    pub suspended: Suspended,
    pub is_waiting: bool,
    /// When its wait began, counted in waits.
    pub waiting_since: u64,
    /// The address of the word that it waits on, or 0.
    pub futex: usize,
    /// Whether that word is a mutex of the C library, for which it waits without end.
    pub waits_for_mutex: bool,
    pub priority: u64,
    /// The files whose change ends its wait.
    pub files: Vec<FileId>,
    pub has_timed_out: bool,
    /// The address of the word that is cleared when it ends.
    pub cleared_at_exit: usize,
    pub name: [u8; 16],
    pub blocked_signals: u64,
    pub pending_signals: u64,
    /// The signals that it takes by a call, and not by their handlers.
    pub awaited_signals: u64,
}

#[derive(Default)]
pub struct Threads {
    /// A thread that has ended leaves a place for the next, with the id 0.
    pub all: Vec<Thread>,
    /// When each one's wait runs out. These are searched at every instant, so they lie together.
    deadlines: Vec<u64>,
    pub running: ThreadIndex,
    ready: VecDeque<ThreadIndex>,
    pub order: Option<DrawnOrder>,
    waits: u64,
    pub started: usize,
    pub has_wrfsbase: bool,
}

#[derive(PartialEq, Eq)]
pub enum WaitEnd {
    TimedOut,
    /// Something has changed, though perhaps not what was waited for.
    Woken,
}

impl Threads {
    pub fn current(&mut self) -> &mut Thread {
        &mut self.all[self.running]
    }

    pub fn add(&mut self, thread: Thread) {
        let index = self.all.iter().position(|thread| thread.id == 0).unwrap_or_else(|| {
            self.all.push(Thread::default());
            self.deadlines.push(NEVER);
            self.all.len() - 1
        });
        self.all[index] = thread;
        self.draw_priority(index);
        self.ready.extend((self.started > 0).then_some(index));
        self.started += 1;
    }

    pub fn draw_priority(&mut self, index: ThreadIndex) {
        self.order.iter_mut().for_each(|order| self.all[index].priority = order.priority());
    }

    pub fn is_outranked(&self) -> bool {
        self.ready.iter().any(|&index| self.all[index].priority > self.all[self.running].priority)
    }

    fn take_ready(&mut self) -> Option<ThreadIndex> {
        let highest =
            || (0..self.ready.len()).max_by_key(|&position| self.all[self.ready[position]].priority);
        if self.order.is_some() { self.ready.remove(highest()?) } else { self.ready.pop_front() }
    }

    pub fn wake(&mut self, index: ThreadIndex, end: WaitEnd) {
        let thread = &mut self.all[index];
        if std::mem::take(&mut thread.is_waiting) {
            (thread.futex, thread.waits_for_mutex) = (0, false);
            (thread.has_timed_out, self.deadlines[index]) = (end == WaitEnd::TimedOut, NEVER);
            thread.files.clear();
            self.ready.push_back(index);
        }
    }

    pub fn wake_watchers(&mut self, file: FileId) {
        for index in 0..self.all.len() {
            if self.all[index].files.contains(&file) {
                self.wake(index, WaitEnd::Woken);
            }
        }
    }

    /// The thread that has waited longest on this word.
    pub fn first_on(&self, futex: usize) -> Option<ThreadIndex> {
        let waiting = self.all.iter().enumerate().filter(|(_, thread)| thread.futex == futex);
        waiting.min_by_key(|(_, thread)| thread.waiting_since).map(|(index, _)| index)
    }
}

impl Kernel {
    fn next_thread(&mut self) -> ThreadIndex {
        loop {
            if let Some(next) = self.threads.take_ready() {
                return next;
            }
            let first_deadline = self.threads.deadlines.iter().copied().min().unwrap_or(NEVER);
            let first_timer = self.files.next_expiry();
            let next =
                first_deadline.min(first_timer).min(self.signals.alarm.due).min(self.harness.next_arrival());
            if next >= self.harness.horizon {
                if next == NEVER {
                    self.check_endless_waits();
                }
                self.harness.end_the_turn(next);
                continue;
            } else if next > self.now {
                (self.now, self.calls_in_this_instant) = (next, 0);
                self.follow_with_the_counter();
            }
            crate::debugger::halt_if_due();
            if first_deadline == next {
                for index in 0..self.threads.all.len() {
                    if self.threads.deadlines[index] == next {
                        self.threads.wake(index, WaitEnd::TimedOut);
                    }
                }
            } else if first_timer == next {
                self.expire_timers();
            } else if self.signals.alarm.due == next {
                self.ring_the_alarm();
            } else {
                match self.harness.take_arrival() {
                    Some(Message::Signal { number }) => self.signal_the_process(number as usize),
                    Some(message) => self.receive(message),
                    None => {}
                }
            }
        }
    }
}

/// Lets other threads run, until this one's turn comes again. One that is neither ready nor waiting never goes on.
pub fn hand_over() {
    let next = kernel().next_thread();
    let threads = &mut kernel().threads;
    let previous = std::mem::replace(&mut threads.running, next);
    if next != previous {
        let saved = &raw mut threads.all[previous].suspended.stack_pointer;
        stacks::switch(saved, threads.all[next].suspended, threads.has_wrfsbase);
    }
}

pub fn yield_now() {
    kernel().threads.draw_priority(kernel().threads.running);
    step_aside();
}

/// Lets other threads run, and stays ready.
pub fn step_aside() {
    let threads = &mut kernel().threads;
    threads.ready.push_back(threads.running);
    hand_over();
}

/// Waits for the deadline, or for the futex and the files that the thread has been given. A signal may end the wait.
pub fn wait(deadline: u64, restart: Restart) -> Outcome<WaitEnd> {
    let Kernel { threads, now, .. } = kernel();
    threads.waits += 1;
    threads.deadlines[threads.running] = deadline.max(*now);
    (threads.current().is_waiting, threads.current().waiting_since) = (true, threads.waits);
    if kernel().has_signal_to_handle() {
        threads.wake(threads.running, WaitEnd::Woken);
    }
    hand_over();
    let has_timed_out = kernel().threads.current().has_timed_out;
    signals::handle_pending(restart)?;
    Ok(if has_timed_out { WaitEnd::TimedOut } else { WaitEnd::Woken })
}
