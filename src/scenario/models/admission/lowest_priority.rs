//! Makes room by dropping the bundles that would be sent last.

use super::DropPolicy;

pub struct LowestPriority;

impl DropPolicy for LowestPriority {
    fn worth(&self, priority: u8, order: u32) -> Option<u64> {
        Some(u64::from(priority) << 32 | u64::from(!order))
    }
}
