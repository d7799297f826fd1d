//! The program's signals. A handler is called when a thread that takes the signal waits, or ends a system call.

use super::threads::PROCESS_ID;
use crate::contract::NEVER;
use crate::kernel::{Kernel, kernel, refuse};
use crate::linux::*;
use crate::memory::{self, Timeval};
use crate::scheduler::{self, WaitEnd};
use crate::traps::die_of;

pub const SS_DISABLE: usize = 2;
const SIG_DFL: usize = 0;
const SIG_IGN: usize = 1;
const SA_RESTART: usize = 0x1000_0000;
const SA_NODEFER: usize = 0x4000_0000;
const SA_RESETHAND: usize = 0x8000_0000;
/// SIGCHLD, SIGCONT, SIGURG and SIGWINCH.
const IGNORED_BY_DEFAULT: [usize; 4] = [17, 18, 23, 28];
/// SIGSTOP, SIGTSTP, SIGTTIN and SIGTTOU.
const STOPPING: std::ops::RangeInclusive<usize> = 19..=22;

/// Whether a wait goes on after a signal's handler.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Restart {
    Never,
    IfAsked,
}

#[repr(C)]
#[derive(Clone, Copy, Default)]
struct Action {
    handler: usize,
    flags: usize,
    restorer: usize,
    mask: u64,
}

pub struct Alarm {
    pub due: u64,
    period: u64,
}

pub struct Signals {
    actions: [Action; 64],
    /// Those for the whole process, which any thread may take.
    pending: u64,
    pub alarm: Alarm,
}

impl Default for Signals {
    fn default() -> Self {
        Self { actions: [Action::default(); _], pending: 0, alarm: Alarm { due: NEVER, period: 0 } }
    }
}

impl Signals {
    /// Whether it has a handler for the signal that it gets at the end of the run.
    pub fn expects_an_interrupt(&self) -> bool {
        self.actions[SIGINT - 1].handler > SIG_IGN
    }
}

fn bit(signal: usize) -> u64 {
    1 << (signal - 1)
}

fn checked(signal: usize) -> Outcome {
    Some(signal as u32 as usize).filter(|signal| (1..=64).contains(signal)).ok_or(EINVAL)
}

impl Kernel {
    pub fn signal_the_process(&mut self, signal: usize) {
        self.signals.pending |= bit(signal);
        let takes_it =
            |thread: &scheduler::Thread| thread.id != 0 && thread.blocked_signals & bit(signal) == 0;
        if let Some(taker) = self.threads.all.iter().position(takes_it) {
            self.threads.wake(taker, WaitEnd::Woken);
        }
    }

    pub fn ring_the_alarm(&mut self) {
        self.signals.alarm.due = self.after(Some(self.signals.alarm.period).filter(|&period| period > 0));
        self.signal_the_process(SIGALRM);
    }

    pub fn has_signal_to_handle(&mut self) -> bool {
        let thread = self.threads.current();
        (self.signals.pending | thread.pending_signals) & !thread.blocked_signals & !thread.awaited_signals
            != 0
    }

    fn take_signal(&mut self, among: u64) -> Option<usize> {
        let pending = [&mut self.threads.current().pending_signals, &mut self.signals.pending];
        let pending = pending.into_iter().find(|pending| **pending & among != 0)?;
        let signal = (*pending & among).trailing_zeros() as usize + 1;
        *pending &= !bit(signal);
        Some(signal)
    }
}

/// A `siginfo_t` that says that the process has sent the signal to itself.
fn information(signal: usize) -> [u32; 32] {
    std::array::from_fn(|index| [signal, 0, 0, 0, PROCESS_ID].get(index).map_or(0, |&word| word as u32))
}

/// Fails if a handler has run that ends the wait.
#[inline(always)]
pub fn handle_pending(restart: Restart) -> Outcome<()> {
    if kernel().has_signal_to_handle() { call_handlers(restart) } else { Ok(()) }
}

