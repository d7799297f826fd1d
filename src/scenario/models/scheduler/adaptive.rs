//! Priority, which rises as a bundle waits, among the queues that are not far ahead of their share.

use super::rate_based::RateBased;
use super::{Heads, Scheduler, waiting};
use crate::scenario::models::PRIORITIES;
use crate::units::Time;

/// How far a queue may get ahead of its share, in bundles of the size at its head.
const BURST: f64 = 8.0;

pub struct Adaptive {
    accounts: RateBased,
    ageing: Time,
}

impl Adaptive {
    pub fn new(shares: [f64; PRIORITIES], ageing: Time) -> Self {
        Self { accounts: RateBased::new(shares), ageing }
    }
}

impl Scheduler for Adaptive {
    fn pick(&mut self, heads: &Heads) -> usize {
        let within_share = waiting(heads).filter(|&(priority, head)| {
            self.accounts.bytes_ahead(heads, priority) <= BURST * head.size.0 as f64
        });
        let best = within_share
            .max_by_key(|&(priority, head)| (priority as u64 + head.waited.0 / self.ageing.0, priority));
        let priority = best.map_or(0, |(priority, _)| priority);
        self.accounts.charge(heads, priority);
        priority
    }
}
