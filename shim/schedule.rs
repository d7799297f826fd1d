//! Moves the clock and ends waits, one at a time, whenever all of the router's threads are waiting.
//!
//! HDTN has two loops that wake four times a second and do nothing, which would make a day take a minute. So a
//! thread whose waits keep running out to no effect is a *poller*, and its rounds are skipped. It catches up when
//! the harness says so, by its last round before that time. If it then sends anything, that was overdue.

use crate::clock::{self, now_ns};
use crate::contract::{Advance, Idle, NO_DEADLINE};
use crate::libc;
use crate::state::{Awaited, State, Thread, ThreadNumber, Wait};

const IDLE_ROUNDS_OF_A_POLLER: u32 = 8;
/// A router that is still starting after so many waits never will, and is left to be found hung.
const MOST_WAITS_IN_STARTING: u32 = 10_000;

pub struct Schedule {
    /// Whether the router has begun to wait for messages.
    pub is_ready: bool,
    pub skips_pollers: bool,
    pub target: Advance,
    waits_in_starting: u32,
    last_timeout: Option<Timeout>,
    overdue_period_ns: u64,
    effects_reported: u64,
}

/// A wait that has run out, and the router's counts at that moment.
struct Timeout {
    thread: ThreadNumber,
    period_ns: u64,
    is_late: bool,
    effects: u64,
    frames_sent: u64,
}

impl Schedule {
    pub const NEW: Self = Self {
        is_ready: false,
        skips_pollers: true,
        target: Advance { now_ns: 0, wakes_pollers: false },
        waits_in_starting: 0,
        last_timeout: None,
        overdue_period_ns: 0,
        effects_reported: 0,
    };
}

impl State {
    fn is_poller(&self, thread: &Thread) -> bool {
        self.schedule.skips_pollers && thread.idle_rounds >= IDLE_ROUNDS_OF_A_POLLER && !thread.must_not_skip
    }

    fn timed_waits(&self) -> impl Iterator<Item = (ThreadNumber, &Thread, &Wait)> {
        let waits = self.threads.iter().filter_map(|(&number, it)| Some((number, it, it.wait.as_ref()?)));
        waits.filter(|(.., wait)| wait.deadline_ns != NO_DEADLINE)
    }

    /// Whether a thread has had something on one of its descriptors, and is not yet running.
    fn is_any_woken(&mut self) -> bool {
        self.threads.values_mut().any(|thread| match &mut thread.wait {
            Some(Wait { awaited: Awaited::Descriptors(fds), .. }) => libc::is_ready(fds, Some(0)),
            _ => false,
        })
    }

    /// Whether the threads that seem to work could be blocked for as long as the clock stands still. An event loop
    /// can be so only behind a thread that sleeps; otherwise it is at work, or hung.
    pub fn may_be_blocked(&self) -> bool {
        let mut working = self.threads.values().filter(|thread| thread.wait.is_none()).peekable();
        working.peek().is_some()
            && (working.all(|thread| !thread.is_event_loop)
                || self.timed_waits().any(|(_, thread, _)| !self.is_poller(thread)))
    }

    pub fn go_on_if_all_wait(&mut self) {
        if self.threads.values().all(|thread| thread.wait.is_some()) {
            self.go_on();
        } else if let Some(control) = &mut self.control {
            control.is_settled = false;
            control.look_again();
        }
    }

    /// Does the next thing, now that no thread is at work.
    pub fn go_on(&mut self) {
        loop {
            self.control.iter_mut().for_each(|control| control.is_settled = false);
            if self.is_any_woken() || self.retry_a_lock() {
                return;
            }
            self.judge_last_timeout();
            if self.end_a_wait_in_starting() || self.end_a_wait(false) {
                return;
            }
            clock::move_to(self.schedule.target.now_ns);
            let mut due =
                self.timers.iter_mut().filter(|(_, timer)| timer.deadline_ns <= now_ns()).peekable();
            if due.peek().is_none() {
                break;
            }
            due.for_each(|(&fd, timer)| timer.fire(fd));
            if self.threads.values().any(|thread| thread.wait.is_none()) {
                // That one may be reading the timer.
                return self.go_on_if_all_wait();
            }
        }
        if !self.end_a_wait(true) && self.schedule.is_ready {
            self.report();
        }
    }

