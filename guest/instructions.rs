//! Instructions that read a clock or a random source with no system call. They are changed in memory, never on disk.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::contract::Message;
use crate::kernel::{BOOT_NS, Kernel, refuse};
use crate::linux::{Outcome, PAGE, PROT_EXEC, READ_WRITE, address, call, map, real};
use crate::memory;
use crate::traps::{Registers, SpinWatch};

const RDTSC: [u8; 2] = [0x0F, 0x31];
const RDTSCP: [u8; 3] = [0x0F, 0x01, 0xF9];
const UD2: [u8; 2] = [0x0F, 0x0B];
/// What compilers put after `rdtsc`: `shl rdx, 32`, with or without `mov eax, eax` before it. Either can run anywhere.
const AFTER_RDTSC: [&[u8]; 2] = [&[0x48, 0xC1, 0xE2, 0x20], &[0x89, 0xC0, 0x48, 0xC1, 0xE2, 0x20]];
const TICKS_PER_NS: u64 = 3;
/// ZeroMQ looks for its commands only once the counter has moved, so it must move within an instant too.
const TICKS_PER_READING: u32 = 100_000;
/// The carry, parity, adjust, zero, sign and overflow flags.
const STATUS_FLAGS: usize = 0x8D5;
const CARRY_FLAG: usize = 1;

/// The time-stamp counter. Code that has been changed reads it here.
static COUNTER: AtomicU64 = AtomicU64::new(0);

#[derive(Default)]
pub struct Instructions {
    /// The bytes of each `rdrand` and `rdseed` that has been replaced, by its address.
    random: BTreeMap<usize, Vec<u8>>,
    pub spin_watch: SpinWatch,
}

pub fn overwrite(at: usize, code: &[u8]) -> Outcome<()> {
    const READ_EXECUTE: usize = 5;
    let protect = |how| real(call::MPROTECT, [at / PAGE * PAGE, at % PAGE + code.len(), how]);
    protect(READ_WRITE | PROT_EXEC)?;
    memory::slice(at, code.len()).copy_from_slice(code);
    protect(READ_EXECUTE).map(drop)
}

/// Has `rdtsc` raise a signal, or work as usual.
pub fn trap_the_counter(traps: bool) -> Outcome {
    const PR_SET_TSC: usize = 26;
    real(call::PRCTL, [PR_SET_TSC, if traps { 2 } else { 1 }])
}

fn jump(from: usize, to: usize) -> Option<Vec<u8>> {
    let distance = i32::try_from(to as isize - (from + 5) as isize).ok()?;
    Some([&[0xE9][..], &distance.to_le_bytes()].concat())
}

/// Has an `rdtsc` give the same answers without a signal, since ZeroMQ runs one for each message.
fn bypass(at: usize) -> Option<()> {
    let moved = AFTER_RDTSC.into_iter().find(|code| memory::slice::<u8>(at + 2, code.len()) == *code)?;
    let detour = map(at / PAGE * PAGE, PAGE, READ_WRITE).ok()?;
    // mov rax, &COUNTER; add qword ptr [rax], TICKS_PER_READING; mov edx, [rax + 4]; mov eax, [rax]
    let (counter, step) = (address(&COUNTER).to_le_bytes(), TICKS_PER_READING.to_le_bytes());
    let code =
        [&[0x48, 0xB8][..], &counter, &[0x48, 0x81, 0], &step, &[0x8B, 0x50, 4, 0x8B, 0], moved].concat();
    let back = jump(detour + code.len(), at + RDTSC.len() + moved.len());
    let Some((there, back)) = jump(at, detour).zip(back) else {
        return real(call::MUNMAP, [detour, PAGE]).ok().map(drop);
    };
    overwrite(detour, &[code, back].concat()).and_then(|()| overwrite(at, &there)).ok()
}

impl Kernel {
    pub fn follow_with_the_counter(&self) {
        COUNTER.store(COUNTER.load(Relaxed).max(self.now.saturating_sub(BOOT_NS) * TICKS_PER_NS), Relaxed);
    }

    /// Does what the instruction at fault would have done, if it reads the counter.
    pub fn read_the_counter(&mut self, registers: &mut Registers) -> bool {
        let at = registers.rip;
        // Linux says whether the address is one at all, since a crash may have jumped anywhere.
        if real(call::MSYNC, [at / PAGE * PAGE, 1, 1]).is_err() {
            return false;
        } else if memory::read::<[u8; 2]>(at) == RDTSC {
            if bypass(at).is_some() && memory::read::<[u8; 2]>(at) != RDTSC {
                return true;
            }
            registers.rip += RDTSC.len();
        } else if memory::read::<[u8; 3]>(at) == RDTSCP {
            (registers.rip, registers.rcx) = (at + RDTSCP.len(), 0);
        } else {
            return false;
        }
        let ticks = COUNTER.load(Relaxed) + u64::from(TICKS_PER_READING);
        COUNTER.store(ticks, Relaxed);
        (registers.rdx, registers.rax) = ((ticks >> 32) as usize, ticks as u32 as usize);
        true
    }

    /// Has the harness search the program's code for random instructions, which no setting of Linux can trap.
    pub fn replace_random_instructions(&mut self) {
        self.tell(Message::Loaded);
        while let (_, Message::RandomInstruction { address, length }) = self.harness.hear() {
            let (at, code) =
                (address as usize, memory::slice::<u8>(address as usize, length as usize).to_vec());
            if code.starts_with(&UD2) {
                continue;
            } else if overwrite(at, &UD2).is_err() {
                refuse(
                    "it has an rdrand or rdseed instruction, and this system forbids changing that in memory",
                );
            }
            self.instructions.random.insert(at, code);
        }
    }

    /// Does what the instruction at fault would have done, if it is one of those.
    pub fn draw_for_instruction(&mut self, registers: &mut Registers) -> bool {
        let word = self.random_word() as usize;
        let Some(code @ [prefixes @ .., _, _, operand]) =
            self.instructions.random.get(&registers.rip).map(|it| &it[..])
        else {
            return false;
        };
        let rex = prefixes.last().filter(|&byte| byte & 0xF0 == 0x40).map_or(0, |&byte| byte);
        let Registers { rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8_to_r15, .. } = registers;
        let number = usize::from(operand & 7);
        let low = [rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi];
        let target = if rex & 1 == 0 { &mut *low[number] } else { &mut r8_to_r15[number] };
        *target = match (rex & 8 != 0, prefixes.contains(&0x66)) {
            (true, _) => word,
            (false, true) => *target & !0xFFFF | word & 0xFFFF,
            (false, false) => word as u32 as usize,
        };
        registers.flags = registers.flags & !STATUS_FLAGS | CARRY_FLAG;
        registers.rip += code.len();
        true
    }
}
