//! Holds the program for a debugger, at a set time and where it fails.

use crate::contract::{Message, NEVER};
use crate::kernel::kernel;
use crate::linux::{address, call, real};
use crate::traps;

const PR_SET_PTRACER: usize = 0x5961_6D61;
const LOOK_EVERY: [u64; 2] = [0, 50_000_000];

fn is_traced() -> bool {
    let mut status = [0u8; 1024];
    let _ = real(call::OPEN, [address(c"/proc/self/status"), 0]).and_then(|file| {
        real(call::READ, [file, address(&raw mut status), status.len()]).and(real(call::CLOSE, [file]))
    });
    !String::from_utf8_lossy(&status).contains("TracerPid:\t0")
}

#[inline(always)]
pub fn halt_if_due() {
    if kernel().halt.is_some_and(|time| time <= kernel().now) {
        kernel().halt = Some(NEVER);
        halt();
    }
}

/// Does nothing unless the user has asked to debug this program.
#[cold]
pub fn halt() {
    if kernel().halt.is_none() {
        return;
    } else if is_traced() {
        // SAFETY: this is a breakpoint, which the debugger takes.
        return unsafe { std::arch::asm!("int3") };
    }
    // Single steps would pass for a spin.
    traps::watch_for_spins(false);
    let _ = real(call::PRCTL, [PR_SET_PTRACER, usize::MAX]);
    kernel().tell(Message::Halted);
    kernel().harness.flush();
    while !is_traced() {
        let _ = real(call::NANOSLEEP, [address(&LOOK_EVERY), 0]);
    }
}
