//! An order of threads that is drawn from a seed, after PCT (Burckhardt and others, ASPLOS 2010).
//!
//! The ready thread with the highest priority runs. Around each system call and each lock, the running thread may get a
//! new priority. The seed also picks how often, since some races need many switches and others a long run.

use crate::kernel::{kernel, next_random};
use crate::scheduler;

pub struct DrawnOrder {
    random_state: u64,
    /// A priority changes at one point in so many.
    points_per_change: u64,
}

impl DrawnOrder {
    pub fn new(mut random_state: u64) -> Self {
        let points_per_change = 4u64.pow((next_random(&mut random_state) % 5) as u32);
        Self { random_state, points_per_change }
    }

    pub fn priority(&mut self) -> u64 {
        next_random(&mut self.random_state)
    }
}

/// Lets another thread run here, if the order says so.
#[inline(always)]
pub fn may_switch() {
    if kernel().threads.order.is_some() {
        switch_if_outranked();
    }
}

#[inline(never)]
fn switch_if_outranked() {
    let threads = &mut kernel().threads;
    if threads.order.as_mut().is_some_and(|it| it.priority().is_multiple_of(it.points_per_change)) {
        threads.draw_priority(threads.running);
    }
    if threads.is_outranked() {
        scheduler::step_aside();
    }
}
