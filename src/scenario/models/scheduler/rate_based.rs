//! Start-time fair queueing: busy queues split the link's bytes in the ratio of their shares.

use super::{Heads, Scheduler, waiting};
use crate::scenario::models::PRIORITIES;

pub struct RateBased {
    shares: [f64; PRIORITIES],
    /// Bytes sent over share, counted from the queue that is furthest behind.
    leads: [f64; PRIORITIES],
}

impl RateBased {
    pub fn new(shares: [f64; PRIORITIES]) -> Self {
        Self { shares, leads: [0.0; PRIORITIES] }
    }

    /// How many bytes a queue is ahead of its share.
    pub fn bytes_ahead(&self, heads: &Heads, priority: usize) -> f64 {
        (self.leads[priority] - self.least_lead(heads)) * self.shares[priority]
    }

    fn least_lead(&self, heads: &Heads) -> f64 {
        waiting(heads).map(|(priority, _)| self.leads[priority]).fold(f64::INFINITY, f64::min)
    }

    pub fn charge(&mut self, heads: &Heads, priority: usize) {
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
