//! Takes over the program, before any of its own code has run.

use crate::contract::Message;
use crate::instructions::{overwrite, trap_the_counter};
use crate::kernel::{self, Kernel, kernel, refuse};
use crate::linux::{Outcome, address, call, real};
use crate::order::DrawnOrder;
use crate::scheduler::{self, Thread};
use crate::stacks::{self, Suspended};
use crate::{calls, harness, memory, traps};

const AT_RANDOM: usize = 25;
const AT_HWCAP2: usize = 26;
const AT_SYSINFO_EHDR: usize = 33;
const HWCAP2_FSGSBASE: usize = 2;
const PR_SET_SYSCALL_USER_DISPATCH: usize = 59;

// SAFETY: the linker defines these at the start and the end of this library.
unsafe extern "C" {
    safe static __ehdr_start: u8;
    safe static _end: u8;
}

pub extern "C" fn on_load(_: i32, _: usize, environment: usize) {
    let variables = Vec::from_iter(memory::words_until_null(environment).map(memory::text));
    let entries = (environment + 8 * (variables.len() + 1)..).step_by(16).map(memory::read::<[usize; 2]>);
    let auxiliary = Vec::from_iter(entries.take_while(|entry| entry[0] != 0));
    let given = |key| auxiliary.iter().find(|entry| entry[0] == key).map(|entry| entry[1]);
    let preload = variables.iter().find(|it| it.starts_with(b"LD_PRELOAD=")).copied().unwrap_or_default();
    let really_began_s = real(call::TIME, []).unwrap_or_default() as i64;
    kernel::install(Kernel { preload: [preload, &[0]].concat(), really_began_s, ..Kernel::default() });

    harness::move_the_pipes_away();
    let kernel = kernel();
    kernel.tell(Message::Hello);
    if let (now, Message::Start(setup)) = kernel.harness.hear() {
        (kernel.now, kernel.random_state, kernel.network.next_port) = (now, setup.seed, setup.first_port);
        (kernel.disk_left, kernel.disk_delay, kernel.halt) = (setup.disk_left, setup.disk_delay, setup.halt);
        kernel.threads.order = setup.thread_order.map(DrawnOrder::new);
        kernel.instructions.spin_watch.patience_ms = setup.patience_ms;
    }
    kernel.follow_with_the_counter();
    kernel.replace_random_instructions();
    given(AT_RANDOM).into_iter().for_each(|bytes| _ = kernel.fill_randomly(memory::slice(bytes, 16)));
    kernel.threads.has_wrfsbase = given(AT_HWCAP2).is_some_and(|bits| bits & HWCAP2_FSGSBASE != 0);
    let suspended = Suspended { stack_pointer: 0, thread_pointer: stacks::thread_pointer() };
    kernel.threads.add(Thread { id: calls::threads::PROCESS_ID, suspended, ..Thread::default() });
    kernel.files.begin();

    traps::install();
    if given(AT_SYSINFO_EHDR).map_or(Ok(()), divert_the_vdso).and_then(|()| trap_the_counter(true)).is_err() {
        refuse("this system does not let a program's clocks be replaced");
    }
    let ours = address(&__ehdr_start)..address(&_end);
    if real(call::PRCTL, [PR_SET_SYSCALL_USER_DISPATCH, 1, ours.start, ours.len(), 0]).is_err() {
        refuse("this system cannot hand over a program's system calls, which needs Linux 5.11 or later");
    }
    traps::watch_for_spins(true);
    let _ = scheduler::wait(0, calls::signals::Restart::Never);
}

/// The C library reads the clocks through code that Linux lends it. This turns that code into system calls.
fn divert_the_vdso(image: usize) -> Outcome<()> {
    const SHT_DYNSYM: u32 = 11;
    const SECTION_BYTES: usize = 64;
    const SYMBOL_BYTES: usize = 24;
    let sections = image + memory::read::<usize>(image + 0x28);
    let section = |index: usize| sections + index * SECTION_BYTES;
    let content = |section: usize| image + memory::read::<usize>(section + 24);
    let mut all = (0..memory::read::<u16>(image + 0x3C).into()).map(section);
    let Some(symbols) = all.find(|section| memory::read::<u32>(section + 4) == SHT_DYNSYM) else {
        return Err(crate::linux::ENOENT);
    };
    let names = content(section(memory::read::<u32>(symbols + 40) as usize));
    for symbol in (content(symbols)..).take(memory::read(symbols + 32)).step_by(SYMBOL_BYTES) {
        // mov eax, NUMBER; syscall; ret
        let calling = |number: usize| [0xB8, number as u8, (number >> 8) as u8, 0, 0, 0x0F, 0x05, 0xC3];
        let code = match memory::text(names + memory::read::<u32>(symbol) as usize) {
            b"__vdso_clock_gettime" => calling(call::CLOCK_GETTIME),
            b"__vdso_clock_getres" => calling(call::CLOCK_GETRES),
            b"__vdso_gettimeofday" => calling(call::GETTIMEOFDAY),
            b"__vdso_time" => calling(call::TIME),
            b"__vdso_getcpu" => calling(call::GETCPU),
            b"__vdso_getrandom" => calling(call::GETRANDOM),
            _ => continue,
        };
        overwrite_the_vdso(image + memory::read::<usize>(symbol + 8), &code)?;
    }
    Ok(())
}

/// Its protection cannot be changed page by page, and on some systems not at all. So this writes as a debugger would.
fn overwrite_the_vdso(at: usize, code: &[u8]) -> Outcome<()> {
    const O_WRONLY: usize = 1;
    let own_memory = real(call::OPEN, [address(c"/proc/self/mem"), O_WRONLY])?;
    let written = real(call::PWRITE, [own_memory, address(code), code.len(), at]);
    real(call::CLOSE, [own_memory])?;
    written.map(drop).or_else(|_| overwrite(at, code))
}
