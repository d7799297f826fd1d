//! Says when a router's growth over repeated events is a leak.

use super::cause::Cause;
use super::fault::RoutingFault;
use crate::host::{MOST_FILES_GROWTH, MOST_MEMORY_GROWTH, Resources};
use crate::scenario::ResourceLimit;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{NodeId, Size, Time};

pub const KINDS: [FindingKind; 2] = [FindingKind::MemoryLeak, FindingKind::FileLeak];

/// How much of what a leak of this kind takes has grown, and the most that is still no leak.
pub fn growth(kind: FindingKind, used: &Resources) -> (u64, u64) {
    match kind {
        FindingKind::FileLeak => (used.files_growth, MOST_FILES_GROWTH),
        _ => (used.memory_growth, MOST_MEMORY_GROWTH),
    }
}

pub fn limit(kind: FindingKind, most: u64) -> ResourceLimit {
    match kind {
        FindingKind::FileLeak => ResourceLimit::OpenFilesGrowth(most),
        _ => ResourceLimit::MemoryGrowth(Size(most)),
    }
}

pub fn leak(kind: FindingKind, node: NodeId) -> RoutingFault {
    RoutingFault::without_a_bundle(kind, Cause::GrowsWithEvents, [node; 2], Time::ZERO..Time::NEVER)
}
