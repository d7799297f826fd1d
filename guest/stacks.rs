//! Switches from one thread's stack to another's, without Linux.

use std::arch::{asm, naked_asm};

use crate::linux::{call, real};
use crate::memory;
use crate::traps::Registers;

const ARCH_SET_FS: usize = 0x1002;
/// All floating-point exceptions are masked, and results are rounded to the nearest.
const USUAL_MXCSR: usize = 0x1F80;
/// A function may keep data this far below its stack pointer.
const RED_ZONE: usize = 128;

/// Where a thread that is not running will go on.
#[derive(Clone, Copy, Default)]
pub struct Suspended {
    pub stack_pointer: usize,
    /// The base of its thread-local storage.
    pub thread_pointer: usize,
}

pub fn thread_pointer() -> usize {
    let pointer;
    // SAFETY: the first word of a thread's control block is its own address.
    unsafe { asm!("mov {}, fs:0", out(reg) pointer, options(nostack, readonly)) };
    pointer
}

/// Saves the running thread's stack pointer at `saved`, and goes on with `next`.
pub fn switch(saved: *mut usize, next: Suspended, has_wrfsbase: bool) {
    if has_wrfsbase {
        // SAFETY: Linux allows the instruction, and no thread-local data is used until the stacks have been switched.
        unsafe { asm!("wrfsbase {}", in(reg) next.thread_pointer, options(nostack)) };
    } else {
        let _ = real(call::ARCH_PRCTL, [ARCH_SET_FS, next.thread_pointer]);
    }
    // SAFETY: that stack was left by this very function, or was laid out like one by `Suspended::after_clone`.
    unsafe { swap(saved, next.stack_pointer) }
}

// SAFETY: it keeps the registers that a C function must keep, on the stack that it leaves.
#[unsafe(naked)]
unsafe extern "C" fn swap(saved: *mut usize, stack_pointer: usize) {
    naked_asm!(
        "push rbp; push rbx; push r12; push r13; push r14; push r15; push rax; stmxcsr [rsp]",
        "mov [rdi], rsp; mov rsp, rsi",
        "ldmxcsr [rsp]; pop rax; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp; ret",
    )
}

// SAFETY: `swap` returns here with `Registers` on the stack, in the order in which they are taken off.
#[unsafe(naked)]
unsafe extern "C" fn begin_thread() {
    naked_asm!(
        "pop r8; pop r9; pop r10; pop r11; pop r12; pop r13; pop r14; pop r15",
        "pop rdi; pop rsi; pop rbp; pop rbx; pop rdx; pop rax; pop rcx",
        "mov rcx, [rsp + 8]; pop rsp; jmp rcx",
    )
}

impl Suspended {
    /// A thread that returns from `clone` on a new stack, with the registers of the thread that has called it.
    pub fn after_clone(caller: &Registers, stack: usize, thread_pointer: usize) -> Self {
        #[repr(C)]
        struct Frame {
            kept_by_swap: [usize; 7],
            return_address: unsafe extern "C" fn(),
            registers: Registers,
        }
        let frame = Frame {
            kept_by_swap: [USUAL_MXCSR, 0, 0, 0, 0, 0, 0],
            return_address: begin_thread,
            registers: Registers { rax: 0, rsp: stack, ..*caller },
        };
        let stack_pointer = stack - RED_ZONE - size_of::<Frame>();
        memory::write(stack_pointer, frame);
        Self { stack_pointer, thread_pointer }
    }
}
