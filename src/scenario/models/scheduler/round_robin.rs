//! One bundle from each queue in turn, from the highest priority down.

use super::{Heads, Scheduler, waiting};

#[derive(Default)]
pub struct RoundRobin {
    last: usize,
}

impl Scheduler for RoundRobin {
    fn pick(&mut self, heads: &Heads) -> usize {
        let downwards = || waiting(heads).rev().map(|(priority, _)| priority);
        self.last = downwards().find(|&priority| priority < self.last).or(downwards().next()).unwrap_or(0);
        self.last
    }
}
