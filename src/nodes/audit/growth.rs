//! A node that is empty and idle must hold no more memory or files than it did after fewer bundles.

use super::{Faults, about};
use crate::host::{Holdings, MOST_FILES_GROWTH, MOST_MEMORY_GROWTH, steady_growth};
use crate::plan::NodeIndex;
use crate::scenario::finding_kind::FindingKind;
use crate::units::Time;

/// With fewer rounds of traffic, a node may still be growing to its working size.
const FEWEST_SAMPLES: usize = 8;

struct Sample {
    time: Time,
    bundles: u64,
    /// The most bytes that the node has been seen to hold since the sample before.
    peak: u64,
    holdings: Holdings,
}

/// The samples of a node's latest process.
#[derive(Default)]
pub struct Growth {
    life: usize,
    bundles: u64,
    peak: u64,
    samples: Vec<Sample>,
}

impl Growth {
    pub fn note_bundle(&mut self) {
        self.bundles += 1;
    }

    /// `holdings` is given if the node is empty and idle.
    pub fn look(&mut self, life: usize, held: u64, holdings: Option<impl FnOnce() -> Holdings>, time: Time) {
        if life != self.life {
            *self = Self { life, ..Self::default() };
        }
        self.peak = self.peak.max(held);
        let (bundles, sampled) = (self.bundles, self.samples.last().map_or(0, |last| last.bundles));
        if let Some(holdings) = holdings.filter(|_| bundles > sampled) {
            self.samples.push(Sample {
                time,
                bundles,
                peak: std::mem::take(&mut self.peak),
                holdings: holdings(),
            });
        }
    }

    /// The node may grow for its first `warm_up` bundles.
    pub fn judge(&self, node: NodeIndex, warm_up: u64, faults: &mut Faults) {
        let samples = &self.samples[self.samples.partition_point(|it| it.bundles < warm_up)..];
        let Some(last) = samples.last().filter(|_| samples.len() >= FEWEST_SAMPLES) else { return };
        let (first, later) = samples.split_at(samples.len() / 4);
        let (early, middle) = (&first[first.len() - 1], &later[later.len() / 2]);
        // A node may grow with its load.
        let peak = |samples: &[Sample]| samples.iter().map(|it| it.peak).max().unwrap_or(0);
        if peak(later) > peak(first) + peak(first) / 4 {
            return;
        }
        let growth =
            |of: fn(&Holdings) -> u64| steady_growth([early, middle, last].map(|it| of(&it.holdings)));
        for (kind, growth, most, unit) in [
            (FindingKind::MemoryLeak, growth(|it| it.data) >> 10, MOST_MEMORY_GROWTH >> 10, "KiB of memory"),
            (FindingKind::FileLeak, growth(|it| it.files), MOST_FILES_GROWTH, "open files"),
        ] {
            let (bundles, from, to) = (last.bundles - early.bundles, about(early.time), about(last.time));
            if growth > most {
                let what = || {
                    format!(
                        "took {growth} more {unit} for {bundles} bundles from {from} to {to}, and kept them once it was empty"
                    )
                };
                faults.add(kind, (node, last.time), None, what);
            }
        }
    }
}
