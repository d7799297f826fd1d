//! Sees threads that can never go on.

use crate::contract::Message;
use crate::kernel::{Kernel, give_up, kernel};
use crate::linux::{PAGE, call, real};
use crate::memory;
use crate::scheduler::{Thread, ThreadIndex};

/// Where glibc's mutex has the id of the thread that holds it.
const OWNER_AT: usize = 8;
/// The value of a mutex that is held and waited for.
pub const CONTENDED: u32 = 2;

fn name_of(index: ThreadIndex) -> String {
    let Thread { name, .. } = &kernel().threads.all[index];
    let name = String::from_utf8_lossy(name.split(|&byte| byte == 0).next().unwrap_or_default());
    if name.is_empty() { format!("thread {index}") } else { format!("thread {index} ({name})") }
}

fn report(cause: String) -> ! {
    give_up(Message::Deadlock { cause: cause.into() })
}

/// The thread that holds the mutex at this address, if that is one.
fn holder(mutex: usize) -> Option<ThreadIndex> {
    let id = (mutex % PAGE < PAGE - OWNER_AT).then(|| memory::read::<u32>(mutex + OWNER_AT) as usize)?;
    // The C library knows the first thread by its real id.
    let is_first = real(call::GETPID, []) == Ok(id);
    kernel().threads.all.iter().position(|thread| id != 0 && (thread.id == id || is_first))
}

/// Ends the program if the running thread would close a circle by waiting for this mutex.
pub fn check_wait_for(mutex: usize) {
    let threads = &kernel().threads;
    let next = |&index: &ThreadIndex| {
        let thread = &threads.all[index];
        (thread.is_waiting && thread.waits_for_mutex).then(|| holder(thread.futex))?
    };
    let circle = Vec::from_iter(std::iter::successors(holder(mutex), next).take(threads.all.len()));
    if circle == [threads.running] {
        report(format!("{} waits for a mutex that it holds itself", name_of(threads.running)));
    } else if circle.last() == Some(&threads.running) {
        let holders = Vec::from_iter(circle.into_iter().map(name_of)).join(", which waits for one of ");
        report(format!("{} waits for a mutex of {holders}", name_of(threads.running)));
    }
}

impl Kernel {
    /// Ends the program if no message or signal could wake any thread. None of them has a deadline.
    pub fn check_endless_waits(&self) {
        let mut living = self.threads.all.iter().filter(|thread| thread.id != 0);
        if living.all(|thread| thread.futex != 0) && !self.signals.expects_an_interrupt() {
            report("every thread waits for another, with no time-out".to_owned());
        }
    }
}