#[cold]
fn call_handlers(restart: Restart) -> Outcome<()> {
    let (mut outcome, thread) = (Ok(()), kernel().threads.current());
    let (blocked, awaited) = (thread.blocked_signals, thread.awaited_signals);
    while let Some(signal) = kernel().take_signal(!blocked & !awaited) {
        let action = &mut kernel().signals.actions[signal - 1];
        let Action { handler, flags, mask, .. } = *action;
        match handler {
            SIG_IGN => continue,
            SIG_DFL if IGNORED_BY_DEFAULT.contains(&signal) => continue,
            SIG_DFL if STOPPING.contains(&signal) => refuse("it stops itself, and nothing would continue it"),
            SIG_DFL => die_of(signal),
            _ if flags & SA_RESETHAND != 0 => action.handler = SIG_DFL,
            _ => {}
        }
        kernel().threads.current().blocked_signals |=
            mask | if flags & SA_NODEFER == 0 { bit(signal) } else { 0 };
        // SAFETY: the program has given this address as a handler, which takes up to these three arguments.
        let handler =
            unsafe { std::mem::transmute::<usize, extern "C" fn(i32, &[u32; 32], &[u64; 128])>(handler) };
        handler(signal as i32, &information(signal), &[0; _]);
        kernel().threads.current().blocked_signals = blocked;
        if restart == Restart::Never || flags & SA_RESTART == 0 {
            outcome = Err(EINTR);
        }
    }
    outcome
}

pub fn set_action(signal: usize, new: usize, old: usize) -> Outcome {
    let (signal, new) = (checked(signal)?, memory::read_optional::<Action>(new));
    if signal == SIGKILL && new.is_some() {
        return Err(EINVAL);
    }
    let action = &mut kernel().signals.actions[signal - 1];
    memory::write(old, std::mem::replace(action, new.unwrap_or(*action)));
    Ok(0)
}

pub fn set_mask(how: usize, new: usize, old: usize) -> Outcome {
    let blocked = &mut kernel().threads.current().blocked_signals;
    let changed = match (how as u32, memory::read_optional::<u64>(new)) {
        (_, None) => *blocked,
        (0, Some(set)) => *blocked | set,
        (1, Some(set)) => *blocked & !set,
        (2, Some(set)) => set,
        _ => return Err(EINVAL),
    };
    memory::write(old, std::mem::replace(blocked, changed & !bit(SIGKILL)));
    Ok(0)
}

/// Waits with the mask at this address, if there is one.
pub fn with_mask(mask: usize, wait: impl FnOnce() -> Outcome) -> Outcome {
    let usual = kernel().threads.current().blocked_signals;
    kernel().threads.current().blocked_signals = memory::read_optional(mask).unwrap_or(usual);
    let outcome = wait();
    kernel().threads.current().blocked_signals = usual;
    outcome
}

pub fn pause() -> Outcome {
    loop {
        scheduler::wait(NEVER, Restart::Never)?;
    }
}

pub fn take(among: u64, into: usize, patience: Option<u64>) -> Outcome {
    let (deadline, thread) = (kernel().after(patience), kernel().threads.current());
    let mask = thread.blocked_signals & !among;
    thread.awaited_signals = among;
    let outcome = with_mask(address(&mask), || {
        loop {
            if let Some(signal) = kernel().take_signal(among) {
                memory::write(into, information(signal));
                return Ok(signal);
            } else if scheduler::wait(deadline, Restart::Never)? == WaitEnd::TimedOut {
                return Err(EAGAIN);
            }
        }
    });
    kernel().threads.current().awaited_signals = 0;
    outcome
}

/// No other process can be reached.
pub fn kill(process: usize, signal: usize) -> Outcome {
    if ![0, PROCESS_ID as u32].contains(&(process as i32).unsigned_abs()) {
        return Err(ESRCH);
    } else if signal as u32 != 0 {
        kernel().signal_the_process(checked(signal)?);
    }
    Ok(0)
}

pub fn kill_thread(id: usize, signal: usize) -> Outcome {
    let (threads, id) = (&mut kernel().threads, (id as u32 as usize).max(PROCESS_ID));
    let index = threads.all.iter().position(|thread| thread.id == id).ok_or(ESRCH)?;
    if signal as u32 != 0 {
        threads.all[index].pending_signals |= bit(checked(signal)?);
        threads.wake(index, WaitEnd::Woken);
    }
    Ok(0)
}

/// Gives the period of the alarm that it replaces, and the time that was left.
pub fn set_alarm(length: u64, period: u64) -> [u64; 2] {
    let due = kernel().after(Some(length).filter(|&length| length > 0));
    let old = std::mem::replace(&mut kernel().signals.alarm, Alarm { due, period });
    [old.period, if old.due == NEVER { 0 } else { old.due - kernel().now }]
}

pub fn set_interval_timer(new: usize, old: usize) -> Outcome {
    let [period, length] =
        memory::read_optional::<[Timeval; 2]>(new).map_or([0; 2], |it| it.map(Timeval::ns));
    memory::write(old, set_alarm(length, period).map(Timeval::of_ns));
    Ok(0)
}
