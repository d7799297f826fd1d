//! Tells a real difference from a race, by Rosenbaum's test of exceedances.
//!
//! It counts the runs of one build that are worse than every run of the other. If the two were alike, any runs of them
//! all could be the worst, so the chance of such a count is known exactly, whatever the runs' distribution.

use super::sample::{Margins, Measure, Sample};

/// A difference counts if chance would give it less often than this.
pub const MOST_CHANCE: f64 = 1e-4;
/// How many orders a build has had at each look at the evidence.
const LOOKS: [usize; 5] = [4, 8, 16, 32, 64];
/// With fewer of its runs beyond the other's than one in so many, the last look could not decide.
const RUNS_PER_EXCEEDANCE: usize = 5;

/// The worst value of some runs, and how many those were.
#[derive(Clone, Copy)]
pub struct Standard {
    pub worst: f64,
    pub runs: usize,
}

#[derive(Clone, Copy)]
pub struct Evidence {
    /// How many of `runs` are beyond the standard, which has had `others`.
    pub beyond: usize,
    pub runs: usize,
    pub others: usize,
}

impl Standard {
    pub fn of(samples: &[Sample], measure: Measure) -> Self {
        let values = samples.iter().filter_map(|sample| sample.value(measure));
        Self { worst: values.clone().reduce(f64::max).unwrap_or(f64::INFINITY), runs: values.count() }
    }

    pub fn is_exceeded_by(self, sample: &Sample, measure: Measure, margins: Margins) -> bool {
        sample.value(measure).is_some_and(|value| value > measure.allowance(self.worst, margins))
    }

    pub fn evidence_of(self, samples: &[Sample], measure: Measure, margins: Margins) -> Evidence {
        let beyond = samples.iter().filter(|sample| self.is_exceeded_by(sample, measure, margins)).count();
        Evidence { beyond, runs: Self::of(samples, measure).runs, others: self.runs }
    }
}

impl Evidence {
    /// The chance that the worst `beyond` of all runs are the one build's, if the builds are alike.
    pub fn chance(self) -> f64 {
        (0..self.beyond)
            .map(|taken| (self.runs - taken) as f64 / (self.runs + self.others - taken) as f64)
            .product()
    }

    pub fn is_sure(self) -> bool {
        self.chance() < MOST_CHANCE
    }

    /// Has `gather` bring the runs up to each look's number, until they decide or no more could.
    pub fn gathered<E>(mut gather: impl FnMut(usize) -> Result<Self, E>) -> Result<Self, E> {
        let mut evidence = gather(LOOKS[0])?;
        for pair in LOOKS.windows(2) {
            if evidence.is_sure() || evidence.beyond * RUNS_PER_EXCEEDANCE < pair[0] {
                break;
            }
            evidence = gather(pair[1])?;
        }
        Ok(evidence)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn the_chance_is_that_of_drawing_the_worst_runs_from_one_side() {
        let chance = |beyond, runs, others| Evidence { beyond, runs, others }.chance();
        // There are 12,870 ways to choose 8 of 16, and 10 pairs among 5 of which 3 are among the first three.
        assert!((chance(8, 8, 8) * 12_870.0 - 1.0).abs() < 1e-9);
        assert!((chance(2, 3, 2) - 0.3).abs() < 1e-9);
        assert_eq!(chance(0, 8, 8), 1.0);
    }

    /// How many of so many trials find a difference, where each side's runs are worse with these chances.
    fn alarms(trials: u64, chances: [f64; 2]) -> usize {
        let trial = |seed| {
            let (mut random, mut runs) = (seeded(seed), [Vec::new(), Vec::new()]);
            let gather = |count| {
                for (values, chance) in runs.iter_mut().zip(chances) {
                    values.resize_with(count, || {
                        f64::from(random.random_bool(chance)) * random.random::<f64>()
                    });
                }
                let worst = runs[1].iter().copied().fold(0.0, f64::max);
                Ok::<_, ()>(Evidence {
                    beyond: runs[0].iter().filter(|&&it| it > worst).count(),
                    runs: count,
                    others: count,
                })
            };
            Evidence::gathered(gather).unwrap().is_sure()
        };
        (0..trials).filter(|&seed| trial(seed)).count()
    }

    #[test]
    fn a_race_that_both_have_is_no_difference_and_a_new_one_is() {
        // Five looks give at most 5 in 10,000.
        assert!([0.1, 0.5, 1.0].iter().all(|&chance| alarms(20_000, [chance; 2]) <= 10));
        assert_eq!(alarms(1_000, [1.0, 0.0]), 1_000);
        // It is missed if none of the first four runs shows it, which is once in sixteen, and seldom later.
        assert!(alarms(1_000, [0.5, 0.0]) > 880);
    }
}
