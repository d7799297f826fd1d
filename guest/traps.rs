//! The real signals by which Linux hands over the program's system calls, special instructions and crashes.

use crate::calls;
use crate::kernel::{announce_the_end, kernel, refuse};
use crate::linux::{
    SIGBUS, SIGFPE, SIGILL, SIGINT, SIGKILL, SIGSEGV, SIGSYS, SIGVTALRM, address, call, real,
};

const SA_SIGINFO: usize = 4;
const SA_RESTORER: usize = 0x0400_0000;
const SA_RESTART: usize = 0x1000_0000;
/// A handler may switch to another thread, which must be able to trap too.
const SA_NODEFER: usize = 0x4000_0000;
const ITIMER_VIRTUAL: usize = 1;
const TICK_MS: u64 = 50;
/// A thread that is found this often with the very same registers is going round a loop that changes nothing.
const SIGHTINGS_OF_A_SPIN: usize = 4;

/// The general registers, as a signal's context has them.
#[repr(C)]
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Registers {
    pub r8_to_r15: [usize; 8],
    pub rdi: usize,
    pub rsi: usize,
    pub rbp: usize,
    pub rbx: usize,
    pub rdx: usize,
    pub rax: usize,
    pub rcx: usize,
    pub rsp: usize,
    pub rip: usize,
    pub flags: usize,
}

#[repr(C)]
struct Context {
    flags_link_and_stack: [usize; 5],
    registers: Registers,
}

/// What the ticks of CPU time have seen since the program's last system call.
#[derive(Default)]
pub struct SpinWatch {
    pub patience_ms: u64,
    /// The time, and the calls that had been made at that time.
    progress: (u64, u64),
    ticks: u64,
    latest: [Registers; 32],
}

// SAFETY: Linux returns from a handler to the second instruction, with the signal's frame on the stack.
// A debugger knows such a frame by these very bytes, if the byte before them is of no other function.
#[unsafe(naked)]
unsafe extern "C" fn return_from_signal() {
    std::arch::naked_asm!("nop", "mov rax, 15", "syscall", "ud2")
}

fn handle(signal: usize, handler: usize) {
    let flags = SA_SIGINFO | SA_RESTORER | SA_RESTART | SA_NODEFER;
    let action = [handler, flags, return_from_signal as *const () as usize + 1, 0];
    let _ = real(call::RT_SIGACTION, [signal, address(&action), 0, 8]);
}

pub fn install() {
    for signal in [SIGSYS, SIGSEGV, SIGILL, SIGBUS, SIGFPE, SIGVTALRM] {
        handle(signal, on_signal as *const () as usize);
    }
    const SIG_SETMASK: usize = 2;
    let _ = real(call::RT_SIGPROCMASK, [SIG_SETMASK, address(&0u64), 0, 8]);
}

pub fn watch_for_spins(is_on: bool) {
    let tick = [0, if is_on { TICK_MS * 1_000 } else { 0 }];
    let _ = real(call::SETITIMER, [ITIMER_VIRTUAL, address(&[tick; 2]), 0]);
}

extern "C" fn on_signal(signal: i32, _: usize, Context { registers, .. }: &mut Context) {
    match signal as usize {
        SIGSYS => {
            let Registers { rax, rdi, rsi, rdx, r8_to_r15: [r8, r9, r10, ..], .. } = *registers;
            let outcome = calls::answer(rax, [rdi, rsi, rdx, r10, r8, r9], Some(registers));
            registers.rax = outcome.unwrap_or_else(|error| error.0.wrapping_neg());
        }
        SIGVTALRM => tick(registers),
        SIGSEGV if kernel().read_the_counter(registers) => {}
        SIGILL if kernel().draw_for_instruction(registers) => {}
        crash => die_of(crash),
    }
}

/// This may interrupt the library itself, so it changes nothing else unless the program ends.
fn tick(registers: &Registers) {
    let progress = (kernel().now, kernel().calls_in_this_instant);
    let watch = &mut kernel().instructions.spin_watch;
    if std::mem::replace(&mut watch.progress, progress) != progress {
        watch.ticks = 0;
    }
    watch.latest[watch.ticks as usize % watch.latest.len()] = *registers;
    watch.ticks += 1;
    let seen = watch.latest.iter().take(watch.ticks as usize);
    if seen.filter(|&seen| seen == registers).count() >= SIGHTINGS_OF_A_SPIN {
        refuse(
            "it spins: a thread goes round a loop with no system call, so no other can run and no time can pass",
        );
    } else if watch.ticks * TICK_MS > watch.patience_ms {
        let seconds = watch.patience_ms as f64 / 1e3;
        refuse(&format!(
            "it spins, or computes for long: it has used {seconds} s of CPU time with no system call. \
            --router-timeout sets that limit"
        ));
    }
}

pub fn die_of(signal: usize) -> ! {
    if ![SIGINT, SIGKILL].contains(&signal) {
        crate::debugger::halt();
    }
    announce_the_end();
    handle(signal, 0);
    loop {
        let _ = real(call::GETPID, []).and_then(|process| real(call::KILL, [process, signal]));
    }
}
