//! Counts the steps of a run that `[limits]` bounds, and finds their pace.

use crate::units::Time;

/// The number of steps whose pace is taken to foretell the rest.
const BATCH: u64 = 1 << 21;

/// Counts steps of one kind.
#[derive(Clone, Copy, Default)]
pub struct Meter {
    count: u64,
    in_batch: u64,
    pub batch_began: Time,
}

impl Meter {
    /// Counts `steps`. At the end of a batch, gives its steps in each nanosecond, which may be infinite.
    pub fn add(&mut self, steps: u64, now: Time) -> Option<f64> {
        if self.in_batch == 0 {
            self.batch_began = now;
        }
        (self.count, self.in_batch) = (self.count + steps, self.in_batch + steps);
        (self.in_batch >= BATCH)
            .then(|| std::mem::take(&mut self.in_batch) as f64 / (now - self.batch_began).0 as f64)
    }

    pub fn restart_pace(&mut self) {
        self.in_batch = 0;
    }

    pub fn total_with(&self, to_come: u64) -> u64 {
        self.count.saturating_add(to_come)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pace_is_that_of_a_whole_batch() {
        let mut meter = Meter::default();
        assert_eq!(meter.add(BATCH - 1, Time(5)), None);
        meter.restart_pace();
        assert_eq!(
            [meter.add(BATCH / 2, Time(10)), meter.add(BATCH / 2, Time(14))],
            [None, Some(BATCH as f64 / 4.0)]
        );
        assert_eq!(meter.total_with(1), 2 * BATCH);
    }
}
