//! The bundles in a connection's stream of bytes, and when each has crossed the link.

use std::collections::VecDeque;
use std::ops::Range;

use rangemap::RangeSet;

use crate::units::{Size, Time};

/// When a segment's last bit leaves, and when it lands.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub finish: Time,
    pub landing: Time,
}

#[derive(Default)]
pub struct Stream {
    /// The bytes of the bundles that are still the sender's, the oldest first.
    bundles: VecDeque<Range<u64>>,
    /// For each of the first few bundles, the crossing with which the receiver has all up to its end.
    completions: VecDeque<Crossing>,
    pub end: u64,
    /// What has reached the receiver, or is sure to.
    heard: RangeSet<u64>,
}

impl Stream {
    pub fn is_empty(&self) -> bool {
        self.bundles.is_empty()
    }

    /// Adds a bundle. One of no size takes one byte, so that there is something to acknowledge.
    pub fn append(&mut self, size: Size) {
        self.bundles.push_back(self.end..self.end + size.0.max(1));
        self.end += size.0.max(1);
    }

    /// Takes a bundle out. The bytes before `sent` are in segments already, and must stay.
    pub fn withdraw(&mut self, position: usize, sent: u64) {
        self.bundles.remove(position);
        self.completions.remove(position);
        self.end = self.bundles.back().map_or(sent, |last| last.end.max(sent));
    }

    /// How much of the oldest bundle is acknowledged, if all bytes before `next` are.
    pub fn acknowledged(&self, next: u64) -> Size {
        Size(self.bundles.front().map_or(0, |bundle| next.saturating_sub(bundle.start)))
    }

    /// Gives the positions of the bundles that the segment brings something new of, with how much.
    pub fn note_heard(&mut self, bytes: Range<u64>, crossing: Crossing) -> Vec<(usize, Size)> {
        if self.heard.contains(&bytes.start) {
            return Vec::new();
        }
        self.heard.insert(bytes.clone());
        let in_order = self.heard.get(&0).map_or(0, |first| first.end);
        self.completions.resize(self.bundles.partition_point(|bundle| bundle.end <= in_order), crossing);
        let first = self.bundles.partition_point(|bundle| bundle.end <= bytes.start);
        let met = (first..).zip(self.bundles.range(first..)).take_while(|(_, it)| it.start < bytes.end);
        met.map(|(position, it)| (position, Size(it.end.min(bytes.end) - it.start.max(bytes.start))))
            .collect()
    }

    pub fn next_completion(&self) -> Time {
        self.completions.front().map_or(Time::NEVER, |it| it.finish)
    }

    /// Takes the oldest bundle out if it has left by `now`, and gives its light time.
    pub fn take_completed(&mut self, now: Time) -> Option<Time> {
        let landing = self.completions.front().filter(|it| it.finish <= now)?.landing;
        self.completions.pop_front();
        self.bundles.pop_front();
        Some(landing - now)
    }
}
