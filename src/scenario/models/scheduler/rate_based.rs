//! Start-time fair queueing: busy queues split the link's bytes in the ratio of their shares.

use super::{Heads, Scheduler, waiting};
use crate::scenario::models::PRIORITIES;
use crate::units::Time;

pub struct RateBased {
    shares: [f64; PRIORITIES],
    /// Each queue's bytes sent over its share, counted from the queue that is furthest behind.
    leads: [f64; PRIORITIES],
}

impl RateBased {
    pub fn new(shares: [f64; PRIORITIES]) -> Self {
        Self { shares, leads: [0.0; PRIORITIES] }
    }

    /// How many bytes a queue is ahead of its share.
    fn bytes_ahead(&self, heads: &Heads, priority: usize) -> f64 {
        (self.leads[priority] - self.least_lead(heads)) * self.shares[priority]
    }

    fn least_lead(&self, heads: &Heads) -> f64 {
        waiting(heads).map(|(priority, _)| self.leads[priority]).fold(f64::INFINITY, f64::min)
    }

    fn charge(&mut self, heads: &Heads, priority: usize) {
        // An idle queue saves nothing up, and one that is alone runs up no debt.
        let is_alone = waiting(heads).count() == 1;
        let least = if is_alone { f64::INFINITY } else { self.least_lead(heads) };
        self.leads = self.leads.map(|lead| (lead - least).max(0.0));
        self.leads[priority] += heads[priority].map_or(0, |head| head.size.0) as f64 / self.shares[priority];
    }
}

impl Scheduler for RateBased {
    fn pick(&mut self, heads: &Heads) -> usize {
        let downwards = waiting(heads).rev().map(|(priority, _)| priority);
        let priority = downwards.min_by(|&a, &b| self.leads[a].total_cmp(&self.leads[b])).unwrap_or(0);
        self.charge(heads, priority);
        priority
    }
}

/// How far a queue may get ahead of its share, in bundles of the size at its head.
const BURST: f64 = 8.0;

/// Priority, which rises as a bundle waits, among the queues that are not far ahead of their share.
pub struct Adaptive {
    pub accounts: RateBased,
    pub ageing: Time,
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
