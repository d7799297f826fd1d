//! This library's own memory. The program's allocator may be in the middle of the very call that is being answered.

use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::linux::{READ_WRITE, map};
use crate::memory;

const CHUNK: usize = 64 << 10;

/// For each power of two, the first free block of that size. Each free block holds the address of the next.
struct FreeLists([AtomicUsize; usize::BITS as usize]);

#[cfg_attr(not(test), global_allocator)]
static ALLOCATOR: FreeLists = FreeLists([const { AtomicUsize::new(0) }; _]);

impl FreeLists {
    fn of(&self, layout: Layout) -> (&AtomicUsize, usize) {
        let size = layout.size().max(layout.align()).max(size_of::<usize>()).next_power_of_two();
        (&self.0[size.trailing_zeros() as usize], size)
    }
}

fn release(list: &AtomicUsize, block: usize) {
    memory::write(block, list.load(Relaxed));
    list.store(block, Relaxed);
}

// SAFETY: a block is aligned to its size or to a page, and is on a list only while it is free. One thread runs at a time.
unsafe impl GlobalAlloc for FreeLists {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (list, size) = self.of(layout);
        if list.load(Relaxed) == 0 {
            let Ok(chunk) = map(0, size.max(CHUNK), READ_WRITE) else { return std::ptr::null_mut() };
            (chunk..chunk + CHUNK).step_by(size).rev().for_each(|block| release(list, block));
        }
        let block = list.load(Relaxed);
        list.store(memory::read(block), Relaxed);
        std::ptr::with_exposed_provenance_mut(block)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        release(self.of(layout).0, block.expose_provenance());
    }
}
