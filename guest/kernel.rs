//! All that the simulated host knows of its program.

use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

use crate::calls::signals::Signals;
use crate::contract::Message;
use crate::files::Files;
use crate::harness::Harness;
use crate::instructions::Instructions;
use crate::linux::{NS_PER_S, call, real};
use crate::network::Network;
use crate::scheduler::Threads;

/// The monotonic clocks count from the last day of 2034, so that they agree in all programs. A program may hold them
/// in a float and add a nanosecond, which a longer uptime would swallow.
pub const BOOT_NS: u64 = 2_051_136_000 * NS_PER_S;

#[derive(Default)]
pub struct Kernel {
    /// The simulated Unix time in nanoseconds.
    pub now: u64,
    pub calls_in_this_instant: u64,
    pub harness: Harness,
    pub threads: Threads,
    pub files: Files,
    pub network: Network,
    pub signals: Signals,
    pub instructions: Instructions,
    pub random_state: u64,
    pub disk_left: Option<u64>,
    pub disk_delay: Option<u64>,
    /// When to wait for a debugger, if the user has asked for one.
    pub halt: Option<u64>,
    /// The real Unix time at which the program began, in seconds.
    pub really_began_s: i64,
    /// The entry of the environment that has loaded this library, with its NUL.
    pub preload: Vec<u8>,
}

static KERNEL: AtomicPtr<Kernel> = AtomicPtr::new(std::ptr::null_mut());

pub fn install(kernel: Kernel) {
    KERNEL.store(Box::into_raw(Box::new(kernel)), Relaxed);
}

pub fn is_installed() -> bool {
    !KERNEL.load(Relaxed).is_null()
}

/// The result must not be kept across a wait, in which other threads use it.
pub fn kernel() -> &'static mut Kernel {
    // SAFETY: it is installed before any call is answered, and one thread runs at a time.
    unsafe { &mut *KERNEL.load(Relaxed) }
}

impl Kernel {
    pub fn tell(&mut self, message: Message) {
        self.harness.tell(self.now, &message);
    }

    /// The time that is `length` from now, or `NEVER` if there is no length.
    pub fn after(&self, length: Option<u64>) -> u64 {
        self.now.saturating_add(length.unwrap_or(u64::MAX))
    }

    pub fn random_word(&mut self) -> u64 {
        next_random(&mut self.random_state)
    }

    pub fn fill_randomly(&mut self, bytes: &mut [u8]) -> usize {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.random_word().to_le_bytes()[..chunk.len()]);
        }
        bytes.len()
    }
}

/// SplitMix64.
pub fn next_random(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}

/// Stops the program, which has done something that cannot be simulated.
pub fn refuse(cause: &str) -> ! {
    give_up(Message::Refusal { cause: cause.into() })
}

pub fn give_up(why: Message) -> ! {
    crate::debugger::halt();
    kernel().tell(why);
    announce_the_end();
    // An exit code would pass for the program's own.
    loop {
        kernel().harness.hear();
    }
}

pub fn announce_the_end() {
    kernel().tell(Message::Ending);
    kernel().harness.flush();
}

pub fn exit(code: usize) -> ! {
    announce_the_end();
    loop {
        let _ = real(call::EXIT_GROUP, [code]);
    }
}
