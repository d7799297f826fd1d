//! Threads, futexes, and the process itself.

use super::signals::Restart;
use crate::contract::{Message, NEVER};
use crate::deadlocks;
use crate::instructions::trap_the_counter;
use crate::kernel::{BOOT_NS, exit, kernel, refuse};
use crate::linux::*;
use crate::memory::{self, Timespec};
use crate::scheduler::{self, Thread, WaitEnd};
use crate::stacks::Suspended;
use crate::traps::{self, Registers};

/// The ids count from above any that Linux gives, since the C library knows the first thread by its real one.
pub const PROCESS_ID: usize = 5_000_000;

const CLONE_THREAD: usize = 0x1_0000;
const CLONE_SETTLS: usize = 0x8_0000;
const CLONE_PARENT_SETTID: usize = 0x10_0000;
const CLONE_CHILD_CLEARTID: usize = 0x20_0000;

pub fn refuse_a_process() -> ! {
    refuse("it starts another process, which could block where that cannot be seen. Only `exec` is simulated")
}

pub fn clone(
    [flags, stack, parent_word, child_word, storage, _]: [usize; 6],
    caller: Option<&Registers>,
) -> Outcome {
    let is_thread = flags & CLONE_THREAD != 0 && flags & CLONE_SETTLS != 0;
    let Some(caller) = caller.filter(|_| is_thread) else { refuse_a_process() };
    let threads = &mut kernel().threads;
    let id = PROCESS_ID + threads.started;
    memory::write(if flags & CLONE_PARENT_SETTID == 0 { 0 } else { parent_word }, id as u32);
    let Thread { name, blocked_signals, .. } = *threads.current();
    threads.add(Thread {
        id,
        suspended: Suspended::after_clone(caller, stack, storage),
        cleared_at_exit: if flags & CLONE_CHILD_CLEARTID == 0 { 0 } else { child_word },
        name,
        blocked_signals,
        ..Thread::default()
    });
    Ok(id)
}

pub fn end(code: usize) -> ! {
    let word = std::mem::take(kernel().threads.current()).cleared_at_exit;
    if kernel().threads.all.iter().all(|thread| thread.id == 0) {
        exit(code);
    }
    memory::write(word, 0u32);
    wake(word, if word == 0 { 0 } else { 1 });
    loop {
        scheduler::hand_over();
    }
}

fn wake(word: usize, most: u32) -> usize {
    let threads = &mut kernel().threads;
    (0..most).map_while(|_| threads.first_on(word).map(|first| threads.wake(first, WaitEnd::Woken))).count()
}

pub fn futex(
    word: usize,
    operation: usize,
    value: u32,
    time: usize,
    other_word: usize,
    last: u32,
) -> Outcome {
    const WAIT: usize = 0;
    const WAKE: usize = 1;
    const REQUEUE: usize = 3;
    const CMP_REQUEUE: usize = 4;
    const WAIT_BITSET: usize = 9;
    const WAKE_BITSET: usize = 10;
    const CLOCK_REALTIME: usize = 256;
    match operation & 127 {
        WAIT | WAIT_BITSET if memory::read::<u32>(word) != value => Err(EAGAIN),
        kind @ (WAIT | WAIT_BITSET) => {
            let origin = if operation & CLOCK_REALTIME == 0 { BOOT_NS } else { 0 };
            let start = if kind == WAIT { kernel().now } else { origin };
            let time = memory::read_optional(time).map(Timespec::ns);
            let is_mutex = kind == WAIT && time.is_none() && value == deadlocks::CONTENDED;
            if is_mutex {
                deadlocks::check_wait_for(word);
            }
            (kernel().threads.current().futex, kernel().threads.current().waits_for_mutex) = (word, is_mutex);
            let restart = if time.is_some() { Restart::Never } else { Restart::IfAsked };
            let end = scheduler::wait(time.map_or(NEVER, |time| start.saturating_add(time)), restart)?;
            if end == WaitEnd::TimedOut { Err(ETIMEDOUT) } else { Ok(0) }
        }
        WAKE => Ok(wake(word, value)),
        // A thread may always be woken for nothing, so it need not be told apart by its bits, or moved.
        WAKE_BITSET => Ok(wake(word, u32::MAX)),
        CMP_REQUEUE if memory::read::<u32>(word) != last => Err(EAGAIN),
        REQUEUE | CMP_REQUEUE if other_word != 0 => Ok(wake(word, u32::MAX)),
        other => refuse(&format!("it could block where that cannot be seen, in the futex operation {other}")),
    }
}

pub fn control(arguments @ [option, value, ..]: [usize; 6]) -> Outcome {
    const PR_SET_NAME: u32 = 15;
    const PR_GET_NAME: u32 = 16;
    /// Whether the process can be dumped, its capabilities, and the name of a mapping.
    const HARMLESS: [u32; 4] = [3, 23, 39, 0x5356_4D41];
    let name = &mut kernel().threads.current().name;
    match option as u32 {
        PR_SET_NAME => {
            *name = [0; 16];
            name[..15].iter_mut().zip(memory::text(value)).for_each(|(byte, given)| *byte = *given);
        }
        PR_GET_NAME => memory::write(value, *name),
        option if HARMLESS.contains(&option) => return real(call::PRCTL, arguments),
        _ => return Err(EINVAL),
    }
    Ok(0)
}

/// The next program is taken over like this one, whatever environment it is given.
pub fn exec(path: usize, arguments: usize, environment: usize) -> Outcome {
    const X_OK: usize = 1;
    real(call::ACCESS, [path, X_OK])?;
    let kernel = kernel();
    kernel.tell(Message::Exec { path: memory::text(path).to_vec() });
    kernel.harness.hear();
    let theirs =
        memory::words_until_null(environment).filter(|&it| !memory::text(it).starts_with(b"LD_PRELOAD="));
    let environment = Vec::from_iter(theirs.chain([address(&kernel.preload[..]), 0]));
    // Both would outlast the handlers that they need.
    traps::watch_for_spins(false);
    trap_the_counter(false)?;
    let outcome = real(call::EXECVE, [path, arguments, address(&environment[..])]);
    traps::watch_for_spins(true);
    trap_the_counter(true).and(outcome)
}
