//! An HDTN node's disk and its catalogue, after `BundleStorageManagerBase.cpp` and `BundleStorageCatalog.cpp`.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::bundle::HdtnBundle;
use crate::hdtn::{SEGMENT_BYTES, segments_for};
use crate::plan::NodeIndex;
use crate::units::{Size, Time};

/// The order of release: by priority, then by expiry, then by coming.
type Rank = (Reverse<u8>, Time, i64);
pub type CatalogueKey = (NodeIndex, Rank);

#[derive(Default)]
pub struct Disk {
    segments: u64,
    used_segments: u64,
    pub most_used_segments: u64,
    bytes: u64,
    /// The bundles that wait for each destination. No queue is empty.
    awaiting: BTreeMap<NodeIndex, BTreeMap<Rank, HdtnBundle>>,
    arrivals: i64,
}

impl Disk {
    pub fn new(capacity: Size) -> Self {
        Self { segments: capacity.0 / SEGMENT_BYTES, ..Self::default() }
    }

    pub fn bytes(&self) -> Size {
        Size(self.bytes)
    }

    pub fn is_nearly_full(&self) -> bool {
        self.used_segments * 10 >= self.segments * 9
    }

    /// Takes the room for a bundle, if there is that much.
    pub fn allocate(&mut self, bundle: &HdtnBundle) -> bool {
        let used = self.used_segments + segments_for(bundle.size);
        if used <= self.segments {
            (self.used_segments, self.bytes) = (used, self.bytes + bundle.size.0);
            self.most_used_segments = self.most_used_segments.max(used);
        }
        used <= self.segments
    }

    pub fn free(&mut self, size: Size) {
        self.used_segments -= segments_for(size);
        self.bytes -= size.0;
    }

    /// Takes the segments for a bundle, if there are that many, and forgets the bundle.
    pub fn leak(&mut self, bundle: &HdtnBundle) -> bool {
        let bytes = self.bytes;
        let has_room = self.allocate(bundle);
        self.bytes = bytes;
        has_room
    }

    /// Queues a bundle. One that comes back goes before those of its priority and expiry.
    pub fn await_sending(&mut self, bundle: HdtnBundle, has_come_back: bool) -> CatalogueKey {
        self.arrivals += 1;
        let order = if has_come_back { -self.arrivals } else { self.arrivals };
        let key = (bundle.destination, (Reverse(bundle.priority), bundle.expiry, order));
        self.awaiting.entry(key.0).or_default().insert(key.1, bundle);
        key
    }

    pub fn destinations(&self) -> impl Iterator<Item = NodeIndex> {
        self.awaiting.keys().copied()
    }

    /// The next bundle to release. Between destinations, a tie in priority and expiry goes to the lower node.
    pub fn first(&self, is_routed: impl Fn(NodeIndex) -> bool) -> Option<(CatalogueKey, &HdtnBundle)> {
        let routed = self.awaiting.iter().filter(|(destination, _)| is_routed(**destination));
        let firsts = routed.filter_map(|(&destination, queue)| {
            queue.first_key_value().map(|(&rank, it)| ((destination, rank), it))
        });
        firsts.min_by_key(|&((_, (priority, expiry, _)), _)| (priority, expiry))
    }

    /// Takes a bundle out of the catalogue. It keeps its room on the disk.
    pub fn take(&mut self, (destination, rank): CatalogueKey) -> Option<HdtnBundle> {
        let queue = self.awaiting.get_mut(&destination)?;
        let bundle = queue.remove(&rank);
        if queue.is_empty() {
            self.awaiting.remove(&destination);
        }
        bundle
    }

    pub fn expired_by(&self, time: Time) -> Vec<CatalogueKey> {
        let mut keys = Vec::new();
        for (&destination, queue) in &self.awaiting {
            for priority in (0..=2).map(Reverse) {
                let expired = queue.range((priority, Time::ZERO, i64::MIN)..=(priority, time, i64::MAX));
                keys.extend(expired.map(|(&rank, _)| (destination, rank)));
            }
        }
        keys
    }

    /// The priority of each bundle that waits.
    pub fn priorities(&self) -> impl Iterator<Item = u8> {
        self.awaiting.values().flat_map(BTreeMap::values).map(|bundle| bundle.priority)
    }

    pub fn waiting(&self) -> usize {
        self.awaiting.values().map(BTreeMap::len).sum()
    }

    pub fn into_bundles(self) -> impl Iterator<Item = HdtnBundle> {
        self.awaiting.into_values().flat_map(BTreeMap::into_values)
    }
}
