//! Sums for each interval of a run.

use std::ops::Range;

use super::DROPS;
use crate::scenario::Sampling;
use crate::sim::history::Fate;
use crate::units::Time;

pub struct Bins {
    pub sampling: Sampling,
    pub end: Time,
}

impl Bins {
    /// The interval that has `time`, unless it is in the warm-up or after the end. The last has the run's
    /// very end too.
    pub fn of(&self, time: Time) -> Option<u64> {
        let Sampling { warm_up, interval } = self.sampling;
        (warm_up..=self.end)
            .contains(&time)
            .then(|| (time.min(self.end - Time::TICK) - warm_up).0 / interval.0)
    }

    pub fn span(&self, bin: u64) -> Range<Time> {
        let start = self.sampling.warm_up + Time(bin * self.sampling.interval.0);
        start..(start + self.sampling.interval).min(self.end)
    }

    /// The intervals that have any of `[from, to]`.
    pub fn covering(&self, [from, to]: [Time; 2]) -> Range<u64> {
        let first = self.of(from.max(self.sampling.warm_up));
        first.zip(self.of(to.min(self.end))).map_or(0..0, |(first, last)| first..last + 1)
    }

    /// Each interval that has some of a span, with its share of it. A span may be an instant.
    pub fn shares(&self, span @ [from, to]: [Time; 2]) -> impl Iterator<Item = (u64, f64)> {
        let share = move |bin| {
            let Range { start, end } = self.span(bin);
            if from == to { 1.0 } else { (end.min(to) - start.max(from)).0 as f64 / (to - from).0 as f64 }
        };
        self.covering(span).map(move |bin| (bin, share(bin))).filter(|&(_, share)| share > 0.0)
    }
}

/// Bundles waiting, bytes stored, and links busy; or any of them times seconds.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Occupancy {
    pub queued: f64,
    pub stored: f64,
    pub busy: f64,
}

impl Occupancy {
    pub const QUEUED: Self = Self { queued: 1.0, stored: 0.0, busy: 0.0 };
    pub const BUSY: Self = Self { queued: 0.0, stored: 0.0, busy: 1.0 };

    pub fn add(&mut self, other: Self, times: f64) {
        self.queued += other.queued * times;
        self.stored += other.stored * times;
        self.busy += other.busy * times;
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Cell {
    pub created: f64,
    pub delivered: f64,
    pub transmissions: f64,
    pub retransmissions: f64,
    /// The bytes that were delivered, or for a node, a queue or a link, sent on.
    pub bytes: f64,
    /// The sum of the delivered bundles' delays, in seconds.
    pub delay: f64,
    /// The sum of the waits before transmissions, in seconds.
    pub waited: f64,
    pub drops: [u64; DROPS.len()],
    pub peak: u64,
    pub area: Occupancy,
    /// A change of level from this interval's start on. It makes a long stay as cheap as a short one.
    step: Occupancy,
    /// How many more bytes are stored at this interval's end than at the end of the one before.
    rise: f64,
}

impl Cell {
    pub fn drop(&mut self, fate: Fate) {
        DROPS.iter().zip(&mut self.drops).for_each(|(kind, count)| *count += u64::from(*kind == fate));
    }

    pub fn plus(mut self, other: &Self) -> Self {
        self.created += other.created;
        self.delivered += other.delivered;
        self.transmissions += other.transmissions;
        self.retransmissions += other.retransmissions;
        self.bytes += other.bytes;
        self.delay += other.delay;
        self.waited += other.waited;
        self.drops.iter_mut().zip(other.drops).for_each(|(count, more)| *count += more);
        self.peak = self.peak.max(other.peak);
        self.area.add(other.area, 1.0);
        self
    }
}

/// One scope's sums for the intervals that have been touched, in order.
#[derive(Default)]
pub struct Series(Vec<(u64, Cell)>);

impl Series {
    pub fn cell(&mut self, bin: u64) -> &mut Cell {
        // The intervals are mostly all there, and then need no search.
        let guess = (bin.wrapping_sub(self.0.first().map_or(0, |first| first.0)) as usize)
            .min(self.0.len().wrapping_sub(1));
        let found = match self.0.get(guess) {
            Some(&(there, _)) if there == bin => Ok(guess),
            _ => self.0.binary_search_by_key(&bin, |(bin, _)| *bin),
        };
        let position = found.unwrap_or_else(|position| {
            self.0.insert(position, (bin, Cell::default()));
            position
        });
        &mut self.0[position].1
    }

    pub fn hold(&mut self, bins: &Bins, [from, to]: [Time; 2], level: Occupancy) {
        let (from, to) = (from.max(bins.sampling.warm_up), to.min(bins.end));
        let Some((first, last)) = bins.of(from).zip(bins.of(to - Time::TICK)).filter(|_| from < to) else {
            return;
        };
        if level.stored != 0.0 {
            self.cell(first).rise += level.stored;
            bins.of(to)
                .filter(|_| to < bins.end)
                .into_iter()
                .for_each(|bin| self.cell(bin).rise -= level.stored);
        }
        if first == last {
            return self.cell(first).area.add(level, (to - from).as_secs_f64());
        }
        self.cell(first).area.add(level, (bins.span(first).end - from).as_secs_f64());
        self.cell(first + 1).step.add(level, 1.0);
        self.cell(last).step.add(level, -1.0);
        self.cell(last).area.add(level, (to - bins.span(last).start).as_secs_f64());
    }

    /// Changes the bytes that are stored, from `time` on.
    pub fn store(&mut self, bins: &Bins, time: Time, bytes: f64) {
        let time = time.max(bins.sampling.warm_up);
        let Some((bin, last)) = bins.of(time).zip(bins.of(bins.end)) else { return };
        let cell = self.cell(bin);
        cell.rise += bytes;
        cell.area.stored += bytes * (bins.span(bin).end - time).as_secs_f64();
        if bin < last {
            self.cell(bin + 1).step.stored += bytes;
            self.cell(last);
        }
    }

    /// The intervals in which anything has happened. The most is stored just before something leaves, or at the end.
    pub fn cells<'a>(&'a self, bins: &'a Bins) -> impl Iterator<Item = (u64, Cell)> {
        let (mut touched, mut level) = (self.0.iter().peekable(), Occupancy::default());
        let mut stored_at_end = 0.0;
        let all = self.0.first().map_or(0, |first| first.0)..self.0.last().map_or(0, |last| last.0 + 1);
        all.filter_map(move |bin| {
            let mut cell = touched.next_if(|(at, _)| *at == bin).map_or(Cell::default(), |(_, cell)| *cell);
            level.add(std::mem::take(&mut cell.step), 1.0);
            stored_at_end += std::mem::take(&mut cell.rise);
            cell.peak = cell.peak.max(stored_at_end as u64);
            let span = bins.span(bin);
            cell.area.add(level, (span.end - span.start).as_secs_f64());
            (cell != Cell::default()).then_some((bin, cell))
        })
    }
}
