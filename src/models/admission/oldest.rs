//! Makes room by dropping the bundles that were created first.

use super::Admission;

pub struct Oldest;

impl Admission for Oldest {
    fn worth(&self, _priority: u8, order: u32) -> Option<u64> {
        Some(order.into())
    }
}