    fn retry_a_lock(&mut self) -> bool {
        let turns = self.turns;
        let is_stale = |wait: &Wait| matches!(wait.awaited, Awaited::Retry(then) if then != turns);
        let mut threads = self.threads.values_mut();
        threads.find(|thread| thread.wait.as_ref().is_some_and(is_stale)).map(|it| it.wake(false)).is_some()
    }

    fn judge_last_timeout(&mut self) {
        let Some(timeout) = self.schedule.last_timeout.take() else { return };
        if timeout.is_late && self.frames_sent > timeout.frames_sent {
            self.schedule.overdue_period_ns = timeout.period_ns;
        }
        let had_effect = self.effects > timeout.effects;
        if let Some(thread) = self.threads.get_mut(&timeout.thread) {
            let is_same_wait = thread.period_ns == timeout.period_ns;
            thread.idle_rounds =
                if had_effect || !is_same_wait { 0 } else { thread.idle_rounds.saturating_add(1) };
            thread.has_acted |= had_effect;
            thread.must_not_skip |= had_effect && timeout.is_late;
        }
    }

    /// Time 0 is when the router reads its plan, so a sleep on its way there takes none.
    fn end_a_wait_in_starting(&mut self) -> bool {
        let Schedule { is_ready, target, waits_in_starting, .. } = self.schedule;
        if self.frames_sent > 0 || target.now_ns > 0 || waits_in_starting == MOST_WAITS_IN_STARTING {
            return false;
        }
        let holds_up = |thread: &Thread, wait: &Wait| {
            !is_ready
                || (thread.is_event_loop && matches!(wait.awaited, Awaited::Time | Awaited::Condition(_)))
        };
        let waits = self.timed_waits().filter(|(_, thread, wait)| holds_up(thread, wait));
        let Some((length, number)) = waits.map(|(number, _, wait)| (wait.deadline_ns, number)).min() else {
            return false;
        };
        self.schedule.waits_in_starting += 1;
        clock::pass_before_zero(length);
        self.threads.get_mut(&number).into_iter().for_each(|thread| thread.wake(true));
        true
    }

    /// Ends the first wait that runs out before the target, or else at it.
    fn end_a_wait(&mut self, at_target: bool) -> bool {
        let Advance { now_ns: target, wakes_pollers } = self.schedule.target;
        let due = self.timed_waits().filter_map(|(number, thread, &Wait { deadline_ns, .. })| {
            let is_due = deadline_ns < target || (at_target && deadline_ns == target);
            let is_poller = self.is_poller(thread);
            let skipped =
                if is_poller { target.saturating_sub(deadline_ns + 1) / thread.period_ns } else { 0 };
            (is_due && (wakes_pollers || !is_poller))
                .then(|| (deadline_ns + skipped * thread.period_ns, number))
        });
        let Some((time, number)) = due.min() else { return false };
        clock::move_to(time);
        let (effects, frames_sent) = (self.effects, self.frames_sent);
        if let Some(thread) = self.threads.get_mut(&number) {
            let (period_ns, is_late) = (thread.period_ns, time < target);
            self.schedule.last_timeout =
                Some(Timeout { thread: number, period_ns, is_late, effects, frames_sent });
            thread.wake(true);
        }
        true
    }

    fn report(&mut self) {
        if std::mem::replace(&mut self.schedule.effects_reported, self.effects) != self.effects {
            // What has just happened may be for such a thread to pick up in its next round.
            self.threads
                .values_mut()
                .filter(|thread| thread.has_acted)
                .for_each(|thread| thread.idle_rounds = 0);
        }
        let waits = self.timed_waits().filter(|(_, thread, _)| !self.is_poller(thread));
        let timers = self.timers.values().map(|timer| timer.deadline_ns);
        let deadlines = waits.map(|(.., wait)| wait.deadline_ns).chain(timers);
        let reads = |thread: &Thread| matches!(thread.wait, Some(Wait { awaited: Awaited::Messages, .. }));
        let idle = Idle {
            now_ns: now_ns(),
            deadline_ns: deadlines.min().unwrap_or(NO_DEADLINE),
            frames_read: self.frames_read,
            frames_sent: self.frames_sent,
            is_reading: self.threads.values().any(reads),
            overdue_period_ns: self.schedule.overdue_period_ns,
            heap_bytes: 0,
        };
        self.control.iter_mut().for_each(|control| control.report(idle));
    }
}
