//! Makes room by dropping the bundles that were created first.

use super::DropPolicy;

pub struct Oldest;

impl DropPolicy for Oldest {
    fn worth(&self, _priority: u8, order: u32) -> Option<u64> {
        Some(order.into())
    }
}
